"""32 integers of 16 bits as one value in a kernel, with `+`, `-`, `&`, `^` and `~`. Sums wrap.

A *mask* has 0 or -1 in each lane. Lanes are loaded from and stored to flat arrays of int16.
"""

# mypy: disable-error-code="empty-body"

from typing import Any, TypeAlias

import numpy as np

from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import instruction
from sls_runtime.jit.vectors import empty_vectors

WIDTH = 32
LARGEST = 2**15 - 1

Lanes: TypeAlias = Any


def empty_lanes(count: int) -> Ints:
    """Return zeros for so many values, each within one cache line."""
    return empty_vectors(count).view(np.int16).reshape(-1)


@instruction
def load_lanes(array: Ints, at: int) -> Lanes:
    """Return `array[at : at + WIDTH]`."""


@instruction
def store_lanes(array: Ints, at: int, lanes: Lanes) -> None:
    """Write to `array[at : at + WIDTH]`."""


@instruction
def spread(number: int) -> Lanes:
    """Return the number's low 16 bits in every lane."""


@instruction
def is_less(left: Lanes, right: Lanes) -> Lanes:
    """Return a mask. The lanes are signed."""


@instruction
def is_equal(left: Lanes, right: Lanes) -> Lanes:
    """Return a mask."""


@instruction
def high_product(left: Lanes, right: Lanes) -> Lanes:
    """Return the products over 2^16. The lanes are unsigned."""


@instruction
def lane_bits(mask: Lanes) -> int:
    """Return an integer whose bit i is lane i."""
