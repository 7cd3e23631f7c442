"""A quick sign of a small cut: random walks that start together and stay together."""

import math

import numpy as np

from formula.index import Index
from sls_runtime.arrays import Ints

# Enough to forget the start in a random formula, and too few to leak through a cut of 1%.
_STEPS = 40
_WALKERS_PER_ROOT = 40  # of the variables: then about 800 pairs meet by chance, give or take 4%


def crowding(index: Index, random: np.random.Generator) -> float:
    """Return how much more often walkers meet than if they had spread over the whole formula.

    It is 1 if there is no small cut, and up to the number of blocks if there is one.
    """

    def any_of(items: Ints, starts: Ints, rows: Ints) -> Ints:
        return items[random.integers(starts[rows], starts[rows + 1])]

    starts = index.occurrence_starts[::2]
    count = _WALKERS_PER_ROOT * math.isqrt(index.num_variables)
    walkers = np.full(count, random.choice(index.literals) >> 1)
    for _ in range(_STEPS):
        clauses = any_of(index.occurrences, starts, walkers)
        walkers = any_of(index.literals, index.starts, clauses) >> 1
    together = np.bincount(walkers)
    by_chance = np.square(np.diff(starts) / len(index.literals)).sum()
    return float(together @ (together - 1) / (count * (count - 1)) / by_chance)
