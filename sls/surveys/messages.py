"""Survey propagation (Braunstein, Mézard and Zecchina 2005), for clauses of any length.

A clause's *survey* to one of its variables is the chance, over the clusters of models, that no
other variable satisfies the clause. What is stored is its complement, the *leave*.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from formula.index import Index
from formula.values import UNSET, Values
from sls_runtime.arrays import Floats, Ints, take_rows
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.intrinsics import prefetch
from sls_runtime.parallel import in_parallel, parts_for, spans

_LEAST_LEAVE = 1e-7  # so that a product can be divided by it again
_TINY = 1e-35  # products are float32, so that those of a large formula fit the cache
_CAREFUL_MERGES = 6  # in a sweep: near the threshold, stale products keep surveys from converging
_AHEAD = 48  # literals; the products are the only array that is not read in order


class Messages(NamedTuple):
    """The clauses that are still open, packed at the front of the arrays."""

    literals: Ints  # int32, as in an index
    starts: Ints  # int32, by clause
    leaves: Floats  # float32, by place in `literals`
    products: Floats  # by literal, of the leaves of its clauses: the chance that none needs it
    others: Floats  # scratch, a row for each place in a clause
    held: Values  # empty, or the values of variables that stay in their clauses although fixed


_FALSE, _BEFORE, _REST = range(3)  # the columns of `others`


@inlined
def _is_silent(state: Messages, first: int, last: int) -> bool:
    """Tell whether two held literals satisfy the clause, and its surveys are already zero."""
    true, is_zero = 0, True
    for place in range(first, last):
        true += state.held[state.literals[place] >> 1] == 1 - (state.literals[place] & 1)
        is_zero &= state.leaves[place] == 1
    return (true > 1) & is_zero


@kernel
def _sweep(state: Messages, clauses: int, piece: int, pieces: int) -> float:
    """Update every survey in place, which converges sooner than in step. Sum the squared moves."""
    literals, leaves, products, others = state.literals, state.leaves, state.products, state.others
    moved = 0.0
    for clause in range(clauses * piece // pieces, clauses * (piece + 1) // pieces):
        first, last = state.starts[clause] + 0, state.starts[clause + 1] + 0
        if len(state.held) and _is_silent(state, first, last):
            continue
        before = 1.0
        for place in range(first, last):
            prefetch(products, literals[place + _AHEAD])
            rest, opposite = (
                min(np.float64(products[literals[place]]) / leaves[place], 1.0),
                min(np.float64(products[literals[place] ^ 1]), 1.0),
            )
            # The chance that the other clauses force this literal to be false.
            false = rest * (1 - opposite) / (rest + opposite - rest * opposite + _TINY)
            if len(state.held):
                value = state.held[literals[place] >> 1]
                false = false * (value == UNSET) + (value == literals[place] & 1)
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
            products[literals[first + row]] = max(others[row, _REST] * leave, _TINY)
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
            product = state.products[literals[place]] * leaves[place]
            state.products[literals[place]] = max(product, _TINY)
        if not is_satisfied:
            kept += 1
            starts[kept] = end
    return kept


@kernel
def _take_in(own: Floats, other: Floats, before: Floats) -> None:
    """Apply the factors by which another part has changed its copy of the products."""
    for literal in range(len(own)):
        own[literal] *= np.float64(other[literal]) / max(before[literal], _TINY)


@kernel
def _biases(products: Floats, variables: Ints, biases: Floats) -> None:
    for place in range(len(variables)):
        positive, negative = products[2 * variables[place]], products[2 * variables[place] + 1]
        biases[place] = (negative - positive) / (positive + negative - positive * negative + _TINY)


class Surveys:
    """Each thread sweeps a part of the clauses, with its own copy of the products.

    The copies are merged after each sweep, so the result does not depend on the threads' timing.
    """

    def __init__(
        self,
        index: Index,
        random: np.random.Generator,
        order: Ints | None = None,
        holds: bool = False,
    ) -> None:
        """`order` lists the clauses so that those of one block lie together."""
        literals, starts = (
            (index.literals, index.starts)
            if order is None
            else take_rows(index.literals, index.starts, order)
        )
        # Each clause starts by its own length. Surveys that start too weak all fall to zero.
        lengths = np.diff(starts)
        weakening = np.repeat(np.maximum(lengths - 1, 2).astype(np.float32), lengths)
        leaves = 1 - random.random(len(literals), np.float32) / weakening
        self.held = np.full(index.num_variables * holds, UNSET, np.int8)
        threads = parts_for(len(literals) // _CAREFUL_MERGES**2 if holds else len(literals))
        self._parts = [
            Messages(
                np.pad(literals[starts[first] : starts[last]], (0, _AHEAD)),
                starts[first : last + 1] - starts[first],
                leaves[starts[first] : starts[last]],
                products=np.empty(2 * index.num_variables, np.float32),
                others=np.empty((index.longest, 3)),
                held=self.held,
            )
            for first, last in spans(index.num_clauses, threads)
        ]
        self._clauses = [len(part.starts) - 1 for part in self._parts]
        self._merged = np.ones(2 * index.num_variables * (len(self._parts) > 1), np.float32)

    def _on_each(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        parts = list(zip(self._parts, self._clauses, strict=True))
        results = in_parallel(lambda part: function(*part, *arguments), parts)
        if len(parts) > 1:
            in_parallel(self._merge, spans(len(self._merged), parts_for(len(self._merged) // 4)))
        return results

    def _merge(self, span: tuple[int, int]) -> None:
        own, *others = (part.products[slice(*span)] for part in self._parts)
        merged = self._merged[slice(*span)]
        for other in others:
            _take_in(own, other, merged)
        for copy in (merged, *others):
            copy[:] = own

    def restrict(self, values: Values) -> None:
        """Go on from the present surveys with more variables set. Call it before a first sweep."""
        self._merged[:] = 1
        self._clauses = self._on_each(_restrict, values)

    def sweep(self) -> float:
        """Update every survey once, and return the root of their mean squared move."""
        sizes = zip(self._parts, self._clauses, strict=True)
        count = max(1, sum(int(part.starts[clauses]) for part, clauses in sizes))
        pieces = _CAREFUL_MERGES if len(self.held) and len(self._parts) > 1 else 1
        moved = sum(sum(self._on_each(_sweep, piece, pieces)) for piece in range(pieces))
        return float(np.sqrt(moved / count))

    def forced(self, variables: Ints) -> tuple[Floats, Floats]:
        """Return the shares of the clusters that force each variable true, and false."""
        positive, negative = (
            self._parts[0].products.reshape(-1, 2).take(variables, axis=0).T.astype(float)
        )
        both = positive * negative
        total = positive + negative - both + _TINY
        return (negative - both) / total, (positive - both) / total

    def biases(self, variables: Ints) -> Floats:
        """Return the share of clusters that force each variable true, less those forcing false."""
        biases = np.empty(len(variables))
        _biases(self._parts[0].products, variables, biases)
        return biases
