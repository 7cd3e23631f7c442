"""The compact formula of each block."""

from dataclasses import dataclass, replace

import numpy as np

from formula.formula import Formula
from partition.partition import Partition, clauses_and_constraints, sums_of
from sls_runtime.arrays import Ints, group_by, starts_of
from sls_runtime.jit.decorators import kernel
from sls_runtime.jit.intrinsics import prefetch

_AHEAD = 12  # clauses


@dataclass(frozen=True)
class Block:
    """Clauses and sums renumbered onto the block's own variables, and then onto its ghosts."""

    formula: Formula
    variables: Ints  # for each zero-based local variable, the whole formula's
    owned: int  # how many of them are the block's own

    @property
    def ghosts(self) -> Ints:
        """Other blocks' variables that occur here."""
        return self.variables[self.owned :]


@kernel
def _renumber(literals: Ints, starts: Ints, clauses: Ints, names: Ints, copy: Ints) -> None:
    count = 0
    for number in range(len(clauses)):
        # A hidden block's clauses lie all over the formula.
        prefetch(starts, clauses[min(number + 2 * _AHEAD, len(clauses) - 1)])
        prefetch(literals, starts[clauses[min(number + _AHEAD, len(clauses) - 1)]])
        clause = clauses[number]
        for place in range(starts[clause], starts[clause + 1]):
            copy[count] = names[abs(literals[place]) - 1] * (1 - 2 * (literals[place] < 0))
            count += 1


class Splitter:
    """Makes blocks, each in time linear in its own size. Several threads may use it at once."""

    def __init__(self, partition: Partition) -> None:
        self._partition = partition
        self._inside, self._lengths = partition.inside, partition.formula.lengths
        self._place = np.empty(len(partition.block_of), np.int32)  # one-based, within its block
        for variables in partition.variables:
            self._place[variables] = np.arange(1, len(variables) + 1)
        cut = partition.formula.scopes.select(partition.cut)
        touches = partition.block_of[np.abs(cut.literals) - 1]
        clause_of = np.repeat(partition.cut, cut.lengths)
        self._touching = [np.unique(clause_of[at]) for at in group_by(touches, partition.count)]

    def alone(self, block: int) -> Block:
        """Return H_i: the clauses, sums and groups that lie within the block."""
        whole = self._partition.formula
        clauses, constraints = clauses_and_constraints(whole, self._inside[block])
        made = self._compact(block, clauses)
        if not len(constraints):
            return made
        sums = sums_of(whole, constraints)
        local = self._place[np.abs(sums.literals) - 1] * np.sign(sums.literals)
        return replace(made, formula=made.formula.with_table(replace(sums, literals=local)))

    def with_cut(self, block: int) -> Block:
        """Return H_i and then the cut clauses that touch the block."""
        self._partition.formula.only_clauses("a block with its cut")
        return self._compact(block, np.concatenate([self._inside[block], self._touching[block]]))

    def _compact(self, block: int, clauses: Ints) -> Block:
        partition, formula = self._partition, self._partition.formula.clause_part
        own, starts = partition.variables[block], starts_of(self._lengths[clauses])
        local = np.empty(starts[-1], np.int32)
        _renumber(formula.literals, formula.starts, clauses, self._place, local)
        inside = min(len(self._inside[block]), len(clauses))
        crossing = formula.select(clauses[inside:]).literals
        foreign = np.flatnonzero(partition.block_of[np.abs(crossing) - 1] != block)
        ghosts, places = np.unique(np.abs(crossing[foreign]) - 1, return_inverse=True)
        local[starts[inside] + foreign] = (len(own) + 1 + places) * np.sign(crossing[foreign])
        weights = None if formula.weights is None else formula.weights[clauses]
        compact = Formula(len(own) + len(ghosts), local, starts, weights, decimals=formula.decimals)
        return Block(compact, np.concatenate([own, ghosts]), len(own))


def cut_alone(partition: Partition) -> Block:
    """Return the intersection I, on the boundary variables."""
    part, boundary = partition.formula.select(partition.cut), partition.boundary
    local = (np.searchsorted(boundary, np.abs(part.literals) - 1) + 1) * np.sign(part.literals)
    formula = Formula(len(boundary), local.astype(np.int32), part.starts, part.weights)
    return Block(formula, boundary, len(boundary))
