"""The ways to choose blocks. Each returns a block for each variable of a relaxation."""

import math
import time

import numpy as np

from combine.subsolvers.bound.blocks import LEFT_OUT, blocks_of_rows
from combine.subsolvers.bound.relaxation import CardinalityRows
from combine.workers.allowance import Allowance
from formula.formula import Formula
from formula.simplify.components import bundled, numbered, root_of
from partition.hypergraph import LONGEST_USEFUL_EDGE, blocks_of_variables, hypergraph_of
from partition.methods.multilevel import kahypar_blocks
from sls_runtime.arrays import Floats, Ints
from sls_runtime.child import ChildError
from sls_runtime.jit.decorators import kernel
from sls_runtime.jit.integers import as_int64

_CLUSTER_SHARE = 8  # blocks are joined from clusters this much smaller, which keeps them compact
_GOOD_CUT = 0.1  # of the rows' worth
_GROWTH = 4  # of the size, while the cut is worse than that
_MOST_SIZE = 2**18  # so that the plan of one block takes neither long nor much memory
_RANKS = 255  # that rows are sorted into, by their worth
_IMBALANCE = 0.5  # blocks are taken one by one, so their sizes hardly matter
_SHARE_OF_TIME = 0.5  # that is left, for KaHyPar


def _worth(prices: Ints) -> Floats:
    """Return what is lost by cutting each row, from 0 to 1. Without prices, all are alike."""
    return prices / prices.max() if prices.any() else np.ones(len(prices))


@kernel
def _join(rows: CardinalityRows, order: Ints, most: int, parents: Ints, sizes: Ints) -> None:
    """Join the variables of each row in turn, unless that makes a block of more than `most`."""
    for row in order:
        root = root_of(parents, as_int64(rows.literals[rows.starts[row]] >> 1))
        for place in range(rows.starts[row] + 1, rows.starts[row + 1]):
            other = root_of(parents, as_int64(rows.literals[place] >> 1))
            if other != root and sizes[root] + sizes[other] <= most:
                root, other = min(root, other), max(root, other)
                parents[other] = root
                sizes[root] += sizes[other]
    for variable in range(len(parents)):
        parents[variable] = parents[parents[variable]]


def grown_blocks(
    rows: CardinalityRows, prices: Ints, variables: int, size: int, may_grow: bool
) -> Ints:
    """Blocks grow along the dearest rows first, so that cheap ones are cut."""
    worth = _worth(prices)
    ranks = (_RANKS * (1 - np.sqrt(worth))).astype(np.uint8)
    order = np.argsort(ranks, kind="stable").astype(np.int32)
    parents, sizes = np.arange(variables, dtype=np.int32), np.ones(variables, np.int32)
    _join(rows, order, size // _CLUSTER_SHARE, parents, sizes)
    while True:
        _join(rows, order, size, parents, sizes)
        cut = worth[blocks_of_rows(rows, parents) == LEFT_OUT].sum()
        if not may_grow or cut <= _GOOD_CUT * worth.sum() or size >= _MOST_SIZE:
            break
        size *= _GROWTH
    # Small blocks go into bundles, since each job costs some time in Python.
    sizes = np.where(parents == np.arange(variables), sizes, 0)
    return numbered(bundled(sizes, 2 * sizes < size, size)[parents])


def random_blocks(variables: int, size: int, allowance: Allowance) -> Ints:
    return np.random.default_rng(allowance.seed()).permutation(variables) // size


def kahypar_by_prices(
    rows: CardinalityRows, prices: Ints, variables: int, size: int, allowance: Allowance
) -> Ints:
    """Raise ChildError if KaHyPar fails."""
    lengths, count = np.diff(rows.starts), math.ceil(variables / size)
    graph = hypergraph_of(Formula(variables, (rows.literals >> 1) + 1, rows.starts))
    weights = 1 + _RANKS * _worth(prices)[(lengths >= 2) & (lengths <= LONGEST_USEFUL_EDGE)]
    left = math.inf if allowance.deadline is None else allowance.deadline - time.monotonic()
    budget, seconds = allowance.budget, _SHARE_OF_TIME * left
    try:
        blocks = kahypar_blocks(
            graph, count, _IMBALANCE, budget.seed, seconds, budget.halt, weights=weights
        )
    except ChildError as error:
        raise ChildError(f"has no blocks, since KaHyPar {error}") from None
    return blocks_of_variables(graph, blocks, count, variables)
