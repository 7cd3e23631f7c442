"""Local search on sums with a weight for each row (after NuPBO: Chu, Cai, Luo, Lei, Peng 2023)."""

from typing import Any, NamedTuple

import numpy as np

from formula.formula import Formula
from formula.index import Index, formula_of
from formula.linear.convert import fits_rows, rows_of
from formula.values import UNSET, Values
from sls.algorithms.nuwls import nuwls
from sls.core.draws import MULTIPLIER, below, draw, happens, next_word
from sls.core.walk import Setup, Walk, note_cost
from sls.families.false_clauses import size_of
from sls.linear.flips import (
    LEAST_GAIN,
    add_weight,
    flip,
    score_of,
)
from sls.linear.ledger import Ledger, new_ledger
from sls.linear.recount import refill
from sls_runtime.arrays import Ints
from sls_runtime.errors import UsageError
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.integers import as_int64

_VISITS_PER_STEP = 100
_NONE = -1
_WORST = -1e300
_NUWLS_PATIENCE = 10_000_000
_SAMPLE = 50
_NOISE = 0.1
_MOST_RAISED = 64


class RowRule(NamedTuple):
    scale: float  # the mean cost


@inlined
def _is_better(state: Ledger, variable: int, score: float, best: int, best_score: float) -> bool:
    if score < best_score - LEAST_GAIN:
        return False
    if score > best_score + LEAST_GAIN:
        return True
    return state.variables[variable].flipped_at < state.variables[best].flipped_at  # type: ignore[no-any-return]


@inlined
def _best_hopeful(state: Ledger) -> int:
    """Return the best of a sample of the variables whose flip gains, and drop those that do not."""
    gauges, best, best_score = state.gauges[0], _NONE, _WORST
    word, left = next_word(state.walk), _SAMPLE
    is_sampled, place = gauges.hopeful > left, gauges.hopeful
    while left and (gauges.hopeful if is_sampled else place):
        word = word * MULTIPLIER + 1
        place = below(word, gauges.hopeful) if is_sampled else place - 1
        variable = as_int64(state.hopeful[place])
        score = score_of(state, variable)
        if score <= LEAST_GAIN:
            gauges.hopeful -= 1
            state.hopeful[place], state.is_hopeful[variable] = state.hopeful[gauges.hopeful], 0
            if is_sampled and gauges.hopeful <= left:
                is_sampled, place = False, gauges.hopeful
            continue
        left -= 1
        if _is_better(state, variable, score, best, best_score):
            best, best_score = variable, score
    return best


@inlined
def _mending(row: Any) -> tuple[int, int]:
    """Return the terms whose flip moves a missed row's sum towards its sides."""
    if row.sum < row.low:
        return as_int64(row.first), as_int64(row.split)
    return as_int64(row.split), as_int64(row.last)


@inlined
def _best_in(state: Ledger, number: int) -> tuple[int, float]:
    """Return the best of a sample of the flips that mend a missed row, and its gain."""
    first, last = _mending(state.rows[number])
    most = 1 if happens(state.walk, _NOISE) else _SAMPLE
    best, best_score = _NONE, _WORST
    for turn in range(min(last - first, most)):
        place = draw(state.walk, last - first) if last - first > most else turn
        variable = as_int64(state.terms[first + place].variable)
        score = score_of(state, variable)
        if _is_better(state, variable, score, best, best_score):
            best, best_score = variable, score
    return best, best_score


@inlined
def _raise_weights(state: Ledger, rule: RowRule) -> None:
    size = size_of(state.violated)
    first = draw(state.walk, max(size - _MOST_RAISED, 0) + 1)
    for place in range(first, min(first + _MOST_RAISED, size)):
        number = as_int64(state.violated.clauses[place])
        add_weight(state, number, state.units[number])
    if not size:
        state.gauges[0].pressure += 1 / rule.scale


@inlined
def _move(state: Ledger, rule: RowRule) -> None:
    variable = _best_hopeful(state)
    if variable == _NONE and size_of(state.violated) + size_of(state.paying):
        listed = state.violated if size_of(state.violated) else state.paying
        number = as_int64(listed.clauses[draw(state.walk, size_of(listed))])
        if number < len(state.rows):
            variable, score = _best_in(state, number)
        else:
            variable = number - len(state.rows)
            score = score_of(state, variable)
        if score <= LEAST_GAIN:
            _raise_weights(state, rule)
    if variable != _NONE:
        flip(state, variable)
        note_cost(state.walk)


@kernel
def _search(state: Ledger, rule: RowRule, words: Ints) -> None:
    tally, gauges = state.walk.tally[0], state.gauges[0]
    for word in words:
        if tally.hard == 0 and tally.cost == tally.floor:
            return
        if gauges.debt <= 0:
            gauges.debt, tally.random_word = 0, word
            _move(state, rule)
        gauges.debt -= _VISITS_PER_STEP
        tally.steps += 1


@kernel
def _refill(state: Ledger) -> None:
    refill(state)


def _all_false(state: Ledger, given: Values | None) -> Values:
    values = np.zeros(state.problem.num_variables, np.int8)
    return values if given is None else np.where(given == UNSET, values, given)


def nupbo(index: Index, walk: Walk, whole: Formula | None = None) -> Setup:
    """`whole` is the formula if it has sums. The index then has its clauses."""
    formula = formula_of(index) if whole is None else whole
    if not fits_rows(formula):
        if whole is None:
            return nuwls(index, walk, _NUWLS_PATIENCE)
        raise UsageError("nupbo counts in 64 bits, and these sums are too large; choose nuwls")
    state = new_ledger(rows_of(formula), walk, formula.weights is not None)
    problem, is_soft = state.problem, state.rows["is_soft"] > 0
    costs = np.abs(np.concatenate([problem.costs, problem.under[is_soft], problem.over[is_soft]]))
    rule = RowRule(float(costs[costs > 0].mean()) if costs.any() else 1.0)

    def recount(state: Ledger) -> None:
        units = np.where(is_soft & problem.is_per_unit, 1, state.units)
        state.rows["under"] = units * np.abs(problem.under)
        state.rows["over"] = units * np.abs(problem.over)
        state.gauges["pressure"] = 1 / rule.scale
        _refill(state)

    return Setup(
        state, rule, recount, _search, own_start=lambda _, given, __: _all_false(state, given)
    )
