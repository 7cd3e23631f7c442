"""Sparrow (Balint and Fröhlich 2010) and Eagle, which is Sparrow with other constants."""

from typing import Any, NamedTuple

import numpy as np

from formula.index import Index, clause_span
from sls.algorithms.distribution import spin
from sls.core.draws import happens, next_word
from sls.core.walk import Setup, Walk
from sls.families.scores import Scores, fresh_start, new_scores, unit_weights
from sls.families.stepping import any_false_clause, best_candidate, shortlist, stepwise
from sls.families.weighting import lower_heavy_clauses, raise_false_clauses
from sls_runtime.arrays import Floats
from sls_runtime.jit.decorators import inlined

_LOWEST_SCORE = -10
# Base, age scale and smoothing probability of SAT 2011, by the longest clause.
_SETTINGS = {
    3: (2.15, 100_000, 0.347),
    4: (2.85, 75_000, 1.0),
    5: (2.85, 75_000, 1.0),
    6: (6.5, 100_000, 0.83),
}


class SparrowRule(NamedTuple):
    chances: Floats  # by minus the score
    per_age: float
    exponent: float
    smoothing: float


@inlined
def _update_weights(state: Any, rule: SparrowRule) -> None:
    """Smooth or raise.

    The variable of the last step does not become promising by it. Nor, as in UBCSAT, does one that
    had a positive score without being promising when a neighbour was last flipped.
    """
    if happens(state.walk, rule.smoothing):
        lower_heavy_clauses(state, False)
    else:
        raise_false_clauses(state)
    candidates, kept = state.candidates, 0
    for place in range(candidates.count[0].size):
        variable = candidates.variables[place]
        stays = state.flipped_at[variable] != state.counters[0].clock - 1
        stays &= state.passed_over[variable] & 1 == 0
        candidates.variables[kept], candidates.is_listed[variable] = variable, stays
        kept += stays
    candidates.count[0].size = kept


@inlined
def escape(state: Scores, rule: SparrowRule) -> int:
    """Leave a dead end: draw from a false clause by score and age, and update the weights."""
    literals, clock = state.formula.literals, state.counters[0].clock
    first, last = clause_span(state.formula, any_false_clause(state))
    total = 0.0
    for place in range(first, last):
        variable = literals[place] >> 1
        age = (clock - state.flipped_at[variable]) * rule.per_age
        aged = (age * age) * (age * age) if rule.exponent == 4 else age**rule.exponent
        total += rule.chances[-min(max(state.scores[variable], _LOWEST_SCORE), 0)] * (1 + aged)
        state.cumulative[place - first] = total
    variable = literals[first + spin(state.cumulative, last - first, next_word(state.walk))] >> 1
    _update_weights(state, rule)
    return variable  # type: ignore[no-any-return]


def _pick(state: Scores, rule: SparrowRule) -> int:
    count = shortlist(state)
    return best_candidate(state, count) if count else escape(state, rule)


_search = stepwise(_pick)


def sparrow(
    index: Index,
    walk: Walk,
    base: float | None,
    exponent: float,
    age: float | None,
    sp: float | None,
) -> Setup:
    tuned_base, tuned_age, tuned_sp = _SETTINGS[min(max(index.longest, 3), 6)]
    chances = (base or tuned_base) ** -np.arange(1 - _LOWEST_SCORE, dtype=float)
    rule = SparrowRule(chances, 1 / (age or tuned_age), exponent, tuned_sp if sp is None else sp)
    state = new_scores(
        index, walk, unit_weights(index), lists="promising", counts=("heavy", "passed_over")
    )
    return Setup(state, rule, fresh_start(state), _search)
