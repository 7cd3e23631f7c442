"""What every algorithm keeps: the assignment, the best one so far, and the counts of its work."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from formula.arrays import Ints, Record, Values, integers, record
from formula.jit import inlined, kernel

MOST_STEPS_AT_ONCE = 2**15
NOT_IMPROVED = -1
NO_COST_YET = 2**63 - 1

TALLY = integers(
    "cost",  # of `values`
    "best_cost",
    "best_at",  # the length of the trail when `best_cost` was reached, or NOT_IMPROVED
    "logged",  # the length of the trail
    "flips",
    "steps",  # flips and idle steps
    "greedy_flips",  # chosen by the greedy branch of one of Li's rules
    "inherited_flips",  # the sum of the flip counts that the walk was given
    "dice",  # the random state within one step
)


class Walk(NamedTuple):
    """An improvement copies nothing: it notes a place in the trail, and `settle` does the rest."""

    values: Values
    best: Values  # current only while the trail is empty
    flip_counts: Ints  # int64, by variable
    trail: Ints  # int32, the variables flipped since the last `settle`
    tally: Record


def new_walk(num_variables: int) -> Walk:
    return Walk(
        values=np.zeros(num_variables, np.int8),
        best=np.zeros(num_variables, np.int8),
        flip_counts=np.zeros(num_variables, np.int64),
        trail=np.empty(MOST_STEPS_AT_ONCE, np.int32),
        tally=record(TALLY, best_cost=NO_COST_YET, best_at=NOT_IMPROVED),
    )


@dataclass(frozen=True)
class Method:
    """An algorithm set up on one formula: its kernels and their arguments."""

    state: Any  # the family's named tuple of arrays
    rule: Any  # the algorithm's named tuple of settings
    # Rebuilds the state, and `tally.cost`, from `walk.values`.
    recount: Callable[[Any], None]
    # (state, rule, words): makes a step for each random word, or fewer if no clause is false.
    search: Callable[[Any, Any, Ints], None]
    init: str = "random"  # the start, unless the user names another


@inlined
def is_true(values: Values, literal: int) -> bool:
    return bool(values[literal >> 1] != literal & 1)


@inlined
def settle(walk: Walk) -> None:
    """Bring `best` up to date, by undoing the flips made since, and empty the trail."""
    tally = walk.tally[0]
    if tally.best_at != NOT_IMPROVED:
        best, values = walk.best, walk.values
        for variable in range(len(values)):
            best[variable] = values[variable]
        for place in range(tally.best_at, tally.logged):
            best[walk.trail[place]] ^= 1
    tally.best_at = NOT_IMPROVED
    tally.logged = 0


@kernel
def settle_slice(walk: Walk) -> None:
    settle(walk)
