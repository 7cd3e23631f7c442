"""A run over time. Looking takes a fixed share of the time, however large the formula is."""

import threading
import time
from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from combine.crew.executor import AnySearcher
from formula.check import false_clauses
from formula.values import UNSET, Values
from pipeline.engine.state import State
from sls_runtime.arrays import Ints

_SHARE_OF_TIME = 0.02
_FIRST_SECONDS = 0.002  # of looking, so that a very short run still has a shape
_ROWS_PER_DOUBLING = 200  # of the time


class Moment(NamedTuple):
    seconds: float
    flips: int
    stage: str
    cost: int | None  # the best so far
    false: Ints | None  # in each block and then in the cut, under the current assignment


class Tracer:
    def __init__(self, state: State, began: float) -> None:
        self._state, self._began = state, began
        self._made_at = time.monotonic()
        self.moments: list[Moment] = []
        self._values = np.full(state.formula.num_variables, UNSET, np.int8)
        self._copied_at: WeakKeyDictionary[AnySearcher, int] = WeakKeyDictionary()
        self._cost: int | None = None
        self._spent = self._due = 0.0
        self._lock = threading.Lock()

    def see_searcher(self, thread: int, searcher: AnySearcher, variables: Ints | None) -> None:
        """A whole formula's assignment is the first thread's. Each block's is copied once a row."""
        if variables is None:
            if time.monotonic() >= self._due and thread == 0:
                is_telling = not self._state.working.is_maxsat
                self._add(searcher.current(), searcher.best_cost if is_telling else None)
            return
        # A solved block has no further slice, unless it has neighbours to answer.
        is_final = not searcher.best_cost and self._state.stage.name != "coupled"
        if self._copied_at.get(searcher) != len(self.moments) or is_final:
            self._copied_at[searcher] = len(self.moments)
            self._values[variables] = searcher.current()[: len(variables)]
        self.tick(counts=True)

    def see_values(self, values: Values) -> None:
        self._values[:] = values
        self.tick(counts=True)

    def tick(self, counts: bool = False) -> None:
        if time.monotonic() >= self._due:
            self._add(self._values if counts else None)

    def mark(self) -> None:
        """Add a row at the start or the end of a stage, for the assignment that is handed on."""
        state = self._state
        best = state.incumbent.best
        values = best.values if best and state.is_settled else state.start.values
        if values is not None:
            self._values[:] = values
        self._add(values)

    def _add(self, values: Values | None, claimed: int | None = None) -> None:
        state, began = self._state, time.monotonic()
        with self._lock:
            partition, false = state.blocks.partition, None
            if partition and values is not None and values.min(initial=0) != UNSET:
                blocks = partition.clause_blocks[false_clauses(partition.formula, values)]
                false = np.bincount(blocks, minlength=partition.count + 1)
                claimed = (
                    None if state.working.is_maxsat else min(len(blocks), claimed or len(blocks))
                )
            checked = state.incumbent.best.cost if state.incumbent.best else None
            self._cost = min(
                (c for c in (self._cost, claimed, checked) if c is not None), default=None
            )
            now = time.monotonic()
            flips = state.budget.total.flips
            self.moments.append(
                Moment(now - self._began, flips, state.stage.name, self._cost, false)
            )
            self._spent += now - began
            affordable = self._made_at + (self._spent - _FIRST_SECONDS) / _SHARE_OF_TIME
            self._due = max(affordable, now + (now - self._made_at) / _ROWS_PER_DOUBLING)


def csv_chunks(moments: list[Moment]) -> Iterator[str]:
    blocks = max((len(each.false) - 1 for each in moments if each.false is not None), default=0)
    names = [f"block_{number}" for number in range(blocks)] + ["cut"] * bool(blocks)
    yield ",".join(["seconds", "flips", "stage", "cost", *names]) + "\n"
    for seconds, flips, stage, cost, false in moments:
        counts: list[object] = [""] * len(names)
        if false is not None:
            counts[: len(false) - 1], counts[-1] = false[:-1].tolist(), false[-1]
        cells = [f"{seconds:.5f}", flips, stage, "" if cost is None else cost, *counts]
        yield ",".join(map(str, cells)) + "\n"


def from_csv(text: str) -> list[Moment]:
    moments = []
    for line in text.splitlines()[1:]:
        seconds, flips, stage, cost, *counts = line.split(",")
        false = np.array([int(each) for each in counts if each]) if any(counts) else None
        moments.append(
            Moment(float(seconds), int(flips), stage, int(cost) if cost else None, false)
        )
    return moments
