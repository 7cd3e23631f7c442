"""Recording a run. Looking takes a fixed share of the time, however large the formula is."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from weakref import WeakKeyDictionary

import numpy as np

from combine.workers.executor import Watched
from formula.check import false_clauses, recount
from formula.formula import Formula
from formula.index import index_of
from formula.values import UNSET, Values
from formula.view import View, by_origin
from partition.partition import Partition
from pipeline.engine.moments import Moment
from pipeline.engine.state import State
from sls.census import false_rows
from sls.searcher import Searcher
from sls_runtime.arrays import Ints, reduce_rows

_SHARE_OF_TIME = 0.02
_COPIES_PER_ROW = 2
_FIRST_SECONDS = 0.002  # of looking, so that a very short run still has a shape
_ROWS_PER_DOUBLING = 200  # of the time


class Tracer:
    """A pass over a large formula would buy few rows, so searchers' own lists are preferred."""

    def __init__(self, state: State, began: float) -> None:
        self._state, self._began = state, began
        self._made_at = time.monotonic()
        self.moments: list[Moment] = []
        self._values = np.full(state.formula.num_variables, UNSET, np.int8)
        self._copied_at: WeakKeyDictionary[Watched, float] = WeakKeyDictionary()
        self._inside: dict[int, int] = {}  # by block, its false clauses under `_values`
        self._leading: dict[int, int] = {}  # by block, the best cost of any of its searchers
        self._cut: tuple[Partition, Formula] | None = None
        self._cost: int | None = None
        self._skipped = 0
        self._spent = self._interval = 0.0
        self._earliest = self._due = 0.0  # for a row that costs nothing, and for any other
        self._lock = threading.Lock()

    def see_searcher(self, thread: int, searcher: Watched, variables: Ints | None) -> None:
        """A whole formula's assignment is the first thread's. Each block's is a recent copy."""
        if variables is None:
            if time.monotonic() >= self._due and thread == 0:
                claimed = None if self._state.view.is_maxsat else searcher.best_cost
                self._add(lambda partition: _of_searcher(partition, searcher), claimed)
            return
        # A solved block has no further slice, unless it has neighbours to answer.
        is_final = not searcher.best_cost and self._state.stage.name != "coupled"
        age = time.monotonic() - self._copied_at.get(searcher, -math.inf)
        if age * _COPIES_PER_ROW >= self._interval or is_final:
            self._copy(searcher, variables)
        if time.monotonic() >= self._due:
            self._add(self._of_blocks)

    def _copy(self, searcher: Watched, variables: Ints) -> None:
        partition, stage = self._state.blocks.partition, self._state.stage.name
        if partition is None or not len(variables):
            return
        block = int(partition.block_of[variables[0]])
        with self._looking():
            self._copied_at[searcher] = time.monotonic()
            if stage == "feininit":  # several may race on a block, and the leader is shown
                if searcher.best_cost > self._leading.get(block, math.inf):
                    return
                self._leading[block] = searcher.best_cost
            self._values[variables] = searcher.current()[: len(variables)]
            if not isinstance(searcher, Searcher):
                return
            if stage == "feininit":
                self._inside[block] = searcher.cost
            elif stage == "coupled" and (rows := false_rows(searcher)):
                has_no_ghost = reduce_rows(np.maximum, *rows, empty=0) < len(variables)
                self._inside[block] = int(has_no_ghost.sum())

    def _of_blocks(self, partition: Partition) -> Ints | None:
        if len(self._inside) < np.count_nonzero(partition.sizes) or partition.formula.has_sums:
            return _of_values(partition, self._values)
        if not self._cut or self._cut[0] is not partition:
            self._cut = partition, partition.formula.select(partition.cut)
        inside = [self._inside.get(block, 0) for block in range(partition.count)]
        return np.array([*inside, len(false_clauses(self._cut[1], self._values))])

    def see_values(self, values: Values, false: Ints) -> None:
        self._values[:] = values
        # A round has two phases. To skip an odd number of calls would show only one of them.
        self._skipped += 1
        if time.monotonic() >= self._earliest and self._skipped % 2:
            self._skipped = 0
            self._add(lambda _: false, is_free=True)

    def tick(self) -> None:
        if time.monotonic() >= self._due:
            self._add(lambda _: None)

    def mark(self) -> None:
        """Add a row at the start or the end of a stage, for the assignment that is handed on."""
        state = self._state
        best, size = state.incumbent.best, state.formula.num_variables
        values = state.start.values
        if best and state.is_settled:
            original = View(state.view.original, state.view.original)
            values = by_origin(best.values, state.view.origins_in(original), UNSET)
        if len(self._values) != size:  # the run has moved to a view with other variables
            self._values = np.full(size, UNSET, np.int8)
        if values is not None:
            self._values[:] = values
        self._inside.clear()
        self._leading.clear()

        def count(partition: Partition) -> Ints | None:
            is_original = partition.formula is state.view.original
            if best and is_original and values is not None and np.array_equal(values, best.values):
                return _by_block(partition, best.false)
            return _of_values(partition, values)

        self._add(count, is_free=True)

    @contextlib.contextmanager
    def _looking(self, is_free: bool = False) -> Iterator[None]:
        with self._lock:
            began = time.thread_time()
            yield
            self._spent += 0 if is_free else time.thread_time() - began

    def _add(
        self,
        count: Callable[[Partition], Ints | None],
        claimed: int | None = None,
        is_free: bool = False,
    ) -> None:
        state = self._state
        with self._looking(is_free=is_free):
            false = count(state.blocks.partition) if state.blocks.partition else None
            counted = None if false is None or state.view.is_maxsat else int(false.sum())
            checked = state.incumbent.best.cost if state.incumbent.best else None
            estimates = () if state.view.original.has_sums else (claimed, counted)
            costs = (self._cost, checked, *estimates)
            self._cost = min((cost for cost in costs if cost is not None), default=None)
            now, flips = time.monotonic(), state.budget.total.flips
            shown = state.view.original.in_user_units
            bound = shown(state.lower_bound) if state.view.original.weights is not None else None
            self.moments.append(
                Moment(now - self._began, flips, state.stage.name, shown(self._cost), false, bound)
            )
        affordable = self._made_at + (self._spent - _FIRST_SECONDS) / _SHARE_OF_TIME
        self._earliest = now + (now - self._made_at) / _ROWS_PER_DOUBLING
        self._due = max(affordable, self._earliest)
        self._interval = self._due - now


def _of_values(partition: Partition, values: Values | None) -> Ints | None:
    if values is None or values.min(initial=0) == UNSET:
        return None
    return _by_block(partition, recount(partition.formula, values).false)


def _by_block(partition: Partition, false: Ints) -> Ints:
    return np.bincount(partition.edge_blocks[false], minlength=partition.count + 1)


def _of_searcher(partition: Partition, searcher: Watched) -> Ints | None:
    rows = None
    if isinstance(searcher, Searcher) and not partition.formula.has_sums:
        rows = false_rows(searcher, index_of(partition.formula))
    if rows is None:
        return _of_values(partition, searcher.current())
    blocks, starts = partition.block_of[rows[0]], rows[1]
    lowest, highest = (reduce_rows(each, blocks, starts, 0) for each in (np.minimum, np.maximum))
    places = np.where(lowest == highest, lowest, partition.count)
    return np.bincount(places, minlength=partition.count + 1)
