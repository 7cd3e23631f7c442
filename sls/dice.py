"""Random numbers inside a step.

A step is given exactly one 64-bit word from its searcher's engine. So a kernel has no engine of its
own, and a run does not depend on where its slices end.
"""

from formula.jit import inlined

_LOW_HALF = 2**32 - 1


@inlined
def fraction(word: int) -> float:
    """Return a number in [0, 1) from the low half of a word."""
    return (word & _LOW_HALF) * 2.0**-32


@inlined
def below(word: int, bound: int) -> int:
    """Return an integer in [0, bound) from the high half of a word, for a bound under 2^31."""
    return ((word >> 32) & _LOW_HALF) * bound >> 32
