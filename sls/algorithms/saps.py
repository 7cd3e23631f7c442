"""SAPS and RSAPS (Hutter, Tompkins and Hoos 2002), as UBCSAT has them.

Smoothing adds the same amount to every weight. That amount is kept apart, as `offset`: a clause's
weight is its stored weight plus the offset, and a variable's score is its stored score plus the
offset times its unweighted gain. Likewise, dividing all weights by 1000 only multiplies the `unit`
that they are measured in. So both take constant time.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from formula.index import Index
from sls.core.draws import draw, happens
from sls.core.walk import Setup, Walk
from sls.families.false_clauses import size_of
from sls.families.noise import IMPROVED, STAGNATED, new_noise, trend
from sls.families.scores import (
    Scores,
    follow,
    fresh_start,
    given_weights,
    new_scores,
    raise_score,
    rescore,
)
from sls.families.stepping import IDLE, LONG_LIST, SAMPLES, stepwise
from sls.families.weighting import add_to_false
from sls_runtime.arrays import Scalars, scalars
from sls_runtime.jit.decorators import inlined

_LEAST_GAIN = 0.1
_HEAVIEST = 1000.0
_LARGEST_UNIT = 1e100
_REACTIVE_PATIENCE = 1 / 6  # times the number of clauses
_WEIGHTS = np.dtype([("offset", np.float64), ("total", np.float64), ("unit", np.float64)])


class SapsRule(NamedTuple):
    scaling: float
    rho: float
    noise: Scalars  # p is the probability of smoothing, and q that of a random flip
    is_reactive: bool
    sums: Scalars


@inlined
def _best_from(state: Any, rule: SapsRule, first: int) -> int:
    """Draw among the highest scores, if they are high enough, and drop the candidates that are not.

    Every variable whose score has risen is a candidate. Smoothing raises scores silently, but only
    of variables in false clauses, and the scaling that follows it lists all those.
    """
    candidates, sums = state.candidates, rule.sums[0]
    highest = least = _LEAST_GAIN * sums.unit
    kept, ties = first, 0
    for place in range(first, candidates.count[0].size):
        variable = candidates.variables[place]
        gain = state.makes[variable] - state.breaks[variable]
        score = state.scores[variable] + sums.offset * gain
        candidates.variables[kept], candidates.is_listed[variable] = variable, score > least
        kept += score > least
        ties *= score <= highest
        highest = max(highest, score)
        state.ties[ties] = variable
        ties += score == highest
    candidates.count[0].size = kept
    return state.ties[draw(state.walk, ties)] if kept > first else IDLE


@inlined
def _best(state: Any, rule: SapsRule) -> int:
    """Of a long list, look only at a sample, which is moved to its end."""
    variables, count = state.candidates.variables, state.candidates.count[0]
    while True:
        first = count.size - SAMPLES if count.size > LONG_LIST else 0
        for place in range(first, count.size if first else 0):
            other = draw(state.walk, place + 1)
            variables[place], variables[other] = variables[other], variables[place]
        best = _best_from(state, rule, first)
        if best != IDLE or not first:
            return best


@inlined
def _scale(state: Scores, rule: SapsRule) -> None:
    sums, false = rule.sums[0], state.false
    heaviest = -np.inf
    for entry in range(size_of(false)):
        heaviest = max(heaviest, state.weights[false.clauses[entry]])
    if heaviest + sums.offset > _HEAVIEST * sums.unit:
        sums.unit *= _HEAVIEST
    if sums.unit > _LARGEST_UNIT:
        for clause in range(state.formula.num_clauses):
            state.weights[clause] = (state.weights[clause] + sums.offset) / sums.unit
        sums.offset, sums.total, sums.unit = 0.0, sums.total / sums.unit, 1.0
        rescore(state)
    for entry in range(size_of(false)):
        amount = (state.weights[false.clauses[entry]] + sums.offset) * (rule.scaling - 1)
        add_to_false(state, false.clauses[entry], amount)
        sums.total += amount


def _pick(state: Scores, rule: SapsRule) -> int:
    variable, noise, sums = _best(state, rule), rule.noise[0], rule.sums[0]
    if variable != IDLE:
        return variable
    if happens(state.walk, noise.q):
        return draw(state.walk, state.formula.num_variables)
    if happens(state.walk, noise.p):
        sums.offset += (1 - rule.rho) * sums.total / state.formula.num_clauses
        sums.total *= 2 - rule.rho
        if rule.is_reactive:
            noise.p = 0.0
    _scale(state, rule)
    return IDLE


def _after(state: Scores, rule: SapsRule, variable: int) -> None:
    if variable != IDLE:  # after a random flip it may be the best
        raise_score(state, variable, 0.0)
    noise = rule.noise[0]
    found = trend(state, noise) if rule.is_reactive else 0
    if found == STAGNATED:
        noise.p /= 10
    elif found == IMPROVED:
        noise.p += 0.2 * (1 - noise.p)


_search: Callable[..., None] = stepwise(_pick, _after)


def saps(
    index: Index, walk: Walk, alpha: float, rho: float, sp: float, wp: float, reactive: bool = False
) -> Setup:
    weights = given_weights(index).astype(float)
    state = new_scores(index, walk, weights, lists="risen", counts=("makes", "breaks"))
    noise, sums = (
        new_noise(index, sp, wp, _REACTIVE_PATIENCE),
        scalars(_WEIGHTS, total=weights.sum(), unit=1),
    )
    rule = SapsRule(alpha, rho, noise, reactive, sums)
    return Setup(state, rule, fresh_start(state, noise, sums), _search, follow=follow)


def rsaps(index: Index, walk: Walk, alpha: float, rho: float, sp: float, wp: float) -> Setup:
    return saps(index, walk, alpha, rho, sp, wp, reactive=True)
