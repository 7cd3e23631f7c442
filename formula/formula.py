"""The immutable formula."""

import itertools
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from formula.limits import MAX_LITERALS, MAX_VARIABLES
from sls_runtime.arrays import Ints, take_rows
from sls_runtime.errors import InputError

HARD = -1  # the weight of a hard clause


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """Clauses as they were written, with their repeats and tautologies, in flat arrays.

    Make one with `pipeline.read` or `Formula.from_clauses`. It can be shared between threads.
    """

    num_variables: int
    literals: Ints  # int32, signed and one-based, clause after clause
    starts: Ints  # int32: clause c is literals[starts[c] : starts[c + 1]]
    weights: NDArray[np.int64] | None = None  # by clause, or HARD; None unless this is MaxSAT
    block_sizes: tuple[int, ...] | None = None  # the file's partition, into runs of variables
    warnings: tuple[str, ...] = ()  # what was doubtful in the file

    def __post_init__(self) -> None:
        for values in (self.literals, self.starts, self.weights):
            if values is not None:
                values.flags.writeable = False

    @classmethod
    def from_clauses(cls, clauses: Iterable[Iterable[int]], num_variables: int = 0) -> "Formula":
        """Collect clauses of signed, one-based integers."""
        flat, starts = array("i"), array("i", [0])
        try:
            for clause in clauses:
                if isinstance(clause, str | bytes):
                    raise TypeError
                flat.extend(iter(clause))
                starts.append(len(flat))
        except TypeError as error:
            raise InputError(
                f"clause {len(starts)} is not an iterable of integers; write [[1, -2], [2, 3]]"
            ) from error
        except OverflowError:
            raise InputError(
                f"clause {len(starts)} is past the limit of {MAX_VARIABLES} variables "
                f"or {MAX_LITERALS} literals"
            ) from None
        literals = np.array(flat, np.int32)
        if not literals.all():
            number = np.searchsorted(starts, np.argmin(literals != 0), side="right")
            raise InputError(f"clause {number} holds 0, which is no literal; leave it out")
        largest = max(num_variables, int(literals.max(initial=0)), -int(literals.min(initial=0)))
        if largest > MAX_VARIABLES:
            raise InputError(f"variable {largest} is past the limit of {MAX_VARIABLES}")
        return cls(largest, literals, np.array(starts, np.int32))

    @property
    def num_clauses(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def longest(self) -> int:
        return int(self.lengths.max(initial=0))

    @cached_property
    def total_weight(self) -> int:
        """Of the soft clauses; without weights, the number of clauses."""
        if self.weights is None:
            return self.num_clauses
        return int(self.weights[self.weights != HARD].sum(dtype=np.uint64))

    def select(self, clauses: Ints) -> "Formula":
        """Return the formula of some of the clauses, on the same variables."""
        literals, starts = take_rows(self.literals, self.starts, clauses)
        weights = None if self.weights is None else self.weights[clauses]
        return Formula(self.num_variables, literals, starts, weights, self.block_sizes)

    def __iter__(self) -> Iterator[list[int]]:
        for start, end in itertools.pairwise(self.starts):
            yield self.literals[start:end].tolist()

    def __repr__(self) -> str:
        return f"<Formula: {self.num_variables} variables, {self.num_clauses} clauses>"
