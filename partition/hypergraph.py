"""The variable hypergraph of a formula, without the degenerate parts that partitioners trip on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formula.formula import Formula
from formula.invert import inverted
from sls_runtime.arrays import Flags, Ints, starts_of
from sls_runtime.jit.decorators import kernel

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

    @cached_property
    def incidences(self) -> tuple[Ints, Ints]:
        """The edges of each vertex, end to end, and where each vertex's start."""
        return inverted(self.pins, self.starts, self.num_vertices)

    @property
    def degrees(self) -> Ints:
        return np.diff(self.incidences[1])

    def is_cut(self, blocks: Ints) -> Flags:
        """Tell for each edge whether it touches several blocks."""
        labels = blocks.astype(np.min_scalar_type(blocks.max()))[self.pins]
        changes = starts_of(labels[:-1] != labels[1:])
        return changes[self.starts[1:] - 1] > changes[self.starts[:-1]]

    def cut_fraction(self, blocks: Ints) -> float:
        return float(self.is_cut(blocks).mean())


@kernel
def _list_variables(literals: Ints, starts: Ints, last_seen: Ints, pins: Ints, sizes: Ints) -> int:
    count = 0
    for clause in range(len(sizes)):
        for place in range(starts[clause], starts[clause + 1]):
            variable = abs(literals[place]) - 1
            if last_seen[variable] != clause:
                last_seen[variable] = clause
                pins[count] = variable
                count += 1
                sizes[clause] += 1
    return count


def variable_sets(formula: Formula) -> tuple[Ints, Ints]:
    """Return the different zero-based variables of each clause, end to end, and their number."""
    pins, sizes = np.empty(len(formula.literals), np.int32), np.zeros(formula.num_clauses, np.int32)
    last_seen = np.full(formula.num_variables, -1, np.int32)
    return pins[: _list_variables(formula.literals, formula.starts, last_seen, pins, sizes)], sizes


def hypergraph_of(formula: Formula, longest: int = LONGEST_USEFUL_EDGE) -> Hypergraph:
    """Return an edge for each clause, sum or group of two to `longest` variables."""
    pins, sizes = variable_sets(formula.scopes)
    useful = (sizes >= 2) & (sizes <= longest)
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
