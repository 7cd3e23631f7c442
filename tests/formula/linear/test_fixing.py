import numpy as np
from hypothesis import given

from formula.formula import Formula
from formula.linear.convert import rows_of
from formula.linear.fixing import forced_by_rows, reduced_rows
from formula.values import UNSET
from tests.drawn import formulas_with_sums, seeded
from tests.formula.linear.test_rows import assignments, cost_in

EMPTY = Formula.from_clauses([])


def costs_of(rows):
    costs = ((tuple(each), cost_in(rows, each)) for each in assignments(rows.num_variables))
    return {values: cost for values, cost in costs if cost is not None}


@seeded(200)
@given(formulas_with_sums(has_groups=False))
def test_fixing_keeps_the_optimum(formula):
    rows = rows_of(formula)
    costs, forced, reduction = costs_of(rows), forced_by_rows(rows), reduced_rows(rows)
    if forced is None or reduction is None:
        assert not costs
        return
    assert all(((forced == UNSET) | (forced == model)).all() for model in costs)
    rest, fixed = reduction
    after = costs_of(rest)
    assert min(after.values(), default=None) == min(costs.values(), default=None)
    for values, cost in after.items():
        assert costs[tuple(np.where(fixed == UNSET, values, fixed))] == cost


def test_propagation_goes_from_row_to_row():
    formula = EMPTY.with_sums([{1: 5, 2: 1, 3: 1}], at_least=4)
    formula = formula.with_sums([{1: 4, 4: 3, 5: 1, 6: 1}], at_most=5)
    formula = formula.with_sums([[4, 7, 8]], exactly=2)
    assert forced_by_rows(rows_of(formula)).tolist() == [1, UNSET, UNSET, 0, UNSET, UNSET, 1, 1]
    assert forced_by_rows(rows_of(formula.with_clauses([[-7, -8]]))) is None


def test_a_variable_that_only_hurts_is_false():
    formula = EMPTY.with_sums([{1: 2, 2: 3, 3: 4}], at_most=5).with_objective({1: 1, 2: -1, 3: -1})
    assert reduced_rows(rows_of(formula))[1].tolist() == [0, UNSET, UNSET]
