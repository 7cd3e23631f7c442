"""SPB weighting (Zheng, Chen, Li and He 2024), for weighted partial MaxSAT.

All soft weights are one growing multiplier times the given ones. So a score has two parts, packed
into one integer: that of the hard clauses above, and that of the given soft weights below. The
multiplier is applied when a score is read, and to raise it costs no pass over the clauses.
"""

from typing import Any, NamedTuple

import numpy as np

from formula.formula import HARD
from formula.index import Index
from sls.algorithms.decimation import decimated
from sls.algorithms.nuwls import nuwls
from sls.algorithms.sampling import SamplingSearch, after_flip, new_round, sampling_pick
from sls.core.walk import Setup, Walk
from sls.families.scores import Scores, fresh_start, new_scores, raise_score, rescore
from sls.families.stepping import stepwise
from sls.families.weighting import add_to_false
from sls_runtime.arrays import Flags, Floats, Scalars
from sls_runtime.jit.decorators import inlined

_SOFT_BITS = 32
_HALF = 1 << _SOFT_BITS - 1
_ROOM = 2**28  # for either part of a score
_LARGEST_MULTIPLIER = 1e12


class Settings(NamedTuple):
    hard_step: int
    growth: float  # delta
    samples: int
    random_candidate: float
    random_variable: float


_WEIGHTED = Settings(28, 1.001, 97, 0.036, 0.48)
_UNWEIGHTED = Settings(1, 1.00072, 53, 0.079, 0.087)


class SpbRule(NamedTuple):
    settings: Settings
    is_hard: Flags  # by clause
    unit: float  # one over the mean soft weight
    heaviest: int  # hard weight that the scores have room for
    multiplier: Floats  # one number, on the soft part of a score
    patience: int
    round: Scalars


def _gain(state: Scores, rule: SpbRule, variable: int) -> float:
    hard = (state.scores[variable] + _HALF) >> _SOFT_BITS
    soft = state.scores[variable] - (hard << _SOFT_BITS)
    return hard + rule.multiplier[0] * soft  # type: ignore[no-any-return]


_gain_of = inlined(_gain)


@inlined
def _admit_improving(state: Scores, rule: SpbRule) -> None:
    """A larger multiplier makes candidates of variables whose score has not changed."""
    for variable in range(state.formula.num_variables):
        if _gain_of(state, rule, variable) > 0:
            raise_score(state, variable, 0)


def _update_weights(state: Any, rule: SpbRule) -> None:
    tally, heaviest = state.walk.tally[0], 0
    for entry in range(tally.hard):
        clause = state.false_hard.clauses[entry]
        add_to_false(state, clause, rule.settings.hard_step << _SOFT_BITS)
        heaviest = max(heaviest, state.weights[clause] >> _SOFT_BITS)
    if tally.best_hard == 0 and tally.cost >= tally.best_cost:
        rule.multiplier[0] = min(
            rule.settings.growth * (rule.multiplier[0] + rule.unit), _LARGEST_MULTIPLIER
        )
        _admit_improving(state, rule)
    if heaviest > rule.heaviest:
        rule.multiplier[0] /= 2
        for clause in range(state.formula.num_clauses):
            if rule.is_hard[clause]:
                halved = ((state.weights[clause] >> _SOFT_BITS) + 1) // 2
                state.weights[clause] = halved << _SOFT_BITS
        rescore(state)


_search = stepwise(sampling_pick(_gain, _update_weights), after_flip)


def spb(index: Index, walk: Walk, patience: int, r1: float | None, r2: float | None) -> Setup:
    is_hard = index.weights == HARD
    if not is_hard.any() or is_hard.all():
        return nuwls(index, walk, patience)
    given = np.where(is_hard, 0, index.weights).astype(float)
    is_weighted = bool(given[~is_hard].min() < given.max())
    # Only the guidance is rounded, where a variable's soft weights do not fit. Costs stay exact.
    most = np.bincount(index.literals >> 1, np.repeat(given, np.diff(index.starts))).max()
    soft = np.ceil(given / max(most / _ROOM, 1)).astype(np.int64)
    state = new_scores(
        index, walk, np.where(is_hard, 1 << _SOFT_BITS, soft), lists="risen", counts=("false_hard",)
    )
    settings, unit = _WEIGHTED if is_weighted else _UNWEIGHTED, 1 / float(soft[~is_hard].mean())
    heaviest = max(_ROOM // index.most_occurrences, 2)
    settings = settings._replace(hard_step=min(settings.hard_step, heaviest // 2))
    if r1 is not None:
        settings = settings._replace(random_candidate=r1)
    if r2 is not None:
        settings = settings._replace(random_variable=r2)
    rule = SpbRule(settings, is_hard, unit, heaviest, np.zeros(1), patience, new_round())
    fresh = fresh_start(state)

    def reset(was_feasible: bool) -> None:
        fresh(state)
        rule.multiplier[0] = unit * (was_feasible or not is_weighted)

    rounds = SamplingSearch(state, rule, _search, reset)
    return Setup(state, rule, rounds.recount, rounds.search, own_start=decimated)
