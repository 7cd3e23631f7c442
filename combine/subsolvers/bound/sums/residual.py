"""What is left of a formula when its sums are priced: its clauses, under other costs."""

import numpy as np

from combine.subsolvers.bound.sums.pricing import checked_pricing, cost_unit, rounded_up
from formula.linear.convert import clause_sides, formula_of_rows
from formula.linear.rows import Rows, some_rows
from formula.view import Keeps, View
from formula.weights import HARD
from sls_runtime.arrays import Flags, Floats, Ints

_WEIGHT_BITS = 24  # of its heaviest weight. The blocks would round more than that away.


def are_clauses(rows: Rows) -> Flags:
    return np.logical_and(*clause_sides(rows)) & (np.diff(rows.starts) > 0)


class Residual:
    """A model of the rows is one of `view`, and its cost there gives a bound on its true cost."""

    def __init__(self, view: View, rows: Rows, prices: Floats) -> None:
        is_clause = are_clauses(rows)
        pricing = checked_pricing(rows, np.where(is_clause, 0, prices))
        clauses, sizes = some_rows(rows, np.flatnonzero(is_clause)), np.abs(pricing.reduced_costs)
        heaviest = pricing.scale * int(np.append(clauses.under, clauses.over).max(initial=0))
        self._shift = max(max(heaviest, int(sizes.max())).bit_length() - _WEIGHT_BITS, 0)
        self._rows, self._total, self._scale = rows, pricing.total, pricing.scale
        self.unit = cost_unit(rows) * pricing.scale / 2**self._shift  # of cost, in its weights

        def scaled(weights: Ints) -> Ints:
            """Weights are only ever rounded down, so a bound stays one."""
            down = weights.astype(sizes.dtype) * pricing.scale >> self._shift
            return np.where(weights == HARD, HARD, down).astype(np.int64)

        costs = np.where(pricing.reduced_costs < 0, -1, 1) * (sizes >> self._shift).astype(np.int64)
        left = clauses._replace(
            under=scaled(clauses.under),
            over=scaled(clauses.over),
            costs=costs,
            constant=-int(np.minimum(costs, 0).sum()),
        )
        self.view = view.derived(formula_of_rows(left, has_weights=True), [], Keeps.NOTHING)

    def bound_from(self, own_bound: int) -> int:
        """Turn a bound on the cost in `view.formula` into one for the rows."""
        left = self.view.whole_cost(own_bound) << self._shift
        return rounded_up(self._rows, self._total + left, self._scale)
