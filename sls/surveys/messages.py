"""Survey propagation (Braunstein, Mézard and Zecchina 2005), for clauses of any length.

A clause's *survey* to one of its variables is the chance, over the clusters of models, that no
other variable satisfies the clause. What is stored is its complement, the *leave*.
"""

from typing import NamedTuple

import numpy as np

from formula.index import Index
from formula.values import UNSET, Values
from sls_runtime.arrays import Floats, Ints
from sls_runtime.jit.decorators import kernel
from sls_runtime.jit.intrinsics import prefetch

_LEAST_LEAVE = 1e-7  # so that a product can be divided by it again
_TINY = 1e-300
_AHEAD = 48  # literals; the products are the only array that is not read in order


class Messages(NamedTuple):
    """The clauses that are still open, packed at the front of the arrays."""

    literals: Ints  # int32, as in an index
    starts: Ints  # int32, by clause
    leaves: Floats  # float32, by place in `literals`
    products: Floats  # by literal, of the leaves of its clauses: the chance that none needs it
    others: Floats  # scratch, a row for each place in a clause


_FALSE, _BEFORE, _REST = range(3)  # the columns of `others`


@kernel
def _sweep(state: Messages, clauses: int) -> float:
    """Update every survey in place, which converges sooner than in step. Sum the squared moves."""
    literals, leaves, products, others = state.literals, state.leaves, state.products, state.others
    moved = 0.0
    for clause in range(clauses):
        first, last = state.starts[clause] + 0, state.starts[clause + 1] + 0
        before = 1.0
        for place in range(first, last):
            prefetch(products, literals[place + _AHEAD])
            rest, opposite = (
                products[literals[place]] / leaves[place],
                products[literals[place] ^ 1],
            )
            # The chance that the other clauses force this literal to be false.
            false = rest * (1 - opposite) / (rest + opposite - rest * opposite + _TINY)
            row = place - first
            others[row, _FALSE], others[row, _BEFORE], others[row, _REST] = false, before, rest
            before *= false
        # A survey is the product of the chances before it and after it, which needs no division.
        after = 1.0
        for row in range(last - first - 1, -1, -1):
            leave = np.float32(max(1 - others[row, _BEFORE] * after, _LEAST_LEAVE))
            after *= others[row, _FALSE]
            moved += (leave - leaves[first + row]) * (leave - leaves[first + row])
            leaves[first + row] = leave
            products[literals[first + row]] = others[row, _REST] * leave
    return moved


@kernel
def _restrict(state: Messages, clauses: int, values: Values) -> int:
    """Drop what the values decide, multiply the products afresh, and count the clauses left."""
    literals, starts, leaves = state.literals, state.starts, state.leaves
    for literal in range(len(state.products)):
        state.products[literal] = 1.0
    kept = end = first = 0
    for clause in range(clauses):
        last, begin, is_satisfied = starts[clause + 1] + 0, end, False
        for place in range(first, last):
            prefetch(state.products, literals[place + _AHEAD])
            literal = literals[place]
            value = values[literal >> 1]
            literals[end], leaves[end] = literal, leaves[place]
            end += value == UNSET
            is_satisfied |= value == 1 - (literal & 1)
        first, end = last, begin if is_satisfied else end
        for place in range(begin, end):
            state.products[literals[place]] *= leaves[place]
        if not is_satisfied:
            kept += 1
            starts[kept] = end
    return kept


class Surveys:
    def __init__(self, index: Index, random: np.random.Generator) -> None:
        self._clauses = index.num_clauses
        # Each clause starts by its own length. Surveys that start too weak all fall to zero.
        lengths = np.diff(index.starts)
        weakening = np.repeat(np.maximum(lengths - 1, 2).astype(np.float32), lengths)
        self._state = Messages(
            literals=np.pad(index.literals, (0, _AHEAD)),
            starts=index.starts.copy(),
            leaves=1 - random.random(len(index.literals), np.float32) / weakening,
            products=np.empty(2 * index.num_variables),
            others=np.empty((index.longest, 3)),
        )

    def restrict(self, values: Values) -> None:
        """Go on from the present surveys with more variables set. Call it before a first sweep."""
        self._clauses = _restrict(self._state, self._clauses, values)

    def sweep(self) -> float:
        """Update every survey once, and return the root of their mean squared move."""
        count = max(1, int(self._state.starts[self._clauses]))
        return float(np.sqrt(_sweep(self._state, self._clauses) / count))

    def biases(self, variables: Ints) -> Floats:
        """Return the share of clusters that force each variable true, less those forcing false."""
        positive, negative = self._state.products.reshape(-1, 2)[variables].T
        return (negative - positive) / (positive + negative - positive * negative + _TINY)  # type: ignore[no-any-return]
