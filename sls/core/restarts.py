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


class RestartClock:
    """Round t ends once a window of t times so many steps has not bettered its best cost."""

    def __init__(self, steps: int) -> None:
        self._steps, self._number = steps, 1
        self._best: int | None = None
        self.window_ends = steps or _NEVER

    def is_over(self, best_cost: int) -> bool:
        """Call it at the end of each window."""
        is_over = best_cost == self._best
        self._best = None if is_over else best_cost
        self._number += is_over
        self.window_ends += self._number * self._steps
        return is_over
