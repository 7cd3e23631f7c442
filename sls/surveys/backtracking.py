"""Backtracking survey propagation (Marino, Parisi and Ricci-Tersenghi 2016).

A fixed variable stays in its clauses and still receives surveys. They say how well its value is
now supported, and each step releases the least supported as it fixes others.
"""

import itertools
from collections.abc import Callable

import numpy as np

from formula.check import false_clauses
from formula.index import Index, degrees, formula_of
from formula.values import UNSET, Values
from sls.surveys.decimation import Guess
from sls.surveys.messages import Surveys
from sls_runtime.arrays import Floats, Ints, reduce_rows

_SHARE = 0.005  # of all variables, fixed at a step
_TOLERANCE = 0.001
_MOST_SWEEPS = 150
_MOST_SETBACKS, _STEPS_TAKEN_BACK = 8, 4  # where the surveys do not converge
_LEAST_MEAN_BIAS = 0.01
_STEPS_PER_REFRESH = 20


def guess_with_backtracking(
    index: Index,
    releases: float,
    random: np.random.Generator,
    must_stop: Callable[[], bool],
    order: Ints | None = None,
) -> Guess:
    """`releases` is how many variables are released for each that is fixed; it is below 1."""
    surveys, used = Surveys(index, random, order), np.flatnonzero(degrees(index))
    values = np.full(index.num_variables, UNSET, np.int8)
    count, sweeps, setbacks = max(1, int(_SHARE * len(used))), 0, 0
    for step in itertools.count():
        if step % _STEPS_PER_REFRESH == 0:
            surveys.refresh()
        for _ in range(_MOST_SWEEPS):
            if must_stop():
                return Guess(_without_conflicts(index, values), "stopped", sweeps)
            sweeps += 1
            if surveys.sweep() < _TOLERANCE:
                break
        else:
            setbacks += 1
            if setbacks > _MOST_SETBACKS or not step:
                return Guess(_without_conflicts(index, values), "no convergence", sweeps)
            _release(surveys, values, used[values[used] != UNSET], _STEPS_TAKEN_BACK * count)
            continue
        is_free = values[used] == UNSET
        free, fixed = used[is_free], used[~is_free]
        true, false = surveys.forced(free)
        if np.abs(true - false).sum() <= _LEAST_MEAN_BIAS * len(free):
            break
        safest = _least(np.minimum(true, false), count)
        _release(surveys, values, fixed, int(releases * len(safest)))
        values[free[safest]] = true[safest] > false[safest]
        surveys.hold(2 * free[safest] + 1 - values[free[safest]])
    return Guess(_without_conflicts(index, values), "no bias", sweeps)


def _release(surveys: Surveys, values: Values, fixed: Ints, count: int) -> None:
    true, false = surveys.forced(fixed)
    weakest = fixed[_least(-np.where(values[fixed] == 1, false, true), count)]
    values[weakest] = UNSET
    surveys.release(weakest)


def _least(numbers: Floats, count: int) -> Ints:
    return (
        np.argpartition(numbers, count)[:count] if count < len(numbers) else np.arange(len(numbers))
    )


def _without_conflicts(index: Index, values: Values) -> Values:
    """Release the variables of any clause that they falsify."""
    formula, values = formula_of(index), values.copy()
    rest = formula.select(false_clauses(formula, values))
    variables = np.abs(rest.literals) - 1
    is_open = reduce_rows(np.logical_or, values[variables] == UNSET, rest.starts, False)
    values[variables[np.repeat(~is_open, rest.lengths)]] = UNSET
    return values
