"""The linear program of the whole formula: how far it is solved, and when its bound is checked."""

import math

from combine.subsolvers.bound.sums.pricing import RowPricing, checked_pricing, cost_unit
from combine.subsolvers.bound.sums.program import LinearProgram
from formula.linear.rows import Rows

PASS_WORK_PER_ENTRY = 0.5  # of checking prices, making a view, or the like
# Until it is solved, it checks its bound once its work has doubled, and grown by so many passes.
_CHECK_SPACING = 3
_ROUGH_ERROR, _ROUGH_VIOLATION = 1e-4, 1e-2  # the error is a share of the bound
_FINE_ERROR, _FINE_VIOLATION = 1e-2, 1e-6  # the error is a share of the gap
_LEAST_ERROR = 0.01  # in units of cost
# After this work it counts as roughly solved in any case. Line planning needs the first part,
# and the second is some 100 iterations on a road network.
_ROUGH_WORK, _ROUGH_WORK_PER_ENTRY = 2_000_000, 2.5


class Root:
    """It is first solved roughly, for the dives. Then it goes on while that narrows the gap."""

    def __init__(self, rows: Rows, offset: int) -> None:
        """`offset` is what the user's costs are above the rows', so that errors can be shares."""
        self.rows, self.program = rows, LinearProgram(rows)
        self._offset, self._unit = offset, cost_unit(rows)
        self.pass_work = PASS_WORK_PER_ENTRY * (len(rows.variables) + rows.num_variables)
        self._rough_work = _ROUGH_WORK + _ROUGH_WORK_PER_ENTRY * len(rows.variables)
        self._checked_at, self._checked_bound = 0.0, -math.inf
        # When its work has doubled, it looks at how far the bound has risen.
        self._look_at, self._last_bound = self._rough_work, -math.inf
        self._reached = math.inf  # the least error that it has been asked for and has reached
        self.pricing: RowPricing | None = None  # the best, which has been checked
        self.is_rough = False  # it has been solved at least roughly

    @property
    def size(self) -> float:
        """Of the user's costs, as far as it knows."""
        bound = self.program.bound
        return max(abs(bound + self._offset) if math.isfinite(bound) else 0, self._unit)

    def _error_for(self, cost: int | None) -> float:
        rough = _ROUGH_ERROR * self.size
        if not self.is_rough:
            return max(rough, _LEAST_ERROR * self._unit)
        fine = rough if cost is None else min(rough, _FINE_ERROR * (cost - self.program.bound))
        return max(fine, _LEAST_ERROR * self._unit)

    def has_work(self, cost: int | None) -> bool:
        """`cost` is that of the best model, here and below."""
        return 2 * self._error_for(cost) < self._reached

    def advance(self, work: float, cost: int | None) -> float:
        """Go on for about so much work, and return the work done."""
        program, error, before = self.program, self._error_for(cost), self.program.work
        is_solved = program.solve(
            work, error, _FINE_VIOLATION if self.is_rough else _ROUGH_VIOLATION
        )
        if is_solved and self.is_rough:
            self._reached = error
        if is_look_due := program.work >= self._look_at:
            if program.bound - self._last_bound <= error:
                self._reached = 0
            self._look_at, self._last_bound = 2 * program.work, program.bound
        is_due = program.work >= 2 * self._checked_at + _CHECK_SPACING * self.pass_work
        if (is_solved or is_look_due or is_due) and program.bound > self._checked_bound:
            self._check()
            before -= self.pass_work
        self.is_rough |= is_solved or is_look_due
        return program.work - before

    def _check(self) -> None:
        new, old = checked_pricing(self.rows, self.program.prices), self.pricing
        if old is None or new.total * old.scale > old.total * new.scale:
            self.pricing = new
        self._checked_at, self._checked_bound = self.program.work, self.program.bound
