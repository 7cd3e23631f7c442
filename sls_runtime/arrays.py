"""The array types that the packages hand to each other, and work on ragged rows."""

import functools
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.floating[Any]]
Flags: TypeAlias = NDArray[np.bool_]

# A structured array of one element. It holds a kernel's named scalars between calls.
Scalars: TypeAlias = Any

_NARROW_ROW = 8


def scalars(layout: np.dtype[np.void], **values: float) -> Scalars:
    made = np.zeros(1, layout)
    for name, value in values.items():
        made[name] = value
    return made


def integers(*names: str) -> np.dtype[np.void]:
    """Return the layout of scalars that are all int64."""
    return np.dtype([(name, np.int64) for name in names])


def starts_of(lengths: Ints | Flags) -> NDArray[np.int32]:
    """Return where rows of these lengths start when laid end to end, then where the last ends."""
    starts = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(lengths, out=starts[1:])
    return starts


def take_rows(items: Ints, starts: Ints, rows: Ints) -> tuple[Ints, NDArray[np.int32]]:
    """Return the items and the starts of some rows of a ragged array."""
    first = starts[rows]
    lengths = starts[rows + 1] - first
    new_starts = starts_of(lengths)
    places = np.repeat(first - new_starts[:-1], lengths)
    places += np.arange(len(places), dtype=places.dtype)
    return items[places], new_starts


def reduce_rows(operation: np.ufunc, items: NDArray[Any], starts: Ints, empty: int) -> NDArray[Any]:
    """Reduce each row of a ragged array; a row without items gives `empty`."""
    lengths = np.diff(starts)
    width = int(lengths.max(initial=0))
    if 0 < width <= _NARROW_ROW and len(items) == width * len(lengths) == starts[-1]:
        # `reduceat` pays for each row, and this only for each column.
        columns = items.reshape(-1, width).T
        reduced: NDArray[Any] = functools.reduce(operation, columns[1:], columns[0].copy())
        return reduced
    filled = lengths > 0
    result = np.full(len(filled), empty, items.dtype)
    if len(items):
        result[filled] = operation.reduceat(items, starts[:-1][filled])
    return result


def group_by(keys: Ints, count: int) -> list[Ints]:
    """Return, for each key below `count`, the places that hold it, in order."""
    # numpy sorts 16-bit keys by radix, in linear time.
    order = np.argsort(keys.astype(np.uint16) if count < 2**16 else keys, kind="stable")
    return np.split(order.astype(np.int32), np.cumsum(np.bincount(keys, minlength=count))[:-1])
