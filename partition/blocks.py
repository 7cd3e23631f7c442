"""The compact formula of each block."""

from dataclasses import dataclass

import numpy as np

from formula.arrays import Ints, group_by
from formula.formula import Formula
from partition.partition import Partition


@dataclass(frozen=True)
class Block:
    """Clauses renumbered onto the block's own variables, and then onto its ghosts."""

    formula: Formula
    variables: Ints  # for each zero-based local variable, the whole formula's
    owned: int  # how many of them are the block's own

    @property
    def ghosts(self) -> Ints:
        """Other blocks' variables that occur here."""
        return self.variables[self.owned :]


class Splitter:
    """Makes blocks, each in time linear in its own size. Several threads may use it at once."""

    def __init__(self, partition: Partition) -> None:
        self._partition = partition
        self._inside = partition.inside
        self._place = np.empty(len(partition.block_of), np.int32)  # one-based, within its block
        for variables in partition.variables:
            self._place[variables] = np.arange(1, len(variables) + 1)
        cut = partition.formula.select(partition.cut)
        touches = partition.blocks_of(cut.literals)
        clause_of = np.repeat(partition.cut, cut.lengths)
        self._touching = [np.unique(clause_of[at]) for at in group_by(touches, partition.count)]

    def alone(self, block: int) -> Block:
        """Return H_i: the clauses that lie within the block."""
        return self._compact(block, self._inside[block])

    def with_cut(self, block: int) -> Block:
        """Return H_i and then the cut clauses that touch the block."""
        return self._compact(block, np.concatenate([self._inside[block], self._touching[block]]))

    def _compact(self, block: int, clauses: Ints) -> Block:
        partition = self._partition
        part, own = partition.formula.select(clauses), partition.variables[block]
        variables = np.abs(part.literals) - 1
        local = self._place[variables]
        cut_start = part.starts[len(self._inside[block])]
        foreign = cut_start + np.flatnonzero(partition.block_of[variables[cut_start:]] != block)
        ghosts, ghost_places = np.unique(variables[foreign], return_inverse=True)
        local[foreign] = len(own) + 1 + ghost_places
        local *= np.sign(part.literals)
        formula = Formula(len(own) + len(ghosts), local, part.starts, part.weights)
        return Block(formula, np.concatenate([own, ghosts]), len(own))
