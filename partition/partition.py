"""A partition of a formula's variables, and what it does to the clauses (Li 1.3).

Each clause, sum and group is an *edge*. Edges are numbered as in `Formula.scopes`: the clauses
come first, so without sums an edge is a clause.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formula.constraints.table import Sums
from formula.formula import Formula
from formula.invert import inverted
from sls_runtime.arrays import Ints, group_by, take_rows
from sls_runtime.jit.decorators import kernel
from sls_runtime.jit.integers import as_int64
from sls_runtime.parallel import in_parallel, parts_for, spans


@kernel
def _classify(literals: Ints, starts: Ints, block_of: Ints, cut: int, found: Ints) -> None:
    for clause in range(len(found)):
        first, last = as_int64(starts[clause]), as_int64(starts[clause + 1])
        block = block_of[abs(literals[first]) - 1] if first < last else 0
        differs = False
        for place in range(first + 1, last):
            differs |= block_of[abs(literals[place]) - 1] != block
        found[clause] = cut if differs else block


@dataclass(frozen=True, eq=False)
class Partition:
    formula: Formula
    block_of: Ints  # int32, by zero-based variable
    count: int  # of blocks, some of which may be empty
    method: str

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.block_of, minlength=self.count)

    @cached_property
    def variables(self) -> list[Ints]:
        """The zero-based variables of each block, ascending."""
        return group_by(self.block_of, self.count)

    @cached_property
    def edge_blocks(self) -> Ints:
        """The block that each edge lies in, or `count` for an edge in the cut."""
        scopes = self.formula.scopes
        found = np.empty(scopes.num_clauses, np.int32)
        literals, starts = scopes.literals, scopes.starts

        def classify(span: tuple[int, int]) -> None:
            _classify(literals, starts[span[0] :], self.block_of, self.count, found[slice(*span)])

        in_parallel(classify, spans(len(found), parts_for(len(found))))
        return found

    @cached_property
    def inside(self) -> list[Ints]:
        """The edges of each block: Li's H_i."""
        edges, starts = inverted(
            self.edge_blocks,
            np.arange(len(self.edge_blocks) + 1, dtype=np.int32),
            self.count + 1,
        )
        return np.split(edges, starts[1:-1])[:-1]

    @cached_property
    def cut(self) -> Ints:
        """The edges that touch several blocks: Li's intersection I."""
        return np.flatnonzero(self.edge_blocks == self.count)

    @property
    def cut_share(self) -> float:
        return len(self.cut) / max(len(self.edge_blocks), 1)

    @cached_property
    def boundary(self) -> Ints:
        """The zero-based variables of the cut, ascending."""
        on_cut = np.zeros(self.formula.num_variables + 1, bool)
        on_cut[np.abs(self.formula.scopes.select(self.cut).literals)] = True
        return np.flatnonzero(on_cut[1:])

    @property
    def imbalance(self) -> float:
        """By how much the largest block exceeds an even share, as KaHyPar defines it."""
        even = -(-len(self.block_of) // self.count)
        return float(self.sizes.max() / even - 1) if even else 0.0

    @property
    def edge_word(self) -> str:
        """What users call its edges."""
        return "clauses and sums" if self.formula.has_sums else "clauses"

    def __str__(self) -> str:
        cut = f"{len(self.cut)} of {len(self.edge_blocks)} {self.edge_word} cut"
        return f"{self.count} blocks ({self.method}), {cut}"


def clauses_and_constraints(formula: Formula, edges: Ints) -> tuple[Ints, Ints]:
    """Return the zero-based clauses among some ascending edges, and the sums and groups."""
    clauses, others = np.split(edges, [np.searchsorted(edges, formula.num_clauses)])
    return clauses, others - formula.num_clauses


def sums_of(formula: Formula, constraints: Ints) -> Sums:
    """Return the table of some sums and groups. A group has several rows."""
    sums = formula.sums
    rows, _ = take_rows(
        np.arange(sums.num_rows), np.append(sums.firsts, sums.num_rows), constraints
    )
    return sums.select(rows)


def from_sizes(formula: Formula, sizes: Sequence[int], method: str) -> Partition:
    """Give each block the next run of variables."""
    block_of = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    return Partition(formula, block_of, len(sizes), method)


def by_index(formula: Formula, blocks: int) -> Partition:
    """Split the variables into equal runs, as Li does with uniform formulas (4.8.7)."""
    ends = np.arange(blocks + 1) * formula.num_variables // blocks
    return from_sizes(formula, np.diff(ends).tolist(), "index")
