"""When a search starts again, and from where."""

import itertools
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from formula.index import Index, count_occurring
from formula.values import Values

Restart: TypeAlias = tuple[int, Callable[[Values], Values]]  # at a count of steps, from the values

_NEVER = 2**63
_LEAST_STEPS = 1000  # repay the Python around a restart
_UNUSED_PER_USED = 20  # a restart also visits the variables that occur nowhere
# A random start is seldom near these. Some formulas draw a search away from their models, to the
# opposite assignment; and many encodings have models in which few variables are true, or false.
_FAR_AWAY: tuple[Callable[[Values], Values], ...] = (np.logical_not, np.zeros_like, np.ones_like)


def luby(number: int) -> int:
    """Return a term of 1, 1, 2, 1, 1, 2, 4, ..., counted from 1 (Luby et al. 1993)."""
    while number & (number + 1):
        number -= (1 << (number.bit_length() - 1)) - 1
    return (number + 1) // 2


def restarts(index: Index, steps_per_variable: int | None) -> Iterator[Restart]:
    if steps_per_variable is None:
        yield _NEVER, np.copy
        return
    variables = max(count_occurring(index), index.num_variables // _UNUSED_PER_USED)
    unit = max(steps_per_variable * variables, _LEAST_STEPS)
    steps = 0
    for number in itertools.count(1):
        for start in _FAR_AWAY:
            steps += luby(number) * unit
            yield steps, start
