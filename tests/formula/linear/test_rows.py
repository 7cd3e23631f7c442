import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from formula.check import recount
from formula.formula import HARD, Formula
from formula.linear import tidying
from formula.linear.convert import fits_rows, rows_in, rows_of
from formula.linear.normal import normalised
from formula.linear.rows import columns_of, reach
from formula.view import View
from tests.drawn import formulas_with_sums, seeded


def assignments(count):
    return [np.array(each, np.int8) for each in itertools.product([0, 1], repeat=count)]


def cost_in(rows, values):
    """Return None if a hard side is missed."""
    cost = rows.constant + int(rows.costs @ values)
    for row in range(rows.num_rows):
        span = slice(rows.starts[row], rows.starts[row + 1])
        reached = int(rows.coefficients[span] @ values[rows.variables[span]])
        sides = (
            (rows.lows[row] - reached, rows.under[row]),
            (reached - rows.highs[row], rows.over[row]),
        )
        for miss, weight in sides:
            if miss > 0 and weight == HARD:
                return None
            if miss > 0:
                cost += weight * (miss if rows.is_per_unit[row] else 1)
    return cost


def cost_of_model(checked):
    return None if checked.violations else checked.cost


@seeded(150)
@given(formulas_with_sums(has_groups=False))
def test_rows_cost_what_the_formula_does(formula):
    rows = rows_of(formula)
    for values in assignments(formula.num_variables):
        assert cost_in(rows, values) == cost_of_model(recount(formula, values))
    least, most = reach(rows)
    is_filled = np.diff(rows.starts) > 0
    assert (rows.lows <= rows.highs).all() and rows.coefficients.all()
    assert ((rows.under == 0) == (rows.lows == least))[is_filled].all()
    assert ((rows.over == 0) == (rows.highs == most))[is_filled].all()


def assert_keeps_the_optimum(formula):
    view = normalised(View(formula, formula))
    rows, costs = rows_in(view), []
    for values in assignments(view.formula.num_variables):
        if (cost := cost_in(rows, values)) is not None:
            checked = view.check(values)
            assert not checked.violations and checked.cost <= view.whole_cost(cost)
            costs.append(view.whole_cost(cost))
    models = [recount(formula, values) for values in assignments(formula.num_variables)]
    models = [each for each in models if not each.violations]
    assert min(costs, default=None) == min((each.cost for each in models), default=None)
    for model in models:
        assert view.whole_cost(cost_in(rows, view.projected(model.values))) <= model.cost
    return view


@seeded(150)
@given(formulas_with_sums())
def test_the_normal_view_keeps_the_optimum(formula):
    assert_keeps_the_optimum(formula)


@seeded(150)
@given(st.data())
def test_folding_keeps_the_optimum(data):
    row = {variable: data.draw(st.integers(-3, 3)) for variable in (1, 2, 3)}
    objective = {variable: data.draw(st.integers(-5, 5)) for variable in row}
    rates = data.draw(st.tuples(st.integers(0, 3), st.integers(0, 3)))
    for variable in range(4, data.draw(st.integers(5, 8))):
        literal = variable * data.draw(st.sampled_from([1, -1]))
        row[literal] = data.draw(st.sampled_from([1, 1, 2, 4, 9, -1, -1, -2, -9]))
        objective[literal] = abs(row[literal]) * rates[row[literal] > 0]
        objective[literal] += data.draw(st.sampled_from([0, 0, 0, 1]))
    side = {
        data.draw(st.sampled_from(["at_least", "at_most", "exactly"])): data.draw(
            st.integers(-4, 6)
        )
    }
    formula = Formula.from_clauses([[1, 2, 3]]).with_sums([row], **side)
    assert_keeps_the_optimum(formula.with_objective(objective))


def test_slacks_in_powers_of_two_become_a_cost_for_each_unit():
    row = {1: 1, 2: 1, 3: 1, 4: 1, 5: 1, 6: 1, 7: 2, 8: -1, 9: -2}
    formula = Formula.from_clauses([[1, 2, 3, 4, 5]]).with_sums([row], exactly=2)
    view = assert_keeps_the_optimum(formula.with_objective({6: 100, 7: 200, 8: 1, 9: 2}))
    rows = rows_in(view)
    soft = np.flatnonzero(rows.is_per_unit)
    assert rows.variables.max() == 4 and not rows.costs.any()
    assert (rows.under[soft].tolist(), rows.over[soft].tolist()) == ([100], [1])


def test_a_large_slack_becomes_a_single_cost():
    formula = Formula.from_clauses([[-1, -2, -3]]).with_sums(
        [{1: 2, 2: 3, 3: 4, 4: 50}], at_least=6
    )
    sums = assert_keeps_the_optimum(formula.with_objective({4: 7})).formula.constraints
    assert [(each.literals, each.weight, each.per_unit) for each in sums] == [((1, 2, 3), 7, False)]


def test_sums_that_are_clauses_leave_no_sums():
    formula = Formula.from_clauses([]).with_sums([{1: 5, -2: 9}, {2: 2, 3: 2}], at_least=2)
    view = normalised(View(formula, formula))
    assert not view.formula.has_sums and sorted(view.formula) == [[1, -2], [2, 3]]


def test_two_inequalities_become_one_equality():
    formula = Formula.from_clauses([[3, 1, 2]]).with_sums([{1: -4, 2: -4, 3: -4}], at_least=-5)
    rows = rows_of(formula)
    assert (rows.lows.tolist(), rows.highs.tolist(), rows.coefficients.tolist()) == (
        [1],
        [1],
        [1] * 3,
    )


def test_columns_hold_the_same_entries():
    rows = rows_of(
        Formula.from_clauses([], 4).with_sums([{1: 2, 3: 3}, {3: 5, 1: 4, 2: 3}], exactly=5)
    )
    assert [each.tolist() for each in columns_of(rows)] == [
        [0, 1, 1, 0, 1],
        [2, 4, 3, 3, 5],
        [0, 2, 3, 5, 5],
    ]


@pytest.mark.parametrize(
    ("coefficient", "weight", "fits"),
    [(2**58, None, True), (2**59, None, False), (2**30, 2**31, False)],
)
def test_numbers_that_could_overflow_make_no_rows(coefficient, weight, fits):
    row = {1: coefficient, 2: coefficient}
    formula = Formula.from_clauses([]).with_sums(
        [row], at_most=3, weights=weight, per_unit=bool(weight)
    )
    assert fits_rows(formula) == fits


def test_a_slack_that_cannot_make_up_every_miss_stays():
    formula = Formula.from_clauses([[-1, -2], [-1, -3], [-2, -3]])
    formula = formula.with_sums([{1: 3, 2: 4, 3: 5, 4: 2}], at_least=6)
    view = assert_keeps_the_optimum(formula.with_objective({2: 9, 3: 9, 4: 7}))
    assert 3 in rows_in(view).variables


def test_rows_with_equal_hashes_are_no_twins(monkeypatch):
    monkeypatch.setattr(tidying, "_MIXERS", np.zeros(3, np.uint64))
    formula = Formula.from_clauses([[1, 2, 3]]).with_sums([[1, 2, 4]], at_most=1)
    assert rows_of(formula).num_rows == 2
