"""Transposing a ragged array: from the items of each row to the rows of each item."""

import numpy as np

from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import kernel
from sls_runtime.jit.intrinsics import prefetch

_AHEAD = 24  # items; far enough for a load from memory to arrive in time


@kernel
def _invert(items: Ints, starts: Ints, rows: Ints, row_starts: Ints) -> None:
    """List for each item the rows that hold it, by counting sort. `row_starts` comes zeroed."""
    for item in items:
        row_starts[item] += 1
    for item in range(1, len(row_starts)):
        row_starts[item] += row_starts[item - 1]
    # Filling each list from its end leaves the starts in place and the rows ascending.
    for row in range(len(starts) - 2, -1, -1):
        for place in range(starts[row + 1] - 1, starts[row] - 1, -1):
            if place >= 2 * _AHEAD:
                prefetch(row_starts, items[place - 2 * _AHEAD])
                prefetch(rows, row_starts[items[place - _AHEAD]] - 1)
            row_starts[items[place]] -= 1
            rows[row_starts[items[place]]] = row


def inverted(items: Ints, starts: Ints, num_items: int) -> tuple[Ints, Ints]:
    """Return the rows that hold each item, ascending and end to end, and where each list starts."""
    rows, row_starts = np.empty(len(items), np.int32), np.zeros(num_items + 1, np.int32)
    _invert(items, starts, rows, row_starts)
    return rows, row_starts
