"""Survey propagation (Braunstein, Mézard and Zecchina 2005), for clauses of mixed lengths.

A clause's *survey* to one of its variables is the chance, over the clusters of models, that no
other variable satisfies the clause. What is stored is its complement, the *leave*. A literal's
*product*, of the leaves of its clauses, is the chance that none of them needs it. A variable that
is *held* stays in its clauses, and the product of its false literal has a minus sign.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import sls.surveys.batches as batches
from formula.index import Index
from sls.surveys.batches import TINY, Batches
from sls_runtime.arrays import Floats, Ints
from sls_runtime.jit.decorators import kernel, long_loops
from sls_runtime.parallel import in_parallel, parts_for, spans

_LONGEST = 64  # the surveys of a longer clause are as good as zero


@long_loops
def _apply_changes(own: Floats, other: Floats, before: Floats) -> None:
    for literal in range(len(own)):
        product = own[literal] * (other[literal] / before[literal])
        own[literal] = max(product, TINY) if before[literal] > 0 else min(product, -TINY)


@kernel
def _take_in(own: Floats, other: Floats, before: Floats) -> None:
    """Apply the factors by which another part has changed its copy of the products."""
    _apply_changes(own, other, before)


@dataclass
class _Part:
    """One thread's clauses."""

    groups: list[Batches]  # by length
    counts: list[int]  # of each group's batches that are in use
    products: Floats

    def sweep(self) -> None:
        for group, count in zip(self.groups, self.counts, strict=True):
            batches.sweep(group, count, self.products)

    def multiply_afresh(self) -> None:
        self.products[:] = 1
        for group, count in zip(self.groups, self.counts, strict=True):
            batches.multiply_afresh(group, count, self.products)


class Surveys:
    """Each thread sweeps a part of the clauses, with its own copy of the products.

    The copies are merged after each sweep, so the result does not depend on the threads' timing.
    """

    def __init__(
        self, index: Index, random: np.random.Generator, order: Ints | None = None
    ) -> None:
        """`order` lists the clauses so that those of one block lie together."""
        self._filler = 2 * index.num_variables
        clauses = np.arange(index.num_clauses) if order is None else order
        threads = parts_for(len(index.literals) // 2)
        self._parts = in_parallel(
            lambda part: self._new_part(index, *part),
            zip(np.array_split(clauses, threads), random.spawn(threads), strict=True),
        )
        self._merged = np.ones((self._filler + 2) * (threads > 1), np.float32)
        self._is_true = np.zeros(self._filler + 2, bool)
        self._is_true[self._filler] = True
        self.refresh()

    def _new_part(self, index: Index, clauses: Ints, random: np.random.Generator) -> _Part:
        firsts, groups = index.starts[clauses], []
        lengths = index.starts[clauses + 1] - firsts
        for length in np.flatnonzero(np.bincount(lengths)[: _LONGEST + 1]).tolist():
            rows = sliding_window_view(index.literals, length)[firsts[lengths == length]]
            groups.append(batches.new_batches(rows, self._filler, random))
        counts = [len(group.literals) for group in groups]
        return _Part(groups, counts, np.empty(self._filler + 2, np.float32))

    def _merge(self) -> None:
        def merge(span: tuple[int, int]) -> None:
            own, *others = (part.products[slice(*span)] for part in self._parts)
            merged = self._merged[slice(*span)]
            for other in others:
                _take_in(own, other, merged)
            for copy in (merged, *others):
                copy[:] = own

        if len(self._parts) > 1:
            in_parallel(merge, spans(len(self._merged), parts_for(len(self._merged) // 4)))

    def _mark(self, literals: Ints, sign: int) -> None:
        marked = np.copysign(self._parts[0].products[literals], sign)
        for part in self._parts:
            part.products[literals] = marked
        if len(self._merged):
            self._merged[literals] = marked

    def hold(self, literals: Ints) -> None:
        """Make these literals true. Their variables must be free."""
        self._is_true[literals] = True
        self._mark(literals ^ 1, -1)

    def release(self, variables: Ints) -> None:
        literals = np.concatenate([2 * variables, 2 * variables + 1])
        self._is_true[literals] = False
        self._mark(literals, 1)

    def drop_satisfied(self) -> None:
        """Forget the clauses that held literals satisfy. Those may then not be released."""

        def drop(part: _Part) -> None:
            part.counts = [
                batches.drop_satisfied(group, count, self._is_true, self._filler)
                for group, count in zip(part.groups, part.counts, strict=True)
            ]

        in_parallel(drop, self._parts)
        self.refresh()

    def refresh(self) -> None:
        """Multiply the products afresh, since rounding adds up in them."""
        in_parallel(_Part.multiply_afresh, self._parts)
        self._merged[:] = 1
        self._merge()
        self._mark(np.flatnonzero(self._is_true) ^ 1, -1)

    def sweep(self) -> float:
        """Update every survey once, and return the root of their mean squared move."""
        in_parallel(_Part.sweep, self._parts)
        self._merge()
        moved, surveys = 0.0, 1
        for part in self._parts:
            for group, count in zip(part.groups, part.counts, strict=True):
                moved += float(group.moved.sum())
                surveys += count * group.own.size
                group.moved[:] = 0
        return float(np.sqrt(moved / surveys))

    def forced(self, variables: Ints) -> tuple[Floats, Floats]:
        """Return the shares of the clusters that force each variable true, and false."""
        pairs = self._parts[0].products.reshape(-1, 2).take(variables, axis=0)
        positive, negative = np.minimum(np.abs(pairs.T, order="C"), 1)
        both = positive * negative
        total = positive + negative - both
        return (negative - both) / total, (positive - both) / total
