"""The call into KaHyPar. It runs only in a child process."""

from array import array
from pathlib import Path

import kahypar


class KaHyPar:
    def split(
        self, pins: bytes, starts: bytes, vertices: int, blocks: int, imbalance: float, seed: int
    ) -> bytes:
        """The arrays are of int32."""
        ends = array("i", starts).tolist()
        graph = kahypar.Hypergraph(vertices, len(ends) - 1, ends, array("i", pins).tolist(), blocks)
        context = kahypar.Context()
        context.loadINIconfiguration(str(Path(__file__).with_name("kahypar.ini")))
        context.setK(blocks)
        context.setEpsilon(imbalance)
        context.setSeed(seed)
        context.suppressOutput(True)
        kahypar.partition(graph, context)
        return array("i", map(graph.blockID, range(vertices))).tobytes()
