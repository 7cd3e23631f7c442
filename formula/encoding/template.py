"""The clauses of one shape of constraint, which serve all constraints of that shape."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from sls_runtime.arrays import Ints, starts_of

Clause: TypeAlias = Sequence[int]


class Clauses(NamedTuple):
    """Clauses in flat arrays."""

    literals: Ints
    lengths: Ints

    @classmethod
    def of(cls, clauses: Sequence[Clause]) -> "Clauses":
        literals = np.fromiter(itertools.chain.from_iterable(clauses), np.int32)
        return cls(literals, np.fromiter(map(len, clauses), np.int32, len(clauses)))

    @classmethod
    def joined(cls, parts: Sequence["Clauses"]) -> "Clauses":
        none = np.empty(0, np.int32)
        return cls(
            np.concatenate([none, *(part.literals for part in parts)]),
            np.concatenate([none, *(part.lengths for part in parts)]),
        )

    def clauses(self) -> list[list[int]]:
        literals = self.literals.tolist()
        return [literals[a:b] for a, b in itertools.pairwise(starts_of(self.lengths).tolist())]


class Template(NamedTuple):
    """The first variables stand for the constraint's literals, and the others are auxiliary.

    The definitions can be satisfied whatever the literals are. Unit propagation from the literals,
    with all other auxiliary variables false, does that and leaves the fewest goals false.
    """

    top: int  # the largest variable
    definitions: Clauses
    goals: Clauses  # all can hold exactly if the constraint does
    units: Sequence[int] | None = None  # for a cost per unit: how many each false goal stands for
