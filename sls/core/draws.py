"""Random numbers inside a step.

A step is given exactly one 64-bit word from its searcher's engine, and scrambles it if it needs
more. So a kernel has no engine of its own, and a run does not depend on where its slices end.
"""

import numpy as np

from sls.core.walk import Walk
from sls_runtime.jit.decorators import inlined

# Of Knuth's linear congruential generator, for many cheap draws. Only its high bits are good.
MULTIPLIER = 0x5851F42D4C957F2D
_LOW_HALF = 2**32 - 1
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio
_ONE, _HALF = np.uint64(1), np.uint64(32)


@inlined
def fraction(word: int) -> float:
    """Return a number in [0, 1) from the low half of a word."""
    return (word & _LOW_HALF) * 2.0**-32


@inlined
def below(word: int, bound: int) -> int:
    """Return an integer in [0, bound) from the high half of a word, for a bound under 2^31."""
    return ((word >> 32) & _LOW_HALF) * bound >> 32


@inlined
def scrambled(word: int) -> int:
    """Return another word, in which each half depends on all of this one."""
    bits = np.uint64(word) * _GOLDEN + _ONE
    return np.int64(bits ^ (bits >> _HALF))  # type: ignore[return-value]


@inlined
def next_word(walk: Walk) -> int:
    """Return the step's next word."""
    tally = walk.tally[0]
    word = tally.random_word
    tally.random_word = scrambled(word)
    return word  # type: ignore[no-any-return]


@inlined
def happens(walk: Walk, probability: float) -> bool:
    return fraction(next_word(walk)) < probability


@inlined
def draw(walk: Walk, bound: int) -> int:
    return below(next_word(walk), bound)
