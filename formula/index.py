"""A formula arranged for search. All the searchers on it share one index and never change it."""

import threading
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from formula.formula import Formula
from formula.invert import inverted
from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.integers import as_int64
from sls_runtime.parallel import in_parallel, parts_for, spans

_MANY_LITERALS = 1_000_000
_SHORT = 8


class Index(NamedTuple):
    """Clauses without repeated literals or tautologies, and where each literal occurs.

    Variables count from 0. Variable v has the literals 2v (positive) and 2v + 1 (negative), so
    `literal >> 1` is its variable and `literal ^ 1` its negation.
    """

    literals: Ints  # int32, clause after clause
    starts: Ints  # int32, by clause, into `literals`
    occurrences: Ints  # int32 clauses, literal after literal, each list ascending
    occurrence_starts: Ints  # int32, by literal, into `occurrences`
    weights: Ints  # int64, by clause, for MaxSAT; otherwise empty
    num_variables: int
    num_clauses: int
    owned: int  # variables from here on are ghosts, which only another searcher may flip
    longest: int  # clause
    width: int  # the length of all clauses, or 0 if they differ
    most_occurrences: int  # of one literal


@inlined
def clause_span(index: Index, clause: int) -> tuple[int, int]:
    # With one length there is no need to load `starts`, which saves a cache miss.
    if index.width:
        return clause * index.width, (clause + 1) * index.width
    return index.starts[clause], index.starts[clause + 1]


@inlined
def occurrence_span(index: Index, literal: int) -> tuple[int, int]:
    return as_int64(index.occurrence_starts[literal]), as_int64(
        index.occurrence_starts[literal + 1]
    )


@inlined
def variable_span(index: Index, variable: int) -> tuple[int, int]:
    """The occurrences of both its literals, which are adjacent."""
    return occurrence_span(index, 2 * variable)[0], occurrence_span(index, 2 * variable + 1)[1]


def degrees(index: Index) -> Ints:
    """Return in how many clauses each variable occurs."""
    return np.diff(index.occurrence_starts[::2])


def count_occurring(index: Index) -> int:
    """Return how many variables occur in a clause."""
    return int(np.count_nonzero(degrees(index)))


@kernel
def _normalise(
    source: Ints, source_starts: Ints, literals: Ints, starts: Ints, kept: Ints, signs: Ints
) -> int:
    """Copy the clauses that can be false and can be true, and return their number.

    `signs` is zero between clauses; within one it holds the signs seen of each variable.
    """
    clauses = end = 0
    for clause in range(len(source_starts) - 1):
        first, is_tautology = end, False
        for place in range(source_starts[clause], source_starts[clause + 1]):
            variable, negative = abs(source[place]) - 1, source[place] < 0
            if not signs[variable]:
                literals[end] = 2 * variable + negative
                end += 1
            signs[variable] |= 1 + negative
            is_tautology |= signs[variable] == 3
        for place in range(first, end):
            signs[literals[place] >> 1] = 0
        if is_tautology or end == first:
            end = first
            continue
        if len(kept):
            kept[clauses] = clause
        clauses += 1
        starts[clauses] = end
    return clauses


@kernel
def _translate(source: Ints, starts: Ints, first: int, last: int, literals: Ints) -> bool:
    """Copy clauses in place, unless one is empty, long, or has a variable twice.

    Short clauses are compared in pairs, which unlike `signs` never misses the cache.
    """
    is_clean = True
    for clause in range(first, last):
        begin, end = as_int64(starts[clause]), as_int64(starts[clause + 1])
        if not (is_clean and 0 < end - begin <= _SHORT):
            return False
        for place in range(begin, end):
            literal = literals[place] = 2 * (abs(source[place]) - 1) + (source[place] < 0)
            for earlier in range(begin, place):
                is_clean &= literals[earlier] ^ literal > 1
    return is_clean


def _is_translated(formula: Formula, literals: Ints) -> bool:
    if len(literals) < _MANY_LITERALS:
        return False
    parts = spans(formula.num_clauses, parts_for(len(literals)))
    return all(
        in_parallel(
            lambda span: _translate(formula.literals, formula.starts, *span, literals), parts
        )
    )


def build_index(formula: Formula, ghosts: int = 0) -> Index:
    """Index a formula whose last `ghosts` variables belong to others. It drops empty clauses."""
    formula.only_clauses("an index")
    literals = np.empty(len(formula.literals), np.int32)
    starts, clauses = formula.starts, formula.num_clauses
    weights = np.empty(0, np.int64) if formula.weights is None else formula.weights
    if not _is_translated(formula, literals):
        starts, kept = np.zeros(clauses + 1, np.int32), np.empty(len(weights), np.int32)
        signs = np.zeros(formula.num_variables, np.int8)
        clauses = _normalise(formula.literals, formula.starts, literals, starts, kept, signs)
        starts, weights = starts[: clauses + 1], weights[kept[:clauses]]
        literals = literals[: starts[-1]]
    occurrences, occurrence_starts = inverted(literals, starts, 2 * formula.num_variables)
    longest = int(np.diff(starts).max(initial=0))
    return Index(
        literals,
        starts,
        occurrences,
        occurrence_starts,
        weights,
        num_variables=formula.num_variables,
        num_clauses=clauses,
        owned=formula.num_variables - ghosts,
        longest=longest,
        width=longest if longest * clauses == len(literals) else 0,
        most_occurrences=int(np.diff(occurrence_starts).max(initial=0)),
    )


def signed(literals: Ints) -> Ints:
    """Return an index's literals as a formula writes them."""
    return ((literals >> 1) + 1) * (1 - 2 * (literals & 1))  # type: ignore[no-any-return]


def formula_of(index: Index) -> Formula:
    """Return the index's clauses as a formula."""
    weights = index.weights.astype(np.int64) if len(index.weights) else None
    return Formula(index.num_variables, signed(index.literals), index.starts.view(), weights)


@dataclass
class _Slot:
    building: threading.Lock = field(default_factory=threading.Lock)
    index: Index | None = None


# People loop over seeds on one loaded formula, so an index lives as long as its formula.
_slots: WeakKeyDictionary[Formula, _Slot] = WeakKeyDictionary()
_slots_lock = threading.Lock()


def index_of(formula: Formula) -> Index:
    """Return the formula's index. It is built once, however many threads ask."""
    with _slots_lock:
        slot = _slots.setdefault(formula, _Slot())
    with slot.building:
        if slot.index is None:
            slot.index = build_index(formula)
        return slot.index
