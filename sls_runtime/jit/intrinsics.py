"""Machine instructions that kernels need and Python has no spelling for."""

# mypy: disable-error-code="empty-body"

from typing import Any

from sls_runtime.arrays import Floats, Ints
from sls_runtime.jit.decorators import instruction

LANES = 16  # float32 in a cache line


@instruction
def prefetch(array: Any, index: Any) -> None:
    """Start loading `array[index]` into the cache. An index past the end is harmless."""


@instruction
def trailing_zeros(word: int) -> int:
    """Return the place of the lowest bit that is set."""


@instruction
def atomic_add(array: Ints, index: int, amount: int) -> int:
    """Add to an item that other threads may add to as well, and return what it was."""


@instruction
def atomic_swap(array: Ints, index: int, value: int) -> int:
    """Replace an item and return what it was. Whoever swaps next sees all that was done before."""


@instruction
def add_lanes(target: Floats, at: int, source: Floats, start: int, factor: float) -> None:
    """Do `target[at : at + LANES] += factor * source[start : start + LANES]` as one float32 vector.

    numba unrolls a loop this short before it could vectorise it.
    """
