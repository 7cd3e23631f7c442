"""The algorithm `anneal` (Kirkpatrick, Gelatt and Vecchi 1983).

Each anneal melts copies of the searcher's assignment and lets them freeze. Crossover then takes
from each copy the regions that froze no worse, so the cost never rises and is always exact.
"""

from typing import Any, NamedTuple

import numpy as np

from formula.formula import HARD
from formula.index import Index, clause_span
from formula.weights import HARD_COST
from sls.anneal.field import field_of, weights_of
from sls.anneal.sweeps import PROGRESS, QUENCH, Anneal, melt, sweep_lanes, sweep_one, thresholds
from sls.anneal.tuning import Tuner
from sls.core.crossover import Crossing, dispute, new_crossing, settle_disputes
from sls.core.walk import Setup, Walk, is_true, note_start
from sls_runtime.arrays import Ints, scalars
from sls_runtime.jit.decorators import kernel
from sls_runtime.jit.lanes import WIDTH, empty_lanes


class Annealed(NamedTuple):
    formula: Index
    walk: Walk
    crossing: Crossing


@kernel
def _recount(state: Annealed) -> None:
    index, tally = state.formula, state.walk.tally[0]
    tally.hard, tally.cost = 0, tally.floor
    for clause in range(index.num_clauses):
        first, last = clause_span(index, clause)
        is_satisfied = False
        for place in range(first, last):
            is_satisfied |= is_true(state.walk.values, index.literals[place])
        if not is_satisfied:
            weight = index.weights[clause] if len(index.weights) else 1
            tally.hard += weight == HARD
            tally.cost += max(weight, 0)


@kernel
def _cross_with(state: Annealed, anneal: Anneal, first: int, last: int) -> int:
    """Cross the assignment with replicas, one after the other. Return where that has ended."""
    field, values, account = anneal.field, state.walk.values, state.crossing.account[0]
    tally = state.walk.tally[0]
    for replica in range(first, last):
        for position in range(len(field.variables)):
            variable, row = field.variables[position], field.stride * position
            dispute(state.crossing, variable, values[variable] ^ (anneal.state[row + replica] & 1))
        settle_disputes(state.formula, state.crossing, values)
        tally.hard += account.hard_change
        tally.cost += account.soft_change
        account.hard_change = account.soft_change = 0
        if tally.hard == 0 and tally.cost == tally.floor:
            return replica + 1
    return last


def _cost(walk: Walk) -> int:
    tally = walk.tally[0]
    return int(tally["hard"]) * HARD_COST + int(tally["cost"]) - int(tally["floor"])


class _Annealer:
    """An anneal goes on through a restart, and is crossed with the assignment that it finds."""

    def __init__(self, given: dict[str, Any], lanes: bool) -> None:
        self._given, self._lanes = given, lanes
        self._tuner: Tuner | None = None
        self._anneal: Anneal | None = None
        self._settings: dict[str, Any] = {}
        self._merged = self._gain = 0

    def search(self, state: Annealed, _rule: None, words: Ints) -> None:
        while len(words) and _cost(state.walk):
            anneal = self._anneal = self._anneal or self._begin(state, int(words[0]))
            if anneal.progress[0]["sweep"] < len(anneal.temperatures):
                steps = (sweep_lanes if anneal.field.stride == WIDTH else sweep_one)(anneal, words)
            else:
                steps = self._merge_replicas(state, anneal, len(words))
            state.walk.tally[0]["steps"] += steps
            words = words[steps:]

    def _begin(self, state: Annealed, word: int) -> Anneal:
        if None in self._given.values():
            self._tuner = self._tuner or Tuner(self._given, np.random.default_rng(word % 2**64))
        settings = self._settings = self._tuner.choose() if self._tuner else self._given
        weights = weights_of(state.formula, settings["penalty"])
        hot = settings["hot"] * weights.unit
        cold = hot * settings["cooling"]
        falling = np.linspace(hot, cold, settings["sweeps"])
        field, size = field_of(state.formula, weights, hot, self._lanes)
        rows = empty_lanes(size // WIDTH) if field.stride == WIDTH else np.zeros(size, np.int32)
        temperatures = np.append(falling, np.multiply(cold, QUENCH))
        anneal = Anneal(field, rows, temperatures, thresholds(), scalars(PROGRESS))
        melt(anneal, state.walk.values)
        return anneal

    def _merge_replicas(self, state: Annealed, anneal: Anneal, steps: int) -> int:
        """A replica is a step."""
        before, first = _cost(state.walk), self._merged
        self._merged = _cross_with(state, anneal, first, min(first + steps, anneal.field.stride))
        self._gain += before - _cost(state.walk)
        note_start(state.walk)
        steps = self._merged - first
        if self._merged == anneal.field.stride:
            if self._tuner:
                self._tuner.record(self._settings, self._gain, 1.0)
            self._anneal, self._merged, self._gain = None, 0, 0
        return steps


def anneal(index: Index, walk: Walk, lanes: str, crossover: str, **given: Any) -> Setup:
    state = Annealed(index, walk, new_crossing(index, crossover == "yes"))
    return Setup(state, None, _recount, _Annealer(given, lanes == "yes").search)
