"""Survey-guided decimation: fix the most biased variables, propagate, and survey again."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from formula.index import Index, degrees
from formula.propagation import Propagation, assign, begin, new_propagation, propagate
from formula.values import UNSET, Values
from sls.surveys.messages import Surveys
from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import kernel

# With less bias than this the surveys say nothing more, and what is left is easy for local search.
_LEAST_MEAN_BIAS = 0.02
_FREE_AT_A_DROP = 0.92  # of those at the last: dropping satisfied clauses costs a few sweeps


@dataclass(frozen=True)
class Decimation:
    fraction: float  # of the free variables, fixed at a time
    tolerance: float  # the move of the surveys at which they have converged
    sweeps: int  # in which they must converge


@dataclass(frozen=True)
class Guess:
    """A partial assignment that falsifies no clause. It may still exclude every model."""

    values: Values
    ended: str  # why no more was fixed
    sweeps: int


@kernel
def _fix(index: Index, state: Propagation, literals: Ints, is_first: bool) -> bool:
    """Make true those literals that are still free, and tell whether nothing conflicts."""
    holds = not is_first or (begin(index, state) and propagate(index, state))
    for literal in literals:
        if holds and state.values[literal >> 1] == UNSET:
            assign(state, literal)
            holds = propagate(index, state)
    return holds


def guess(
    index: Index,
    rule: Decimation,
    random: np.random.Generator,
    must_stop: Callable[[], bool],
    order: Ints | None = None,
) -> Guess:
    surveys, state = Surveys(index, random, order), new_propagation(index)
    free = np.flatnonzero(degrees(index))
    values = np.full(index.num_variables, UNSET, np.int8)
    chosen, sweeps, free_at_last_drop = free[:0], 0, len(free)
    while _fix(index, state, chosen, sweeps == 0):
        values = state.values.copy()
        fixed, free = free[values[free] != UNSET], free[values[free] == UNSET]
        surveys.hold(2 * fixed + 1 - values[fixed])
        if len(free) < _FREE_AT_A_DROP * free_at_last_drop:
            surveys.drop_satisfied()
            free_at_last_drop = len(free)
        for _ in range(rule.sweeps):
            if must_stop():
                return Guess(values, "stopped", sweeps)
            sweeps += 1
            if surveys.sweep() < rule.tolerance:
                break
        else:
            return Guess(values, "no convergence", sweeps)
        biases = np.subtract(*surveys.forced(free))
        strengths = np.abs(biases)
        if strengths.sum() <= _LEAST_MEAN_BIAS * len(free):
            return Guess(values, "no bias", sweeps)
        count = max(1, int(rule.fraction * len(free)))
        strongest = np.argpartition(strengths, -count)[-count:]
        chosen = 2 * free[strongest] + (biases[strongest] < 0)
    return Guess(values, "contradiction", sweeps)
