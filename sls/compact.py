"""Searching only the variables that occur.

A variable in no clause is a free sideways move, which is all that a tabu search or GSAT would
make. Other algorithms only lose time and cache to them.
"""

import threading
from weakref import WeakKeyDictionary

import numpy as np

from formula.formula import Formula
from formula.index import Index, count_occurring, degrees, index_of
from formula.values import UNSET, Values
from sls.searcher import Searcher
from sls.table import AlgorithmChoice
from sls_runtime.arrays import Ints

_HARMLESS = 0.05  # of the variables

_compacted: WeakKeyDictionary[Formula, tuple[Index, Ints]] = WeakKeyDictionary()
_lock = threading.Lock()


def _compact_index(formula: Formula) -> tuple[Index, Ints]:
    with _lock:
        if formula not in _compacted:
            index = index_of(formula)
            occurs = np.repeat(degrees(index) > 0, 2)  # by literal
            _compacted[formula] = (
                index._replace(
                    literals=(np.cumsum(occurs, dtype=np.int32) - 1)[index.literals],
                    occurrence_starts=index.occurrence_starts[np.append(occurs, True)],
                    num_variables=int(occurs.sum()) // 2,
                    owned=int(occurs.sum()) // 2,
                ),
                np.flatnonzero(occurs[::2]),
            )
        return _compacted[formula]


class _Compact(Searcher):
    """It speaks of all variables. Those that occur nowhere keep their start."""

    def __init__(
        self,
        formula: Formula,
        algorithm: AlgorithmChoice,
        seed: np.random.SeedSequence,
        start: Values | None,
        flip_counts: Ints | None,
    ) -> None:
        index, self._used = _compact_index(formula)
        size, used = formula.num_variables, self._used
        self._rest = np.random.default_rng(seed).integers(2, size=size, dtype=np.int8)
        if start is not None:
            self._rest, start = np.where(start == UNSET, self._rest, start), start[used]
        self._counts = np.zeros(size, np.int64) if flip_counts is None else flip_counts
        super().__init__(
            index, algorithm, seed, start, None if flip_counts is None else flip_counts[used]
        )

    def restart(self, values: Values, forget_best: bool = False) -> None:
        super().restart(values[self._used], forget_best)

    def _widened(self, compact: Values) -> Values:
        values = self._rest.copy()
        values[self._used] = compact
        return values

    def best(self) -> Values:
        return self._widened(super().best())

    def current(self) -> Values:
        return self._widened(super().current())

    def outer_names(self, variables: Ints) -> Ints:
        return self._used[variables]

    def flip_counts(self) -> Ints:
        counts = self._counts.copy()
        counts[self._used] = super().flip_counts()
        return counts


def searcher_on(
    formula: Formula,
    algorithm: AlgorithmChoice,
    seed: np.random.SeedSequence,
    start: Values | None = None,
    flip_counts: Ints | None = None,
) -> Searcher:
    if formula.has_sums and algorithm.entry.reads_sums:
        clauses = index_of(formula.clause_part)
        return Searcher(clauses, algorithm, seed, start, flip_counts, whole=formula)
    index = index_of(formula)
    unused = index.num_variables - count_occurring(index)
    allowed = 0 if algorithm.entry.flips_any else _HARMLESS * index.num_variables
    if unused > allowed and index.num_clauses:
        return _Compact(formula, algorithm, seed, start, flip_counts)
    return Searcher(index, algorithm, seed, start, flip_counts)
