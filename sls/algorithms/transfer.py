"""DDFW (Ishtaiwi et al. 2005) and TaSSAT (Chowdhury, Codel and Heule 2024).

In a local minimum each false clause takes weight from a satisfied neighbour, so the sum stays.
"""

from typing import Any, NamedTuple

import numpy as np

from formula.index import Index, clause_span, occurrence_span
from sls.algorithms.paws import descend
from sls.core.draws import draw, happens
from sls.core.walk import Setup, Walk
from sls.families.false_clauses import size_of
from sls.families.scores import Scores, follow, fresh_start, new_scores
from sls.families.stepping import IDLE, shortlist, stepwise
from sls.families.weighting import add_to_false, take_from_satisfied
from sls_runtime.jit.decorators import inlined

_NO_DONOR = -1
_MOST_DRAWS = 1000  # the references draw for ever if no clause can give
# TaSSAT's real weights are kept in fixed point, so that the cached scores never drift.
_TASSAT_WEIGHT = 100 * 2**16


class DdfwRule(NamedTuple):
    weight: int  # initial
    flat: float
    random_donor: float


class TassatRule(NamedTuple):
    random_donor: float
    first_share: float  # of the initial weight, from a donor that has exactly that
    own_share: float  # from any other donor: this much of its weight,
    base_share: float  # and this much of the initial weight


@inlined
def _heaviest_neighbour(state: Scores, clause: int, least: int) -> int:
    """Return the last heaviest satisfied clause that shares a literal and weighs `least`."""
    formula, donor, heaviest = state.formula, _NO_DONOR, least - 1
    # Backwards, so that a tie changes nothing and the branch is seldom taken.
    first, last = clause_span(formula, clause)
    for place in range(last - 1, first - 1, -1):
        begin, end = occurrence_span(formula, formula.literals[place])
        for entry in range(end - 1, begin - 1, -1):
            neighbour = formula.occurrences[entry]
            if state.weights[neighbour] > heaviest and state.words[neighbour]:
                donor, heaviest = neighbour, state.weights[neighbour]
    return donor


@inlined
def _donor(state: Scores, clause: int, least: int, initial: int, at_random: float) -> int:
    if not happens(state.walk, at_random):
        donor = _heaviest_neighbour(state, clause, least)
        if donor != _NO_DONOR:
            return donor
    for _ in range(min(_MOST_DRAWS, 4 * state.formula.num_clauses)):
        donor = draw(state.walk, state.formula.num_clauses)
        if state.words[donor] and state.weights[donor] >= initial:
            return donor
    return _NO_DONOR


def _pick_ddfw(state: Scores, rule: DdfwRule) -> int:
    variable = descend(state, rule.flat)
    if variable == IDLE:
        for entry in range(size_of(state.false)):
            clause = state.false.clauses[entry]
            donor = _donor(state, clause, rule.weight, rule.weight, rule.random_donor)
            if donor != _NO_DONOR:
                amount = 1 + (state.weights[donor] > rule.weight)
                take_from_satisfied(state, donor, amount)
                add_to_false(state, clause, amount)
    return variable


@inlined
def _highest(state: Any, count: int) -> int:
    variables = state.candidates.variables
    best, highest = IDLE, 0
    for place in range(count):
        score = state.scores[variables[place]]
        best ^= (best ^ variables[place]) & -np.int64(score > highest)
        highest = max(highest, score)
    return best


def _pick_tassat(state: Scores, rule: TassatRule) -> int:
    # A weight can turn negative. A score that rises through one is noticed at the next transfer.
    count = shortlist(state)
    if count:
        return _highest(state, count)
    for entry in range(size_of(state.false)):
        clause = state.false.clauses[entry]
        donor = _donor(state, clause, 0, _TASSAT_WEIGHT, rule.random_donor)
        if donor != _NO_DONOR:
            weight = state.weights[donor]
            amount = int(rule.own_share * weight + rule.base_share * _TASSAT_WEIGHT)
            if weight == _TASSAT_WEIGHT:
                amount = int(rule.first_share * _TASSAT_WEIGHT)
            take_from_satisfied(state, donor, amount)
            add_to_false(state, clause, amount)
    return IDLE


_search_ddfw = stepwise(_pick_ddfw)
_search_tassat = stepwise(_pick_tassat)


def ddfw(index: Index, walk: Walk, weight: int, flat: float, randomness: float) -> Setup:
    weights = np.full(index.num_clauses, weight, np.int64)
    state = new_scores(index, walk, weights, lists="improving", counts=("makes",))
    rule = DdfwRule(weight, flat, randomness)
    return Setup(state, rule, fresh_start(state), _search_ddfw, follow=follow)


def tassat(
    index: Index, walk: Walk, randomness: float, initpct: float, currpct: float, basepct: float
) -> Setup:
    weights = np.full(index.num_clauses, _TASSAT_WEIGHT, np.int64)
    state = new_scores(index, walk, weights, lists="improving")
    rule = TassatRule(randomness, initpct, currpct, basepct)
    return Setup(state, rule, fresh_start(state), _search_tassat, follow=follow)
