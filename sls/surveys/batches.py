"""The update of surveys, on many clauses of one length at once.

Only fetching and storing the products goes literal by literal. All arithmetic is in loops over a
batch's clauses, which become vector instructions.
"""

from typing import NamedTuple

import numpy as np

from sls_runtime.arrays import Flags, Floats, Ints
from sls_runtime.jit.decorators import inlined, kernel, long_loops
from sls_runtime.jit.intrinsics import prefetch

BATCH = 128  # clauses, which see each other's old surveys
# All is float32, so that the products of a large formula fit the cache.
TINY = np.float32(1e-24)
_LEAST_LEAVE = np.float32(1e-7)  # so that a product can be divided by it again
_ZERO, _ONE = np.float32(0), np.float32(1)


class Batches(NamedTuple):
    """Clauses of one length. The last batch is filled up with a literal that is held true."""

    literals: Ints  # int32, by batch, place in the clause, and clause
    leaves: Floats  # likewise
    # Scratch for one batch, by place and clause:
    own: Floats  # the literal's product, and then the factor by which it changes
    opposite: Floats  # its negation's product, and then the chance that the literal is false
    before: Floats  # the chance that all earlier literals are false
    # and by clause:
    running: Floats  # a product of chances
    moved: Floats  # the sum of the squared moves


def new_batches(clauses: Ints, filler: int, random: np.random.Generator) -> Batches:
    """`clauses` has a row for each."""
    length = clauses.shape[1]
    rows = np.pad(clauses, ((0, -len(clauses) % BATCH), (0, 0)), constant_values=filler)
    literals = rows.reshape(-1, BATCH, length).transpose(0, 2, 1).copy()
    # Each clause starts by its own length. Surveys that start too weak all fall to zero.
    leaves = 1 - random.random(literals.shape, np.float32) / max(length - 1, 2)
    own, opposite, before = np.empty((3, length, BATCH), np.float32)
    return Batches(literals, leaves, own, opposite, before, *np.zeros((2, BATCH), np.float32))


@long_loops
def _chances(state: Batches, place: int, leaves: Floats) -> None:
    """Find the chance that the other clauses force each literal at this place to be false."""
    own, opposite, before = state.own[place], state.opposite[place], state.before[place]
    for clause in range(len(leaves)):
        rest, against = min(abs(own[clause]) / leaves[clause], _ONE), opposite[clause]
        forced = rest * (_ONE - min(against, _ONE))
        false = forced / (forced + against) if against > _ZERO else _ZERO
        opposite[clause] = false = _ONE if own[clause] < _ZERO else false
        before[clause] = state.running[clause] if place else _ONE
        state.running[clause] = before[clause] * false


@long_loops
def _surveys(state: Batches, place: int, leaves: Floats) -> None:
    """A survey is the product of the chances before it and after it, which needs no division."""
    own, false, before = state.own[place], state.opposite[place], state.before[place]
    is_last = place == len(state.own) - 1
    for clause in range(len(leaves)):
        after, old = _ONE if is_last else state.running[clause], leaves[clause]
        leaves[clause] = leave = max(_ONE - before[clause] * after, _LEAST_LEAVE)
        state.running[clause] = after * false[clause]
        state.moved[clause] += (leave - old) * (leave - old)
        product = abs(own[clause])
        own[clause] = max(min(product / old, _ONE) * leave, TINY) / product


@inlined
def _fetch(literals: Ints, products: Floats, own: Floats, opposite: Floats) -> None:
    for clause in range(len(literals)):
        literal = literals[clause]
        own[clause], opposite[clause] = products[literal], products[literal ^ 1]


@inlined
def _multiply(literals: Ints, factors: Floats, products: Floats, coming: Ints) -> None:
    for clause in range(len(literals)):
        prefetch(products, coming[clause])
        products[literals[clause]] *= factors[clause]


@kernel
def sweep(state: Batches, count: int, products: Floats) -> None:
    """Update the surveys of `count` batches in place, which converges sooner than in step."""
    length = len(state.own)
    for batch in range(count):
        literals, leaves = state.literals[batch], state.leaves[batch]
        for place in range(length):
            _fetch(literals[place], products, state.own[place], state.opposite[place])
            _chances(state, place, leaves[place])
        coming = state.literals[min(batch + 1, count - 1)]
        for place in range(length - 1, -1, -1):
            _surveys(state, place, leaves[place])
            _multiply(literals[place], state.own[place], products, coming[place])


@kernel
def multiply_afresh(state: Batches, count: int, products: Floats) -> None:
    """Multiply the leaves of the first `count` batches into positive products."""
    for batch in range(count):
        for place in range(len(state.own)):
            literals, leaves = state.literals[batch][place], state.leaves[batch][place]
            coming = state.literals[min(batch + 1, count - 1)][place]
            for clause in range(BATCH):
                prefetch(products, coming[clause])
                products[literals[clause]] = max(products[literals[clause]] * leaves[clause], TINY)


@kernel
def drop_satisfied(state: Batches, count: int, is_true: Flags, filler: int) -> int:
    """Pack the clauses that have no true literal at the front, and count their batches."""
    literals, leaves, kept = state.literals, state.leaves, 0
    for batch in range(count):
        for clause in range(BATCH):
            is_satisfied = False
            for place in range(len(state.own)):
                literal = literals[batch][place][clause]
                literals[kept // BATCH][place][kept % BATCH] = literal
                leaves[kept // BATCH][place][kept % BATCH] = leaves[batch][place][clause]
                is_satisfied |= is_true[literal]
            kept += not is_satisfied
    while kept % BATCH:
        for place in range(len(state.own)):
            literals[kept // BATCH][place][kept % BATCH] = filler
        kept += 1
    return kept // BATCH
