"""Keeping the auxiliary variables of a `Solver`'s encodings apart from the user's."""

import bisect
from array import array
from collections.abc import Iterable
from typing import TYPE_CHECKING

from formula.constraints.kinds import Sum
from pipeline.incremental.clause_store import checked_literals
from pipeline.incremental.in_process import InProcessSolver

if TYPE_CHECKING:
    from formula.encoding.encoder import Encoder


class UserVariables:
    """An auxiliary variable takes the next free number, which the user may want later.

    So from the first one on, the user's new variables have other numbers inside the solver.
    """

    def __init__(self, solver: InProcessSolver) -> None:
        self._solver = solver
        self._inner: array[int] | None = None  # by the user's variable, ascending from 0
        self._encoder: Encoder | None = None

    def count(self) -> int:
        return self._solver.nof_vars() if self._inner is None else len(self._inner) - 1

    def inward(self, given: Iterable[int]) -> Iterable[int]:
        """Return the user's literals as the solver knows them."""
        if (inner := self._inner) is None:
            return given
        literals, largest = checked_literals(given)
        if (more := largest + 1 - len(inner)) > 0:
            top = self._solver.store.num_variables
            self._solver.declared([top + more])
            inner.extend(range(top + 1, top + more + 1))
        return [inner[literal] if literal > 0 else -inner[-literal] for literal in literals]

    def outward(self, literals: list[int]) -> list[int]:
        """Return the solver's literals as the user knows them, without the auxiliary ones."""
        if (inner := self._inner) is None:
            return literals
        places = ((bisect.bisect(inner, abs(literal)) - 1, literal) for literal in literals)
        return [v if literal > 0 else -v for v, literal in places if inner[v] == abs(literal)]

    def model(self, model: list[int]) -> list[int]:
        """This is `outward` for a literal of each variable, and much faster."""
        if (inner := self._inner) is None:
            return model
        known = inner[1 : bisect.bisect(inner, len(model))]
        return [v if model[number - 1] > 0 else -v for v, number in enumerate(known, 1)]

    def add_sum(self, constraint: Sum) -> bool:
        """Add a hard sum, wholly or not at all. Return False if that plainly refutes all."""
        from formula.encoding.encoder import Encoder

        solver = self._solver
        inner = constraint._replace(
            literals=tuple(solver.declared(self.inward(constraint.literals)))
        )
        encoder = self._encoder = self._encoder or Encoder()
        top = encoder.top = solver.store.num_variables
        clauses = encoder.hard_clauses(inner, f"the constraint {constraint}")
        if self._inner is None and encoder.top > top:
            self._inner = array("i", range(top + 1))
        size = len(solver.store.numbers)
        try:
            holds = all([solver.add_clause(clause) for clause in clauses])  # noqa: C419
            solver.store.sums.append((inner, slice(size, len(solver.store.numbers))))
            return holds
        except BaseException:
            solver.take_back(size)
            raise
