"""gNovelty+ (Pham, Thornton, Gretton and Sattar 2008): promising variables on weighted scores."""

from typing import NamedTuple

import numpy as np

from formula.index import Index
from sls.algorithms.novelty import novelty_step
from sls.core.draws import happens
from sls.core.walk import Setup, Walk
from sls.families.noise import adapt, new_noise
from sls.families.scores import Scores, fresh_start, new_scores, unit_weights
from sls.families.stepping import any_false_clause, best_candidate, shortlist, stepwise, walk_move
from sls.families.weighting import lower_heavy_clauses, raise_false_clauses
from sls_runtime.arrays import Flags, Scalars


class GNoveltyRule(NamedTuple):
    noise: Scalars
    smoothing: float
    was_greedy: Flags  # one element: the noise adapts only after the other moves


def _pick(state: Scores, rule: GNoveltyRule) -> int:
    noise, count = rule.noise[0], shortlist(state)
    rule.was_greedy[0] = False
    if happens(state.walk, noise.q):
        return walk_move(state)
    if count:
        rule.was_greedy[0] = True
        return best_candidate(state, count)
    raise_false_clauses(state)
    if happens(state.walk, rule.smoothing):
        lower_heavy_clauses(state, True)
        shortlist(state)  # or one that is flipped uphill now would count as promising next
    return novelty_step(state, any_false_clause(state), noise.p)


def _after(state: Scores, rule: GNoveltyRule, _variable: int) -> None:
    if not rule.was_greedy[0]:
        adapt(state, rule.noise[0])


_search = stepwise(_pick, _after)


def gnovelty_plus(
    index: Index, walk: Walk, wp: float, sp: float | None, theta: float, phi: float
) -> Setup:
    state = new_scores(index, walk, unit_weights(index), lists="promising", counts=("heavy",))
    smoothing = (0.4 if index.longest <= 3 else 1.0) if sp is None else sp
    rule = GNoveltyRule(new_noise(index, 0, wp, theta, phi), smoothing, np.zeros(1, bool))
    return Setup(state, rule, fresh_start(state, rule.noise), _search)
