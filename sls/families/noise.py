"""Noise that adapts to the search's progress (Hoos 2002)."""

from typing import Any

import numpy as np

from formula.index import Index
from sls.core.walk import NO_COST_YET
from sls.families.scores import Scores
from sls_runtime.arrays import Scalars, scalars
from sls_runtime.jit.decorators import inlined

STAGNATED, UNCHANGED, IMPROVED = -1, 0, 1

_NOISE = np.dtype(
    [
        ("p", np.float64),  # the noise
        ("q", np.float64),  # the probability of a walk move, or of another diversification
        ("phi", np.float64),  # the step by which p adapts
        ("q_per_p", np.float64),  # if q follows p
        ("patience", np.float64),  # steps
        ("step", np.int64),  # the checkpoint: the step and the cost at the last adjustment
        ("hard", np.int64),
        ("cost", np.int64),
    ]
)


def new_noise(
    index: Index, p: float, q: float, theta: float = 0, phi: float = 0, q_per_p: float = 0
) -> Scalars:
    patience = theta * index.num_clauses
    return scalars(_NOISE, p=p, q=q, phi=phi, q_per_p=q_per_p, patience=patience, hard=NO_COST_YET)


@inlined
def trend(state: Scores, noise: Any) -> int:
    """Compare with the checkpoint, and move it unless nothing has changed."""
    tally, clock = state.walk.tally[0], state.counters[0].clock
    if clock - noise.step > noise.patience:
        found = STAGNATED
    elif tally.hard < noise.hard or (tally.hard == noise.hard and tally.cost < noise.cost):
        found = IMPROVED
    else:
        return UNCHANGED
    noise.step, noise.hard, noise.cost = clock, tally.hard, tally.cost
    return found


@inlined
def adapt(state: Scores, noise: Any) -> None:
    found = trend(state, noise)
    if found == STAGNATED:
        noise.p += noise.phi * (1 - noise.p)
    elif found == IMPROVED:
        noise.p -= noise.phi * noise.p / 2
    if noise.q_per_p:
        noise.q = noise.q_per_p * noise.p
