"""The Novelty family: take the best variable of a false clause, unless it is the youngest."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from formula.index import Index, clause_span
from sls.algorithms.look_ahead import two_step_gain
from sls.core.draws import happens
from sls.core.walk import Setup, Walk
from sls.families.noise import adapt, new_noise
from sls.families.scores import Scores, fresh_start, given_weights, new_scores
from sls.families.stepping import (
    IDLE,
    any_false_clause,
    outranks,
    shortlist,
    stepwise,
    walk_move,
    weighted_false_clause,
)
from sls_runtime.arrays import Ints, Scalars
from sls_runtime.jit.decorators import inlined


class NoveltyRule(NamedTuple):
    noise: Scalars
    changes: Ints  # int32, by variable; scratch for looking ahead, and zero between steps


@inlined
def ranked(state: Scores, clause: int) -> tuple[int, int, int]:
    """Return the clause's best variable, its second best or IDLE, and its youngest."""
    literals = state.formula.literals
    first, last = clause_span(state.formula, clause)
    best = youngest = literals[first] >> 1
    second = IDLE
    for place in range(first + 1, last):
        variable = literals[place] >> 1
        # Selections, not branches: the order of the variables is as good as random.
        wins = outranks(state, variable, best)
        is_second = (second == IDLE) | outranks(state, variable, max(second, 0))
        second = best if wins else (variable if is_second else second)
        best = variable if wins else best
        youngest = variable if state.flipped_at[variable] > state.flipped_at[youngest] else youngest
    return best, second, youngest


@inlined
def novelty_step(state: Scores, clause: int, p: float) -> int:
    best, second, youngest = ranked(state, clause)
    return second if (best == youngest) & happens(state.walk, p) else best


def pick_plus(state: Scores, rule: NoveltyRule) -> int:
    noise = rule.noise[0]
    if happens(state.walk, noise.q):
        return walk_move(state)
    return novelty_step(state, weighted_false_clause(state), noise.p)


def pick_plus_plus(state: Scores, rule: NoveltyRule) -> int:
    noise, clause, literals = rule.noise[0], any_false_clause(state), state.formula.literals
    if not happens(state.walk, noise.q):
        return novelty_step(state, clause, noise.p)
    first, last = clause_span(state.formula, clause)
    oldest = literals[first] >> 1
    for place in range(first + 1, last):
        if state.flipped_at[literals[place] >> 1] < state.flipped_at[oldest]:
            oldest = literals[place] >> 1
    return oldest  # type: ignore[no-any-return]


def _pick_r(state: Scores, rule: NoveltyRule) -> int:
    noise = rule.noise[0]
    if happens(state.walk, noise.q):
        return walk_move(state)
    best, second, youngest = ranked(state, any_false_clause(state))
    if best != youngest:
        return best
    lead = 2 if second == IDLE else state.scores[best] - state.scores[second]
    return second if happens(state.walk, 2 * noise.p - (lead != 1)) else best


def pick_plus_p(state: Scores, rule: NoveltyRule) -> int:
    noise, promising = rule.noise[0], shortlist(state)
    if happens(state.walk, noise.q):
        return walk_move(state)
    best, second, youngest = ranked(state, any_false_clause(state))
    if best == youngest and happens(state.walk, noise.p):
        return second
    if second == IDLE or (best != youngest and state.flipped_at[best] <= state.flipped_at[second]):
        return best
    gain = two_step_gain(state, rule.changes, best, promising)
    return second if two_step_gain(state, rule.changes, second, promising) >= gain else best


def adapt_noise(state: Scores, rule: NoveltyRule, _variable: int) -> None:
    adapt(state, rule.noise[0])


def noisy_method(
    index: Index, walk: Walk, search: Callable[..., None], noise: Scalars, **needs: Any
) -> Setup:
    counts = (*needs.pop("counts", ()), "classes")
    state = new_scores(index, walk, given_weights(index), counts=counts, **needs)
    rule = NoveltyRule(noise, np.zeros(index.num_variables, np.int32))
    return Setup(state, rule, fresh_start(state, noise), search)


_search_plus = stepwise(pick_plus)
_search_plus_plus = stepwise(pick_plus_plus)
_search_r = stepwise(_pick_r)
_search_plus_p = stepwise(pick_plus_p)
_search_adaptive = stepwise(pick_plus, adapt_noise)


def novelty(index: Index, walk: Walk, noise: float) -> Setup:
    return noisy_method(index, walk, _search_plus, new_noise(index, noise, 0))


def novelty_plus(index: Index, walk: Walk, noise: float, wp: float) -> Setup:
    return noisy_method(index, walk, _search_plus, new_noise(index, noise, wp))


def novelty_plus_plus(index: Index, walk: Walk, noise: float, dp: float) -> Setup:
    return noisy_method(index, walk, _search_plus_plus, new_noise(index, noise, dp))


def r_novelty_plus(index: Index, walk: Walk, noise: float, wp: float) -> Setup:
    return noisy_method(index, walk, _search_r, new_noise(index, noise, wp))


def novelty_plus_p(index: Index, walk: Walk, noise: float, wp: float) -> Setup:
    return noisy_method(index, walk, _search_plus_p, new_noise(index, noise, wp), lists="promising")


def adaptive_novelty_plus(index: Index, walk: Walk, wp: float, theta: float, phi: float) -> Setup:
    return noisy_method(index, walk, _search_adaptive, new_noise(index, 0, wp, theta, phi))
