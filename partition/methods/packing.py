"""Packing groups of vertices into blocks."""

import heapq

import numpy as np

from sls_runtime.arrays import Ints

_PACKED_ONE_BY_ONE = 10_000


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
