"""Partitioning with KaHyPar, which holds the GIL, can crash and can stall: so, in a child."""

import contextlib
import time

import numpy as np

from partition.hypergraph import Hypergraph
from sls_runtime.arrays import Floats, Ints
from sls_runtime.child import Child, ChildError
from sls_runtime.halt import Halt

_SEEDS = 2**31 - 1
# KaHyPar's time grows with the pairs of pins that share an edge. On assignment problems it took
# seconds for 7 million pairs, and minutes for 52 million.
_FREE_PAIRS = 1_000_000
_PAIRS_PER_PIN = 50


def affordable_length(graph: Hypergraph) -> int | None:
    """Return the length of the longest edges that KaHyPar should get, or None if it can get all."""
    counts = np.bincount(np.diff(graph.starts))
    pairs = np.cumsum(counts * np.arange(len(counts)) ** 2)
    most = max(_FREE_PAIRS, _PAIRS_PER_PIN * len(graph.pins))
    longest = int(np.searchsorted(pairs, most, side="right")) - 1
    return longest if longest < len(counts) - 1 else None


def kahypar_blocks(
    graph: Hypergraph,
    blocks: int,
    imbalance: float,
    seed: int,
    seconds: float,
    halt: Halt,
    is_strong: bool = False,
    weights: Floats | None = None,
) -> Ints:
    """Return the block of each vertex, or raise ChildError. `weights` are by edge, from 1."""
    if blocks == 1 or graph.num_vertices <= blocks:  # which covers a graph without edges
        return np.arange(graph.num_vertices, dtype=np.int32) % blocks
    deadline = time.monotonic() + seconds
    arrays = (graph.pins.astype(np.int32).tobytes(), graph.starts.astype(np.int32).tobytes())
    with contextlib.closing(Child("partition.methods.kahypar_child:KaHyPar")) as child:
        settings = blocks, float(imbalance), seed % _SEEDS, is_strong
        by_edge = [] if weights is None else weights.round().astype(int).tolist()
        child.send("split", *arrays, graph.num_vertices, *settings, by_edge)
        answer = child.wait(lambda: halt.requested or time.monotonic() > deadline)
    if answer is None:
        halt.check()
        raise ChildError(f"ran out of time after {seconds:.1f} s")
    found = np.frombuffer(answer, np.int32)
    if len(found) != graph.num_vertices or found.min() < 0 or found.max() >= blocks:
        raise ChildError("gave no valid partition")
    return found
