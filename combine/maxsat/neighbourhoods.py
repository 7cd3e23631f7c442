"""Three ways to choose the variables that large-neighbourhood search sets free."""

import numpy as np

from formula.check import false_clauses
from formula.formula import Formula
from formula.index import Index, degrees, index_of
from formula.values import Values
from partition.hypergraph import hypergraph_of
from partition.methods.spectral import Spectrum
from sls_runtime.arrays import Ints, group_by, take_rows
from sls_runtime.halt import Halt

_ROOM = 1.3  # by which a block may exceed an even share


def clauses_of(index: Index, variables: Ints) -> Ints:
    return np.unique(take_rows(index.occurrences, index.occurrence_starts[::2], variables)[0])


def of_partition(
    formula: Formula, size: int, random: np.random.Generator, halt: Halt
) -> list[Ints]:
    """Return the blocks of a new partition. Each has other boundaries than the one before."""
    index, graph = index_of(formula), hypergraph_of(formula)
    blocks: list[Ints] = []
    if graph.num_edges:
        count = -(-graph.num_vertices // size)
        spectrum = Spectrum(graph, int(random.integers(2**31)), halt)
        block_of = spectrum.blocks(count, int(_ROOM * size))
        blocks = [graph.variables[places] for places in group_by(block_of, count)]
    outside = np.setdiff1d(np.flatnonzero(degrees(index)), graph.variables)
    blocks += np.array_split(outside, len(outside) // size + 1)
    return [blocks[place] for place in random.permutation(len(blocks)) if len(blocks[place])]


def at_random(formula: Formula, size: int, random: np.random.Generator) -> list[Ints]:
    variables = random.permutation(np.flatnonzero(degrees(index_of(formula))))
    return np.array_split(variables, -(-len(variables) // size))


def grown(formula: Formula, size: int, random: np.random.Generator, values: Values) -> list[Ints]:
    """Return one neighbourhood, grown breadth first around a false clause."""
    index = index_of(formula)
    clauses = random.choice(false_clauses(formula, values), 1)
    is_in, found = np.zeros(formula.num_variables, bool), 0
    while found < size:
        near = np.unique(take_rows(index.literals, index.starts, clauses)[0] >> 1)
        fresh = random.permutation(near[~is_in[near]])[: size - found]
        if not len(fresh):
            break
        is_in[fresh], found, clauses = True, found + len(fresh), clauses_of(index, fresh)
    return [np.flatnonzero(is_in)]
