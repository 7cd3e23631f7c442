"""Transposing a ragged array: from the items of each row to the rows of each item."""

import itertools

import numpy as np

from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import kernel
from sls_runtime.jit.intrinsics import prefetch
from sls_runtime.parallel import in_parallel, parts_for, spans

_AHEAD = 24  # items; far enough for a load from memory to arrive in time


@kernel
def _count(items: Ints, counts: Ints) -> None:
    for place in range(len(items)):
        prefetch(counts, items[min(place + _AHEAD, len(items) - 1)])
        counts[items[place]] += 1


@kernel
def _fill(items: Ints, starts: Ints, first: int, last: int, rows: Ints, ends: Ints) -> None:
    """Filling each list from its end leaves its start in `ends`, and its rows ascending."""
    for row in range(last - 1, first - 1, -1):
        for place in range(starts[row + 1] - 1, starts[row] - 1, -1):
            if place >= 2 * _AHEAD:
                prefetch(ends, items[place - 2 * _AHEAD])
                prefetch(rows, ends[items[place - _AHEAD]] - 1)
            ends[items[place]] -= 1
            rows[ends[items[place]]] = row


def inverted(items: Ints, starts: Ints, num_items: int) -> tuple[Ints, Ints]:
    """Return the rows that hold each item, ascending and end to end, and where each list starts.

    This is a counting sort. Each thread takes a span of rows, and has its own part of each list.
    """
    parts = spans(len(starts) - 1, min(parts_for(len(items)), len(items) // (num_items + 1) + 1))
    rows = np.empty(len(items), np.int32)
    ends = [np.zeros(num_items + 1, np.int32) for _ in parts]
    pieces = [items[starts[first] : starts[last]] for first, last in parts]
    in_parallel(lambda part: _count(pieces[part], ends[part]), range(len(parts)))
    for earlier, later in itertools.pairwise(ends):
        later += earlier
    before = np.cumsum(ends[-1], dtype=np.int32) - ends[-1]
    for each in ends:
        each += before
    in_parallel(
        lambda part: _fill(items, starts, *parts[part], rows, ends[part]), range(len(parts))
    )
    return rows, ends[0]
