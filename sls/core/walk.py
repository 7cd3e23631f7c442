"""What every algorithm keeps: the assignment, the best one so far, and the counts of its work."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from formula.values import Values
from sls_runtime.arrays import Ints, Scalars, integers, scalars
from sls_runtime.jit.decorators import brief_kernel, inlined, long_loops

# A call's random words and trail should not push the formula out of the cache. On a huge formula,
# though, a call must be long enough to repay one copy of the assignment.
_LEAST_TRAIL = 2**13
_VARIABLES_PER_TRAIL_ENTRY = 64
NOT_IMPROVED = -1
NO_COST_YET = 2**63 - 1

TALLY = integers(
    # The cost of `values` is the pair (hard, cost), and the first decides. Without weights, `cost`
    # counts the false clauses and `hard` is 0. With them, `hard` counts the false hard clauses, and
    # `cost` is the false soft weight plus `floor`, which lets a sum of up to 2^64 fit.
    "hard",
    "cost",
    "floor",
    "best_hard",
    "best_cost",
    "best_at",  # the length of the trail when the best was reached, or NOT_IMPROVED
    "logged",  # the length of the trail
    "flips",
    "steps",  # flips and idle steps
    "greedy_flips",  # chosen by the greedy branch of one of Li's rules
    "inherited_flips",  # the sum of the flip counts that the walk was given
    "random_word",  # the random state within one step
)


class Walk(NamedTuple):
    """An improvement copies nothing: it notes a place in the trail, and `settle` does the rest."""

    values: Values
    best: Values  # current only while the trail is empty
    flip_counts: Ints  # int64, by variable
    trail: Ints  # int32, the variables flipped since the last `settle`
    tally: Scalars


def new_walk(num_variables: int, floor: int = 0) -> Walk:
    return Walk(
        values=np.zeros(num_variables, np.int8),
        best=np.zeros(num_variables, np.int8),
        flip_counts=np.zeros(num_variables, np.int64),
        trail=np.empty(max(_LEAST_TRAIL, num_variables // _VARIABLES_PER_TRAIL_ENTRY), np.int32),
        tally=scalars(TALLY, floor=floor, best_hard=NO_COST_YET, best_at=NOT_IMPROVED),
    )


@dataclass(frozen=True)
class Setup:
    """An algorithm set up on one formula: its kernels and their arguments."""

    state: Any  # the family's named tuple of arrays
    rule: Any  # the algorithm's named tuple of settings
    # Rebuilds the state, and `tally.cost`, from `walk.values`.
    recount: Callable[[Any], None]
    # (state, rule, words): makes a step for each random word, or fewer if no clause is false.
    search: Callable[[Any, Any, Ints], None]
    init: str = "random"  # the start, unless the user names another
    # (state, ghosts' values, ghosts' break counts): catches up with the ghosts' owners.
    follow: Callable[[Any, Values, Ints], None] | None = None
    # (index, a partial start or None, generator): the start, unless the user names another.
    own_start: Callable[[Any, Values | None, np.random.Generator], Values] | None = None
    round_steps: int = 0  # the default of the parameter `round`
    break_counts: Ints | None = None  # by variable, kept current, if the family has them


def note_start(walk: Walk, forget_best: bool = False) -> None:
    """Take a freshly counted assignment for the best, if it is. The trail must be empty."""
    tally = walk.tally[0]
    if forget_best or (tally["hard"], tally["cost"]) <= (tally["best_hard"], tally["best_cost"]):
        tally["best_hard"], tally["best_cost"] = tally["hard"], tally["cost"]
        walk.best[:] = walk.values


@inlined
def is_true(values: Values, literal: int) -> bool:
    return bool(values[literal >> 1] != literal & 1)


@long_loops
def copy_values(source: Values, target: Values) -> None:
    for variable in range(len(source)):
        target[variable] = source[variable]


@inlined
def settle(walk: Walk) -> None:
    """Bring `best` up to date, by undoing the flips made since, and empty the trail."""
    tally = walk.tally[0]
    if tally.best_at != NOT_IMPROVED:
        copy_values(walk.values, walk.best)
        for place in range(tally.best_at, tally.logged):
            walk.best[walk.trail[place]] ^= 1
    tally.best_at = NOT_IMPROVED
    tally.logged = 0


@inlined
def log_move(walk: Walk, variable: int) -> None:
    """Note that a variable has changed."""
    tally = walk.tally[0]
    walk.trail[tally.logged] = variable
    tally.logged += 1
    if tally.logged == len(walk.trail):
        settle(walk)


@inlined
def log_flip(walk: Walk, variable: int) -> None:
    log_move(walk, variable)
    walk.flip_counts[variable] += 1
    walk.tally[0].flips += 1


@inlined
def note_cost(walk: Walk) -> None:
    tally = walk.tally[0]
    if tally.hard < tally.best_hard or (
        tally.hard == tally.best_hard and tally.cost < tally.best_cost
    ):
        tally.best_hard, tally.best_cost, tally.best_at = tally.hard, tally.cost, tally.logged


@brief_kernel
def settle_slice(walk: Walk) -> None:
    settle(walk)
