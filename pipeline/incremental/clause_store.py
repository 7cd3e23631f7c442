"""What an incremental solver has been told, from which a run or a new backend can start."""

import operator
from array import array
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from formula.constraints.kinds import Sum
from formula.constraints.limits import MAX_VARIABLES
from sls_runtime.errors import InputError

if TYPE_CHECKING:
    from formula.formula import Formula


def checked_literals(given: Iterable[int]) -> tuple[list[int], int]:
    """Return the literals as Python's integers, and their largest variable."""
    literals = list(map(operator.index, given))
    if not all(literals):
        raise InputError("0 is no literal; number the variables from 1, and leave out a final 0")
    largest = max(map(abs, literals)) if literals else 0
    if largest > MAX_VARIABLES:
        raise InputError(f"variable {largest} is past the limit of {MAX_VARIABLES}")
    return literals, largest


class ClauseStore:
    """Each field changes by one call into C, so that no exception can leave half a clause."""

    def __init__(self) -> None:
        self.numbers = array("i")  # the clauses, each ending in 0
        self.sums: list[tuple[Sum, slice]] = []  # each with the numbers that encode it
        self.phases: dict[int, int] = {}  # by variable, the literal to try first
        self.num_variables = 0  # counts those that are in no clause too

    def __iter__(self) -> Iterator[list[int]]:
        clause: list[int] = []
        for number in self.numbers:
            if number:
                clause.append(number)
            else:
                yield clause
                clause = []

    def as_formula(self) -> "Formula":
        """Return it with the sums themselves. Their auxiliary variables then occur nowhere."""
        import numpy as np

        from formula.formula import Formula, with_stated

        is_own = np.ones(len(self.numbers), bool)
        for _, encoding in self.sums:
            is_own[encoding] = False
        numbers = np.array(self.numbers, np.int32)[is_own]
        ends = np.flatnonzero(numbers == 0)
        starts = np.append(0, ends - np.arange(len(ends))).astype(np.int32)
        formula = Formula(self.num_variables, numbers[numbers != 0], starts)
        return with_stated(formula, [each for each, _ in self.sums])
