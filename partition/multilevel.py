"""Partitioning with KaHyPar, which holds the GIL, can crash and can stall: so, in a child."""

import time

import numpy as np

from partition.hypergraph import Hypergraph
from sls_runtime.arrays import Ints
from sls_runtime.child import ChildError, call_in_child
from sls_runtime.halt import Halt

_SEEDS = 2**31 - 1


def kahypar_blocks(
    graph: Hypergraph, blocks: int, imbalance: float, seed: int, seconds: float, halt: Halt
) -> Ints:
    """Return the block of each vertex, or raise ChildError."""
    if blocks == 1 or graph.num_vertices <= blocks:  # which covers a graph without edges
        return np.arange(graph.num_vertices, dtype=np.int32) % blocks
    deadline = time.monotonic() + seconds

    def give_up() -> str | None:
        halt.check()
        return f"ran out of time after {seconds:.1f} s" if time.monotonic() > deadline else None

    arguments = [str(value) for value in (graph.num_vertices, blocks, imbalance, seed % _SEEDS)]
    found = call_in_child(
        "partition.kahypar_child:split", arguments, [graph.pins, graph.starts], give_up
    )
    if len(found) != graph.num_vertices or found.min() < 0 or found.max() >= blocks:
        raise ChildError("gave no valid partition")
    return found
