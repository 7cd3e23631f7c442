"""Where coupled blocks publish their boundary variables, and learn that they have news."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formula.invert import inverted
from formula.values import UNSET, Values
from sls_runtime.arrays import Flags, Ints, starts_of
from sls_runtime.jit.decorators import brief_kernel


class Board(NamedTuple):
    """A *post* is the place of one boundary variable. Each block's posts lie together."""

    values: Values  # by post
    break_counts: Ints  # int32, by post
    watchers: Ints  # the blocks that have each post as a ghost, end to end
    watcher_starts: Ints  # by post, into `watchers`
    stale: Flags  # by block: a ghost has changed since the block last looked
    woken: Ints  # scratch: the blocks that one publication has made stale


def new_board(posts: int, ghosts: Sequence[Ints]) -> Board:
    """`ghosts` has the posts that each block watches."""
    lengths = np.array([len(each) for each in ghosts])
    watchers = inverted(np.concatenate(ghosts, dtype=np.int32), starts_of(lengths), posts)
    values = np.full(posts, UNSET, np.int8)
    stale, woken = np.ones(len(ghosts), bool), np.empty(len(ghosts) + 1, np.int32)
    return Board(values, np.zeros(posts, np.int32), *watchers, stale, woken)


@brief_kernel
def publish(board: Board, first_post: int, boundary: Ints, values: Values, breaks: Ints) -> int:
    """Write a block's posts, and count the woken. `boundary` has the variables' numbers in it."""
    woken = 0
    for place in range(len(boundary)):
        post, variable = first_post + place, boundary[place]
        if len(breaks):
            board.break_counts[post] = breaks[variable]
        if board.values[post] != values[variable]:
            board.values[post] = values[variable]
            for entry in range(board.watcher_starts[post], board.watcher_starts[post + 1]):
                block = board.woken[woken] = board.watchers[entry]
                woken += not board.stale[block]
                board.stale[block] = True
    return woken


@brief_kernel
def look_up(board: Board, posts: Ints, extra_breaks: int, values: Values, breaks: Ints) -> None:
    """Copy some posts. numpy could do it, but would let go of the GIL."""
    for place in range(len(posts)):
        values[place] = board.values[posts[place]]
        breaks[place] = board.break_counts[posts[place]] + extra_breaks
