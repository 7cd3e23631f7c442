"""NuWLS (Chu, Cai and Luo 2023), for weighted partial MaxSAT."""

from typing import Any, NamedTuple

import numpy as np

from formula.formula import HARD
from formula.index import Index
from sls.algorithms.decimation import decimated
from sls.algorithms.sampling import SamplingSearch, after_flip, new_round, sampling_pick
from sls.core.draws import happens
from sls.core.walk import NO_COST_YET, Setup, Walk
from sls.families.false_clauses import size_of
from sls.families.scores import Scores, fresh_start, new_scores, rescore_now
from sls.families.stepping import (
    stepwise,
)
from sls.families.weighting import add_to_false, take_from_satisfied
from sls_runtime.arrays import Flags, Floats, Scalars
from sls_runtime.jit.decorators import inlined

_LONG_SOFT_CLAUSES = 100  # literals on average, beyond which the weights move ten times as fast


class Settings(NamedTuple):
    scale: float  # A: the mean of the soft clauses' initial weights; 0 keeps the given ones
    hard_step: float
    soft_step: float
    hard_smoothing: float
    soft_smoothing: float
    headroom: float  # delta: by how much a soft weight may exceed its initial one
    samples: int
    random_candidate: float
    random_variable: float


# By (the soft weights differ, there are hard clauses).
_SETTINGS = {
    (True, True): Settings(3000.0, 30.0, 10.0, 6.8e-5, 9.9e-7, 200.0, 25, 0.036, 0.48),
    (False, True): Settings(1000.0, 1.0, 1.0, 2e-4, 6.6e-5, 183.0, 96, 0.079, 0.087),
    (True, False): Settings(0.0, 0.0, 1.0, 0.0, 1e-3, 0.0, 22, 0.036, 0.48),
    (False, False): Settings(397.0, 0.0, 1.0, 0.0, 2e-3, 550.0, 94, 0.007, 0.047),
}


class NuwlsRule(NamedTuple):
    settings: Settings
    is_hard: Flags  # by clause
    has_hard: bool
    initial: Floats  # by clause: w_0, and 1 for a hard one
    patience: int  # the steps without a better feasible cost that end a round
    round: Scalars


@inlined
def _smooth(state: Scores, rule: NuwlsRule, hard: bool, step: float) -> None:
    for clause in range(state.formula.num_clauses):
        least = rule.initial[clause] if hard else step
        if rule.is_hard[clause] == hard and state.words[clause] and state.weights[clause] > least:
            take_from_satisfied(state, clause, step)


def _update_weights(state: Any, rule: NuwlsRule) -> None:
    settings, walk, tally = rule.settings, state.walk, state.walk.tally[0]
    raises_hard, raises_soft = tally.hard > 0, False
    if rule.round[0].best != NO_COST_YET and happens(walk, settings.hard_smoothing):
        _smooth(state, rule, True, settings.hard_step)
        raises_hard = False
    if not rule.has_hard or (tally.best_hard == 0 and tally.cost >= tally.best_cost):
        if happens(walk, settings.soft_smoothing):
            _smooth(state, rule, False, settings.soft_step)
        else:
            raises_soft = tally.hard == 0
    for entry in range(tally.hard if raises_hard else 0):
        add_to_false(state, state.false_hard.clauses[entry], settings.hard_step)
    for entry in range(size_of(state.false) if raises_soft else 0):
        clause = state.false.clauses[entry]
        if state.weights[clause] < rule.initial[clause] + settings.headroom:
            add_to_false(state, clause, settings.soft_step)


def _gain(state: Scores, _rule: NuwlsRule, variable: int) -> float:
    return state.scores[variable]  # type: ignore[no-any-return]


_search = stepwise(sampling_pick(_gain, _update_weights), after_flip)


def nuwls(index: Index, walk: Walk, patience: int) -> Setup:
    given = index.weights if len(index.weights) else np.ones(index.num_clauses, np.int64)
    is_hard = given == HARD
    soft = given[~is_hard].astype(float) if not is_hard.all() else np.ones(1)
    kind = bool(soft.min() < soft.max()), bool(is_hard.any())
    settings = _SETTINGS[kind]
    if all(kind) and np.diff(index.starts)[~is_hard].mean() > _LONG_SOFT_CLAUSES:
        settings = settings._replace(hard_step=300.0, soft_step=100.0)
    initial = np.where(is_hard, 1.0, given * (settings.scale / max(soft.mean(), 1) or 1.0))
    state = new_scores(
        index, walk, np.ones(index.num_clauses), lists="improving", counts=("false_hard",)
    )
    rule = NuwlsRule(settings, is_hard, kind[1], initial, patience, new_round())
    fresh = fresh_start(state)

    def reset(was_feasible: bool) -> None:
        fresh(state)
        if was_feasible or not rule.has_hard:
            state.weights[:] = initial
            rescore_now(state)

    rounds = SamplingSearch(state, rule, _search, reset)
    return Setup(state, rule, rounds.recount, rounds.search, own_start=decimated)
