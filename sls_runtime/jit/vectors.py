"""A vector of bits, a cache line long, as one value in a kernel, with `&`, `|`, `^` and `~`.

It becomes one vector register or a few, whichever the processor has. A loop over vectors is only
some dozens of rounds, so it is spared the alias tests and the remainder of a vectorised loop.
"""

# mypy: disable-error-code="empty-body"

import math
from typing import Any, TypeAlias

import numpy as np

from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import instruction
from sls_runtime.jit.processor import has_feature

WORD_BITS, WORDS = 64, 8
VECTOR_BITS = WORD_BITS * WORDS

Vector: TypeAlias = Any


def counts_bits_at_once() -> bool:
    """Tell whether `add_bit_counts` has an instruction of its own on the kernels' processor."""
    return has_feature("avx512vpopcntdq")


def empty_vectors(*shape: int) -> Ints:
    """Return int64 zeros with a last axis of `WORDS`, none of which straddles two cache lines."""
    size = math.prod(shape) * WORDS
    room = np.zeros(size + WORDS, np.int64)
    skipped = -room.ctypes.data // room.itemsize % WORDS
    return room[skipped : skipped + size].reshape(*shape, WORDS)


@instruction
def load(words: Ints) -> Vector:
    """Return the vector of an array's first `WORDS` words."""


@instruction
def store(words: Ints, vector: Vector) -> None:
    """Write a vector to an array's first `WORDS` words."""


@instruction
def no_bits() -> Vector:
    """Return the vector of zeros."""


@instruction
def add_bit_counts(sums: Vector, vector: Vector) -> Vector:
    """Add to each word of `sums` the number of bits that are set in that word of the vector."""


@instruction
def sum_of_words(vector: Vector) -> int:
    """Return the sum of the words, as integers."""


@instruction
def filled_words(vector: Vector) -> int:
    """Return an integer whose bit i says that word i is not zero."""
