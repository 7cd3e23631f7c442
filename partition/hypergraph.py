"""The variable hypergraph of a formula, without the degenerate parts that partitioners trip on."""

from dataclasses import dataclass

import numpy as np

from formula.arrays import Ints, starts_of
from formula.formula import Formula

# A clause this long is cut by any partition worth having, and makes partitioners quadratic.
LONGEST_USEFUL_EDGE = 1000


@dataclass(frozen=True)
class Hypergraph:
    """Every edge has two or more pins, all different, and every vertex is in some edge."""

    variables: Ints  # the zero-based variable of each vertex
    pins: Ints  # int32 vertices, edge after edge
    starts: Ints  # int32, by edge, into `pins`

    @property
    def num_vertices(self) -> int:
        return len(self.variables)

    @property
    def num_edges(self) -> int:
        return len(self.starts) - 1


def variable_sets(formula: Formula) -> tuple[Ints, Ints]:
    """Return the different zero-based variables of each clause, end to end, and their number."""
    clause_of = np.repeat(np.arange(formula.num_clauses, dtype=np.int64), formula.lengths)
    pairs = np.sort(clause_of << 32 | (np.abs(formula.literals) - 1))
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    return pairs.astype(np.int32), np.bincount(pairs >> 32, minlength=formula.num_clauses)


def hypergraph_of(formula: Formula) -> Hypergraph:
    pins, sizes = variable_sets(formula)
    useful = (sizes >= 2) & (sizes <= LONGEST_USEFUL_EDGE)
    pins = pins[np.repeat(useful, sizes)]
    used = np.zeros(formula.num_variables, bool)
    used[pins] = True
    vertex_of = np.cumsum(used, dtype=np.int32) - 1
    return Hypergraph(np.flatnonzero(used), vertex_of[pins], starts_of(sizes[useful]))


def blocks_of_variables(graph: Hypergraph, blocks: Ints, count: int, num_variables: int) -> Ints:
    """Extend the vertices' blocks to all variables. Those outside the graph fill small blocks."""
    block_of = np.full(num_variables, -1, np.int32)
    block_of[graph.variables] = blocks
    room = np.maximum(-(-num_variables // count) - np.bincount(blocks, minlength=count), 0)
    block_of[block_of < 0] = np.repeat(np.arange(count), room)[: num_variables - len(blocks)]
    return block_of
