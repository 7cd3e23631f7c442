"""Where coupled blocks publish their variables, and learn that they have news."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formula.arrays import UNSET, Flags, Ints, Values, starts_of
from formula.invert import inverted
from formula.jit import kernel


class Board(NamedTuple):
    values: Values  # by variable, as its block last published it; UNSET until then
    break_counts: Ints  # int32, likewise
    watchers: Ints  # the blocks that have each variable as a ghost, end to end
    watcher_starts: Ints  # by variable, into `watchers`
    stale: Flags  # by block: a ghost has changed since the block last looked


def new_board(num_variables: int, ghosts: Sequence[Ints]) -> Board:
    """`ghosts` has the ghosts of each block."""
    lengths = np.array([len(each) for each in ghosts])
    watchers = inverted(np.concatenate(ghosts, dtype=np.int32), starts_of(lengths), num_variables)
    values = np.full(num_variables, UNSET, np.int8)
    return Board(values, np.zeros(num_variables, np.int32), *watchers, np.ones(len(ghosts), bool))


@kernel
def publish(board: Board, variables: Ints, boundary: Ints, values: Values, breaks: Ints) -> None:
    """Write a block's own variables. `boundary` has the local numbers of those that are watched."""
    for local in boundary:
        variable = variables[local]
        if len(breaks):
            board.break_counts[variable] = breaks[local]
        if board.values[variable] != values[local]:
            for place in range(board.watcher_starts[variable], board.watcher_starts[variable + 1]):
                board.stale[board.watchers[place]] = True
    for local in range(len(variables)):
        board.values[variables[local]] = values[local]
