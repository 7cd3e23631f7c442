"""Connected components, and packing groups of vertices into blocks."""

import heapq

import numpy as np

from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import inlined, kernel

_PACKED_ONE_BY_ONE = 10_000


@inlined
def _root(parents: Ints, vertex: int) -> int:
    while parents[vertex] != vertex:
        parents[vertex] = parents[parents[vertex]]
        vertex = parents[vertex] + 0
    return vertex


@kernel
def _join(pins: Ints, starts: Ints, parents: Ints) -> None:
    """Union-find with path halving, in which the least vertex of a component is its root."""
    for edge in range(len(starts) - 1):
        root = _root(parents, pins[starts[edge]] + 0)
        for place in range(starts[edge] + 1, starts[edge + 1]):
            other = _root(parents, pins[place] + 0)
            parents[max(root, other)] = min(root, other)
            root = min(root, other)
    for vertex in range(len(parents)):
        parents[vertex] = parents[parents[vertex]]


def numbered(labels: Ints) -> Ints:
    """Rename small non-negative labels to 0, 1, 2, ... in their order."""
    ranks = np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1
    return ranks[labels]


def components(pins: Ints, starts: Ints, vertices: int) -> Ints:
    """Return the number of each vertex's component. No edge may be empty."""
    parents = np.arange(vertices, dtype=np.int32)
    _join(pins, starts, parents)
    return numbered(parents)


def packed(groups: Ints, blocks: int) -> Ints:
    """Put whole groups into blocks: the largest first, each into the block that is smallest."""
    sizes = np.bincount(groups)
    order = np.argsort(-sizes, kind="stable")
    large, small = order[:_PACKED_ONE_BY_ONE], order[_PACKED_ONE_BY_ONE:]
    block_of = np.zeros(len(sizes), np.int32)
    loads = [(0, block) for block in range(blocks)]
    for group in large.tolist():
        load, block = loads[0]
        block_of[group] = block
        heapq.heapreplace(loads, (load + int(sizes[group]), block))
    # The crumbs fill what room is left, in one sweep.
    room = np.cumsum([max(-(-len(groups) // blocks) - load, 0) for load, _ in loads])
    places = np.minimum(np.searchsorted(room, np.cumsum(sizes[small])), blocks - 1)
    block_of[small] = np.array([block for _, block in loads])[places]
    return block_of[groups]
