"""The stage `bound` on formulas with sums, and what it does for the search."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import pipeline
from combine.incumbent import WrongAnswerError
from combine.subsolvers.bound.sums import pricing, subsolver
from combine.subsolvers.search import SearchSpec
from formula.check import recount
from formula.formula import Formula
from tests.drawn import formulas_with_sums, seeded
from tests.formula.linear.test_rows import assignments
from tests.pipeline.stages.test_bound import bound_of

EMPTY = Formula.from_clauses([])


def knapsacks(items, rows, seed=0):
    random, variables = np.random.default_rng(seed), range(1, items + 1)
    sizes = random.integers(1, 1000, (rows, items))
    profits = sizes.mean(axis=0).astype(int) + random.integers(1, 500, items)
    sums = [dict(zip(variables, row, strict=True)) for row in sizes.tolist()]
    formula = EMPTY.with_sums(sums, at_most=(sizes.sum(axis=1) // 4).tolist())
    return formula.with_objective(dict(zip(variables, (-profits).tolist(), strict=True)))


@seeded(100)
@given(formulas_with_sums(), st.integers(1, 2))
def test_no_claim_goes_against_brute_force(formula, threads):
    counts = [recount(formula, values) for values in assignments(formula.num_variables)]
    costs = [each.soft_cost for each in counts if not each.violations]
    result = bound_of(formula, ":work=1e5", threads=threads)
    assert result.status != "UNSATISFIABLE" or not costs
    if costs and formula.weights is not None:
        assert result.lower_bound <= formula.in_user_units(min(costs))


def test_an_assignment_problem_is_solved_by_its_prices():
    costs = np.random.default_rng(0).integers(1, 10**6, (30, 30))
    names = np.arange(1, 901).reshape(30, 30)
    formula = EMPTY.with_sums([*names.tolist(), *names.T.tolist()], exactly=1)
    result = bound_of(formula.with_objective(dict(enumerate(costs.ravel().tolist(), 1))))
    assert (result.status, result.found_by) == ("OPTIMUM", "bound")
    assert result.cost == costs[linear_sum_assignment(costs)].sum()


def with_one_dive_only(monkeypatch):
    def can_dive(bound, could=subsolver.SumBound._can_dive):
        return could(bound) and not bound._has_dived

    monkeypatch.setattr(subsolver.SumBound, "_can_dive", can_dive)


def test_later_dives_improve_on_the_first(monkeypatch):
    monkeypatch.setattr(subsolver, "has_cores", lambda _: False)
    formula = knapsacks(150, 10)
    later = bound_of(formula, ":work=2e6", deterministic=True)
    with_one_dive_only(monkeypatch)
    assert later.cost < bound_of(formula, deterministic=True).cost < 0.95 * later.lower_bound


def test_a_search_on_a_core_improves_on_a_dive(monkeypatch):
    with_one_dive_only(monkeypatch)
    random, variables = np.random.default_rng(0), range(1, 1501)
    amounts = random.integers(1, 30, (40, 1500)) * (random.random((40, 1500)) < 0.15)
    costs = amounts.sum(axis=0) + random.integers(50, 150, 1500)
    sums = [dict(zip(variables, row, strict=True)) for row in amounts.tolist()]
    formula = EMPTY.with_sums(sums, at_least=50)
    formula = formula.with_objective(dict(zip(variables, costs.tolist(), strict=True)))
    with_cores = bound_of(formula, ":work=2e6", deterministic=True)
    monkeypatch.setattr(subsolver, "has_cores", lambda _: False)
    assert with_cores.cost < bound_of(formula, ":work=2e6", deterministic=True).cost


def test_a_budget_does_not_keep_clauses_from_falling_into_blocks():
    """Each ring of five needs three for its edges. The linear program makes do with halves."""
    rings = np.arange(1, 501).reshape(100, 5)
    edges = np.stack([rings, np.roll(rings, 1, axis=1)], axis=2).reshape(-1, 2)
    costs = dict.fromkeys(range(1, 501), 1) | dict.fromkeys(range(501, 601), -3)
    formula = Formula.from_clauses(edges.tolist()).with_objective(costs)
    result = bound_of(formula.with_sums([list(costs)], at_most=330), ":work=2e6")
    assert result.lower_bound == 300 - 3 * 30


@pytest.mark.parametrize("objective", [None, {1: 5, 2: -3}])
def test_prices_refute_too_many_pigeons(objective):
    names = np.arange(1, 41 * 40 + 1).reshape(41, 40)
    formula = Formula.from_clauses(names.tolist()).with_sums(names.T.tolist(), at_most=1)
    result = bound_of(formula.with_objective(objective) if objective else formula)
    assert (result.status, result.found_by) == ("UNSATISFIABLE", "bound")


def test_prices_fix_most_of_a_knapsack_for_the_search(monkeypatch):
    sizes, build = [], SearchSpec.build

    def spy(spec, context):
        sizes.append(len(np.unique(np.abs(context.view.formula.sums.literals))))
        return build(spec, context)

    monkeypatch.setattr(SearchSpec, "build", spy)
    stages = "optimise:methods=[search,bound]:work=3e6"
    pipeline.solve(knapsacks(600, 1), stages=stages, threads=1, deterministic=True)
    assert sizes[0] == 600 and sizes[1] < 100


def test_several_threads_repeat_their_run():
    formula = knapsacks(200, 5).with_clauses([[-v, -v - 1] for v in range(1, 200)])
    options = {"threads": 2, "deterministic": True}
    one, two = (bound_of(formula, ":work=1e6", **options) for _ in range(2))
    assert (one.cost, one.lower_bound) == (two.cost, two.lower_bound)
    assert one.stages[0]["methods"] == two.stages[0]["methods"]


def test_a_wrong_sum_of_prices_is_never_reported(monkeypatch):
    def too_high(rows, prices, right=pricing._pricing_of):
        found = right(rows, prices)
        return found._replace(total=found.total + 1)

    monkeypatch.setattr(pricing, "_pricing_of", too_high)
    with pytest.raises(WrongAnswerError, match="sum of prices"):
        bound_of(knapsacks(20, 2))
