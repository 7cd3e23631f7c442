"""Long work as a generator, which any thread can take one step further, in any time slice."""

from collections.abc import Callable, Generator
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from sls_runtime.arrays import Ints

_ARCS_PER_CALL = 50_000  # which takes several times as long as handing out a call


class Batch(NamedTuple):
    """Calls that may run at the same time. The generator goes on when all have returned."""

    call: Callable[[int], float]  # It takes its number, and returns its work.
    size: int


class News(NamedTuple):
    """What a generator has done since it last yielded."""

    work: float = 0
    found: object = None


Result = TypeVar("Result")
Steps: TypeAlias = Generator[Batch | News, None, Result]


def by_blocks(sizes: Ints, call: Callable[[range], object], work_per_arc: float) -> Batch:
    """Return calls for runs of blocks, given the number of arcs that each block has."""
    totals = np.append(0, sizes.cumsum())
    firsts = np.flatnonzero(np.diff(totals[:-1] // _ARCS_PER_CALL, prepend=-1)).tolist()
    ends = [*firsts[1:], len(sizes)]

    def for_run(number: int) -> float:
        call(range(firsts[number], ends[number]))
        return work_per_arc * int(totals[ends[number]] - totals[firsts[number]])

    return Batch(for_run, len(firsts))


class Strand:
    """The workers' lock guards it. Only the jobs that it hands out run without the lock."""

    def __init__(self, steps: Steps[None]) -> None:
        self._steps = steps
        self._batch: Batch | None = None
        self._begun = self._running = 0
        self.is_over = False

    @property
    def is_busy(self) -> bool:
        return self._running > 0

    @property
    def has_job(self) -> bool:
        has_call = self._batch is not None and self._begun < self._batch.size
        return not self.is_over and (has_call or not self.is_busy)

    def take_job(self) -> Callable[[], Batch | News | None]:
        self._running += 1
        if self._batch is None or self._begun == self._batch.size:
            self._batch = None
            return partial(next, self._steps, None)
        call, number = self._batch.call, self._begun
        self._begun += 1
        return lambda: News(call(number))

    def finish_job(self, result: Batch | News | None) -> News:
        self._running -= 1
        self.is_over |= result is None
        if isinstance(result, Batch):
            self._batch, self._begun = result, 0
        return result if isinstance(result, News) else News()
