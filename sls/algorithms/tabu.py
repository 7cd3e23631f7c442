"""Tabu search: SAMD, RoTS and IROTS. Every variable is a candidate."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from formula.index import Index
from formula.values import Values
from sls.core.draws import draw, happens
from sls.core.walk import NO_COST_YET, Setup, Walk
from sls.families.scanning import best_before, first_forced, new_block_maxima
from sls.families.scores import Numbers, Scores, fresh_start, given_weights, new_scores
from sls.families.stepping import IDLE, hard_weight_of, penalty, relocate, stepwise
from sls_runtime.arrays import Scalars, integers, scalars
from sls_runtime.jit.decorators import inlined

_STALE_PER_VARIABLE = 10
_MEMORY = integers(
    "nominal",  # tenure
    "tenure",
    "flipped_before",  # SAMD: when the variable of this step was last flipped, or -1
    "perturbing",  # IROTS: the phase,
    "phase_ends",  # the step after which it ends,
    "phase_hard",  # its best cost,
    "phase_cost",
    "saved_hard",  # and the cost of the saved assignment
    "saved_cost",
)


class TabuRule(NamedTuple):
    maxima: Numbers
    memory: Scalars
    hard_weight: float
    saved: Values  # IROTS: the assignment to go back to,
    stall: int  # the steps without improvement that end a search phase,
    perturbation: int  # the steps of a perturbation,
    search_tenure: int
    takes_worse: float  # and the probability of going on from the worse assignment


@inlined
def _cutoff(state: Scores, tenure: int) -> int:
    """A variable is tabu unless it was last flipped before this step."""
    return max(1, state.counters[0].clock - tenure)


def _pick_samd(state: Scores, rule: TabuRule) -> int:
    memory = rule.memory[0]
    variable = best_before(state, rule.maxima, _cutoff(state, memory.tenure))
    improves = variable != IDLE and state.scores[variable] > 0
    memory.flipped_before = state.flipped_at[variable] if improves else -1
    return variable


def _spare_improvements(state: Scores, rule: TabuRule, variable: int) -> None:
    if rule.memory[0].flipped_before >= 0:
        state.flipped_at[variable] = rule.memory[0].flipped_before


@inlined
def _redraw_tenure(state: Scores, memory: Any) -> None:
    spread = memory.nominal // 4
    memory.tenure = memory.nominal - spread + draw(state.walk, 2 * spread)


def _pick_rots(state: Scores, rule: TabuRule) -> int:
    memory, tally = rule.memory[0], state.walk.tally[0]
    clock, size = state.counters[0].clock, state.formula.num_variables
    if clock % size == 0:
        _redraw_tenure(state, memory)
    cutoff, stale = _cutoff(state, memory.tenure), clock - _STALE_PER_VARIABLE * size
    needed = penalty(state, tally.best_hard, tally.best_cost, rule.hard_weight)
    forced = first_forced(state.scores, state.flipped_at, cutoff, needed, stale)
    return forced if forced != IDLE else best_before(state, rule.maxima, cutoff)


@inlined
def _accept(state: Scores, rule: TabuRule) -> None:
    """Go on from the better of this assignment and the saved one, or rarely from the worse."""
    memory, walk = rule.memory[0], state.walk
    is_first = memory.saved_hard == NO_COST_YET
    is_worse = penalty(state, memory.saved_hard, memory.saved_cost, rule.hard_weight) > 0
    goes_back = not is_first and is_worse != happens(walk, rule.takes_worse)
    for variable in range(len(rule.saved)):
        if goes_back:
            state.flipped_at[variable] = state.counters[0].clock - 1
            if rule.saved[variable] != walk.values[variable]:
                relocate(state, variable)
        rule.saved[variable] = walk.values[variable]
    memory.saved_hard, memory.saved_cost = walk.tally[0].hard, walk.tally[0].cost


def _change_phase(state: Scores, rule: TabuRule, flipped: int) -> None:
    memory, tally, clock = rule.memory[0], state.walk.tally[0], state.counters[0].clock
    is_better = (tally.hard, tally.cost) < (memory.phase_hard, memory.phase_cost)
    if is_better and not memory.perturbing:
        memory.phase_hard, memory.phase_cost = tally.hard, tally.cost
        memory.phase_ends = clock + rule.stall
    if clock <= memory.phase_ends or not state.false.count[0].size:
        return
    memory.perturbing = not memory.perturbing
    if memory.perturbing:
        _accept(state, rule)
    memory.nominal = rule.perturbation // 2 if memory.perturbing else rule.search_tenure
    memory.phase_ends, memory.phase_hard = clock + rule.perturbation, NO_COST_YET
    _redraw_tenure(state, memory)
    # Lifts every other tabu, also if the tenure is drawn longer later on.
    free = max(0, clock - 2 * memory.nominal - 1)
    for variable in range(len(state.flipped_at)):
        if variable != flipped:
            state.flipped_at[variable] = min(state.flipped_at[variable], free)


_search_samd = stepwise(_pick_samd, _spare_improvements)
_search_rots = stepwise(_pick_rots)
_search_irots = stepwise(_pick_rots, _change_phase)


def _method(
    index: Index, walk: Walk, search: Callable[..., None], tenure: int, worse: float = 0.0
) -> Setup:
    size, state = index.num_variables, new_scores(index, walk, given_weights(index))
    unknown = {"phase_hard": NO_COST_YET, "saved_hard": NO_COST_YET}
    memory = scalars(_MEMORY, nominal=tenure, tenure=tenure, **unknown)
    rule = TabuRule(
        new_block_maxima(state),
        memory,
        hard_weight_of(state),
        saved=np.zeros(size, np.int8),
        stall=size * size // 4,
        perturbation=9 * size // 10,
        search_tenure=tenure,
        takes_worse=worse,
    )
    return Setup(state, rule, fresh_start(state, memory), search)


def samd(index: Index, walk: Walk, tenure: int) -> Setup:
    return _method(index, walk, _search_samd, tenure)


def rots(index: Index, walk: Walk, tenure: int) -> Setup:
    return _method(index, walk, _search_rots, tenure)


def irots(index: Index, walk: Walk, tenure: int | None, worse: float) -> Setup:
    tenure = index.num_variables // 10 + 4 if tenure is None else tenure
    return _method(index, walk, _search_irots, tenure, worse)
