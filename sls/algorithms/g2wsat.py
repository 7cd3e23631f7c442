"""The G2WSAT family: flip a promising variable if there is one, and else make a Novelty step."""

from typing import Any

from formula.index import Index
from sls.algorithms.novelty import (
    NoveltyRule,
    adapt_noise,
    noisy_method,
    pick_plus,
    pick_plus_p,
    pick_plus_plus,
)
from sls.core.walk import Setup, Walk
from sls.families.noise import new_noise
from sls.families.scores import Scores
from sls.families.stepping import best_candidate, shortlist, stepwise
from sls_runtime.jit.decorators import inlined

_Q_PER_P = 0.1

_novelty_plus = inlined(pick_plus)
_novelty_plus_plus = inlined(pick_plus_plus)
_novelty_plus_p = inlined(pick_plus_p)


@inlined
def _oldest_candidate(state: Any, count: int) -> int:
    variables = state.candidates.variables
    oldest = variables[0]
    for place in range(1, count):
        is_older = state.flipped_at[variables[place]] < state.flipped_at[oldest]
        oldest = variables[place] if is_older else oldest
    return oldest  # type: ignore[no-any-return]


def _best_or_plus_plus(state: Scores, rule: NoveltyRule) -> int:
    count = shortlist(state)
    return best_candidate(state, count) if count else _novelty_plus_plus(state, rule)


def _oldest_or_plus(state: Scores, rule: NoveltyRule) -> int:
    count = shortlist(state)
    return _oldest_candidate(state, count) if count else _novelty_plus(state, rule)


def _oldest_or_plus_p(state: Scores, rule: NoveltyRule) -> int:
    count = shortlist(state)
    return _oldest_candidate(state, count) if count else _novelty_plus_p(state, rule)


_search = stepwise(_best_or_plus_plus)
_search_p = stepwise(_oldest_or_plus_p)
_search_adaptive = stepwise(_oldest_or_plus, adapt_noise)
_search_adaptive_p = stepwise(_oldest_or_plus_p, adapt_noise)


def g2wsat(index: Index, walk: Walk, noise: float, dp: float) -> Setup:
    return noisy_method(index, walk, _search, new_noise(index, noise, dp), lists="promising")


def g2wsat_p(index: Index, walk: Walk, noise: float, wp: float) -> Setup:
    return noisy_method(index, walk, _search_p, new_noise(index, noise, wp), lists="promising")


def adaptive_g2wsat(index: Index, walk: Walk, theta: float, phi: float) -> Setup:
    noise = new_noise(index, 0, 0, theta, phi, _Q_PER_P)
    return noisy_method(index, walk, _search_adaptive, noise, lists="promising")


def adaptive_g2wsat_p(index: Index, walk: Walk, theta: float, phi: float) -> Setup:
    noise = new_noise(index, 0, 0, theta, phi, _Q_PER_P)
    return noisy_method(index, walk, _search_adaptive_p, noise, lists="promising")
