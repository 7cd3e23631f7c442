"""The call into KaHyPar. It runs only in a child process."""

from collections.abc import Sequence
from pathlib import Path

import kahypar


def split(
    pins: Sequence[int],
    starts: Sequence[int],
    vertices: str,
    blocks: str,
    imbalance: str,
    seed: str,
) -> list[int]:
    graph = kahypar.Hypergraph(
        int(vertices), len(starts) - 1, list(starts), list(pins), int(blocks)
    )
    context = kahypar.Context()
    context.loadINIconfiguration(str(Path(__file__).with_name("kahypar.ini")))
    context.setK(int(blocks))
    context.setEpsilon(float(imbalance))
    context.setSeed(int(seed))
    context.suppressOutput(True)
    kahypar.partition(graph, context)
    return [graph.blockID(vertex) for vertex in range(int(vertices))]
