"""Polishing a model of MaxSAT: satisfying more soft clauses without making any clause false.

An encoding's auxiliary variables are often only implied, so a search leaves some true without need,
and pays for them. No single flip mends that, since each of them is forced by another one. So a
flip is followed by those that repair what it has broken, depth first, and undone if that fails.
"""

from typing import NamedTuple

import numpy as np

from formula.formula import Formula
from formula.index import Index, build_index, clause_span, occurrence_span
from formula.values import UNSET, Values
from sls_runtime.arrays import Flags, Ints, Scalars, integers, scalars
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.kernel import rehearsing

_VISITS_PER_LITERAL = 50
_MOST_VISITS = 20_000_000  # about a tenth of a second, since the deadline may have passed
_PASSES = 3
_FOR_GOOD = _PASSES + 1
_ACCOUNT = integers("visits", "flips", "depth", "round")


class _Polish(NamedTuple):
    values: Values
    true_counts: Ints  # int32, by clause
    barred_until: Ints  # int8, by literal: the last pass in which it must not be made true
    is_held: Flags  # by variable: it is assumed, or the repairs of its flip are under way
    trail: Ints  # int32: the literals that this attempt has made true
    # The stack has a frame for each flip under repair. All three are int32, by depth.
    marks: Ints  # the flip's place on the trail
    occurrences: Ints  # the place, among the occurrences, of the clause to repair
    tried: Ints  # how many of that clause's literals have been tried
    account: Scalars


@inlined
def _make_true(index: Index, state: _Polish, literal: int) -> None:
    state.values[literal >> 1] = 1 - (literal & 1)
    for side in range(2):
        first, last = occurrence_span(index, literal ^ side)
        state.account[0].visits += last - first + 1
        for place in range(first, last):
            state.true_counts[index.occurrences[place]] += 1 - 2 * side


@inlined
def _push(index: Index, state: _Polish, literal: int) -> None:
    """Make a false literal true and begin its repairs, if that is allowed."""
    account = state.account[0]
    is_barred = state.is_held[literal >> 1] or state.barred_until[literal] >= account.round
    if not is_barred and account.flips < len(state.trail):
        _make_true(index, state, literal)
        state.is_held[literal >> 1], state.trail[account.flips] = True, literal
        state.marks[account.depth], state.tried[account.depth] = account.flips, 0
        state.occurrences[account.depth] = occurrence_span(index, literal ^ 1)[0]
        account.flips += 1
        account.depth += 1


@inlined
def _pop(index: Index, state: _Polish, has_failed: bool) -> None:
    account = state.account[0]
    account.depth -= 1
    mark = state.marks[account.depth]
    state.is_held[state.trail[mark] >> 1] = False
    if has_failed:
        state.barred_until[state.trail[mark]] = account.round
        while account.flips > mark:
            account.flips -= 1
            _make_true(index, state, state.trail[account.flips] ^ 1)


@inlined
def _attempt(index: Index, state: _Polish, wanted: int, visits: int) -> bool:
    """Make a false literal true so that every true clause stays so, or change nothing."""
    account = state.account[0]
    account.flips = 0
    _push(index, state, wanted)
    while account.depth:
        account.visits += 1
        top = account.depth - 1
        place = state.occurrences[top]
        if place == occurrence_span(index, state.trail[state.marks[top]] ^ 1)[1]:
            _pop(index, state, False)
        elif state.true_counts[index.occurrences[place]]:
            state.occurrences[top], state.tried[top] = place + 1, 0
        else:
            first, last = clause_span(index, index.occurrences[place])
            if first + state.tried[top] == last or account.visits > visits:
                _pop(index, state, True)
            else:
                state.tried[top] += 1
                _push(index, state, index.literals[first + state.tried[top] - 1])
    return bool(account.flips)


@inlined
def _count_true(index: Index, state: _Polish) -> None:
    for clause in range(index.num_clauses):
        first, last = clause_span(index, clause)
        for place in range(first, last):
            literal = index.literals[place]
            state.true_counts[clause] += state.values[literal >> 1] != literal & 1
        if last - first == 1 and state.true_counts[clause]:
            state.barred_until[index.literals[first] ^ 1] = _FOR_GOOD


@kernel
def _polish(index: Index, state: _Polish, visits: int) -> None:
    account = state.account[0]
    _count_true(index, state)
    has_gained = True
    while has_gained and account.round < _PASSES:
        has_gained = False
        account.round += 1
        for clause in range(index.num_clauses):
            first, last = clause_span(index, clause)
            for place in range(first, last):
                if state.true_counts[clause] or account.visits > visits:
                    break
                has_gained |= _attempt(index, state, index.literals[place], visits)


def polished(index: Index, values: Values, assumed: Values | None = None) -> Values:
    """Return an assignment that satisfies all clauses that this one does, and perhaps more."""
    size = index.num_variables
    state = _Polish(
        values=values.astype(np.int8),
        true_counts=np.zeros(index.num_clauses, np.int32),
        barred_until=np.zeros(2 * size, np.int8),
        is_held=np.zeros(size, bool) if assumed is None else assumed != UNSET,
        trail=np.empty(size, np.int32),
        marks=np.empty(size, np.int32),
        occurrences=np.empty(size, np.int32),
        tried=np.empty(size, np.int32),
        account=scalars(_ACCOUNT),
    )
    _polish(index, state, min(_VISITS_PER_LITERAL * len(index.literals), _MOST_VISITS))
    return state.values


def rehearse() -> None:
    """Have the kernel compiled, since a run that is out of time cannot wait for it."""
    index = build_index(Formula(1, np.ones(1, np.int32), np.arange(2, dtype=np.int32)))
    with rehearsing():
        polished(index, np.zeros(1, np.int8))
