"""Prices on rows, their checker and what follows from them, beside brute force and scipy."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import linprog

from combine.incumbent import Candidate, WrongAnswerError
from combine.subsolvers.bound.sums.check import check_prices
from combine.subsolvers.bound.sums.cores import with_reduced_costs
from combine.subsolvers.bound.sums.diving import Model
from combine.subsolvers.bound.sums.narrowing import fixed_by_prices
from combine.subsolvers.bound.sums.pricing import checked_pricing
from combine.subsolvers.bound.sums.program import LinearProgram
from combine.subsolvers.bound.sums.propagation import Propagator
from combine.subsolvers.bound.sums.residual import Residual
from formula.formula import Formula
from formula.linear.convert import rows_in, rows_of
from formula.linear.rows import columns_of
from formula.values import UNSET
from formula.view import View
from tests.drawn import formulas_with_sums, seeded
from tests.formula.linear.test_fixing import costs_of

EMPTY = Formula.from_clauses([])
PRICES = st.sampled_from([0, 0, 1, -1]).flatmap(
    lambda sign: st.sampled_from([1e-7, 0.3, 1, 2.5, 7, 1e30]).map(lambda size: sign * size)
)


def drawn_prices(data, rows):
    return np.array([data.draw(PRICES) for _ in range(rows.num_rows)], float)


def solved(rows):
    program = LinearProgram(rows)
    program.solve(1e6, 1e-4, 1e-6)
    return program


@seeded(120)
@given(formulas_with_sums(has_groups=False), st.data())
def test_any_prices_give_a_bound_and_fix_no_better_model_away(formula, data):
    rows = rows_of(formula)
    costs = costs_of(rows)
    for prices in (drawn_prices(data, rows), solved(rows).prices):
        pricing = checked_pricing(rows, prices)
        assert not costs or (pricing.bound <= min(costs.values()) and not pricing.refutes)
        for model, cost in list(costs.items())[:: len(costs) // 4 + 1]:
            is_fixed = fixed_by_prices(pricing, Model(np.array(model), cost))
            better = [other for other in costs if costs[other] < cost]
            assert all((np.array(other) == model)[is_fixed].all() for other in better)


@seeded(80)
@given(formulas_with_sums(has_groups=False).filter(lambda it: it.weights is not None), st.data())
def test_a_model_s_cost_in_the_residual_bounds_its_true_cost(formula, data):
    view = View(formula, formula)
    rows = rows_in(view)
    residual = Residual(view, rows, drawn_prices(data, rows))
    assert not residual.view.formula.has_sums
    for model, cost in costs_of(rows).items():
        left = Candidate.counted(residual.view, np.array(model, np.int8), None)
        assert left.is_model and residual.bound_from(left.cost) <= cost


@seeded(80)
@given(formulas_with_sums(has_groups=False), st.integers(1, 7))
@example(EMPTY.with_sums([[1, 2, 3, 4]], at_least=2).with_sums([[3, 4, 5, 6]], at_most=2), 3)
def test_reduced_costs_keep_the_models_and_their_differences_in_cost(formula, price):
    rows = rows_of(formula)
    pricing = checked_pricing(rows, np.where(rows.under != 0, 1.0, -1.0) * price)
    costs = costs_of(rows)
    reduced = costs_of(with_reduced_costs(rows, (pricing.prices / pricing.scale).astype(float)))
    assert costs.keys() == reduced.keys()
    shifts = [reduced[model] / 1024 - costs[model] for model in costs]
    assert not shifts or np.ptp(shifts) < 0.01


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_that_of_the_linear_program(seed):
    random, variables = np.random.default_rng(seed), range(1, 301)
    matrix = random.integers(-5, 30, (12, 300)) * (random.random((12, 300)) < 0.4)
    sides, costs = matrix @ (random.random(300) < 0.2), random.integers(-1000, 9000, 300)
    sums = [dict(zip(variables, row, strict=True)) for row in matrix.tolist()]
    formula = EMPTY.with_sums(sums[:4], exactly=sides[:4].tolist())
    formula = formula.with_sums(sums[4:], at_least=sides[4:].tolist())
    formula = formula.with_objective(dict(zip(variables, costs.tolist(), strict=True)))
    best = linprog(costs, -matrix[4:], -sides[4:], matrix[:4], sides[:4], (0, 1)).fun
    rows = rows_of(formula)
    assert checked_pricing(rows, solved(rows).prices).bound + formula.offset == np.ceil(best)


@pytest.mark.parametrize(("coefficient", "cost"), [(2**57, 1), (1, 2**56), (2**57, 2**56)])
def test_the_largest_numbers_neither_overflow_nor_vanish(coefficient, cost):
    formula = EMPTY.with_sums(
        [{v: coefficient + (coefficient > 1) * v for v in range(1, 7)}], at_least=3 * coefficient
    ).with_objective({v: v * cost + (cost > 1) for v in range(1, 7)})
    rows = rows_of(formula)
    program = LinearProgram(rows)
    program.solve(1e6, 1e-7 * cost, 1e-7)
    best = min(costs_of(rows).values())
    assert 0.999 * best <= checked_pricing(rows, program.prices).bound <= best


@pytest.mark.parametrize(
    ("field", "change", "complaint"),
    [
        ("prices", lambda prices: prices + np.array([0, 1]), "price too high"),
        ("reduced_costs", lambda costs: costs + 1, "reduced cost"),
        ("total", lambda total: total + 1, "sum of prices"),
        ("bound", lambda bound: bound + 1, "rounding"),
        ("refutes", lambda _: True, "refutation"),
    ],
)
def test_the_checker_catches_each_wrong_claim(field, change, complaint):
    formula = EMPTY.with_sums([[1, 2, 3, 4]], at_least=2)
    formula = formula.with_sums([[3, 4, 5, 6]], at_least=2, weights=6)
    rows = rows_of(formula.with_objective(dict.fromkeys(range(1, 7), 9)))
    pricing = checked_pricing(rows, np.array([6.0, 100.0]))
    assert pricing.bound == 18
    with pytest.raises(WrongAnswerError, match=complaint):
        check_prices(rows, *pricing._replace(**{field: change(getattr(pricing, field))}))


@seeded(80)
@given(formulas_with_sums(has_groups=False), st.randoms(use_true_random=False))
def test_propagation_ends_in_a_model_unless_it_gives_up_a_side(formula, random):
    rows = rows_of(formula)
    size, propagator = rows.num_variables, Propagator(rows, columns_of(rows))
    order = np.array(random.sample(range(size), size))
    wishes = np.array([random.random() < 0.5 for _ in order])
    propagator.decide(order, ~wishes, 2)
    if not propagator.conflicts:
        propagator.reverse(0)
        assert propagator.size == (propagator.values != UNSET).sum()
    propagator.decide(order, wishes, size)
    is_model = tuple(propagator.values) in costs_of(rows)
    assert is_model == (not propagator.conflicts and np.diff(rows.starts).all())
