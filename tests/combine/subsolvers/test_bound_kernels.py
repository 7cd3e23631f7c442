"""The kernels of the lower bound, against slow twins."""

import itertools
import threading

import numpy as np
import pytest
from scipy.optimize import linprog

from combine.incumbent import WrongAnswerError
from combine.subsolvers.bound import elimination
from combine.subsolvers.bound.blocks import Decomposition
from combine.subsolvers.bound.check import PriceChecker
from combine.subsolvers.bound.cutting import grown_blocks
from combine.subsolvers.bound.elimination import Elimination, ReducedBlock, solved
from combine.subsolvers.bound.narrowing import fixed_by_reduced_cost, outside_the_core
from combine.subsolvers.bound.prices import PriceSearch
from combine.subsolvers.bound.relaxation import CLIQUE, pricing_of, relaxation_of
from formula.formula import HARD
from formula.index import index_of
from tests.support import grid_cover, weighted


def drawn(seed, variables=11, clauses=30):
    """Each clause has distinct variables, and one assignment satisfies the hard ones."""
    random = np.random.default_rng(seed)
    model, rows, weights = random.choice([-1, 1], variables), [], []
    for length in random.choice([1, 2, 2, 2, 3, 4], clauses):
        names = random.choice(variables, length, replace=False)
        signs = np.where(random.random(length) < 0.7, 1, -1)
        is_hard = (signs == model[names]).any() and length > 1 and random.random() < 0.6
        rows.append((signs * (names + 1)).tolist())
        weights.append(HARD if is_hard else int(random.integers(1, 9)))
    return weighted([*rows, [-1]], [*weights, 3])


def relaxed(formula, uses_cliques=True):
    return relaxation_of(index_of(formula), None, uses_cliques)


def priced(relaxation, iterations=300):
    search = PriceSearch(relaxation)
    while search.iterations < iterations:
        batch = search.next_batch(1e15)
        search.work_on(batch)
        assert search.finish(batch)
        prices = search.restart()
    return pricing_of(relaxation, prices)


def all_values(size):
    return np.array(list(itertools.product([0, 1], repeat=size)), np.int8)


def slack(block, values):
    """For each row of `values`, what it costs beyond the prices' bound."""
    rows, costs = block.rows, block.reduced_costs
    total = np.maximum(costs * (2.0 * values - 1), 0).sum(axis=1)
    for row, price in enumerate(block.prices):
        literals = rows.literals[rows.starts[row] : rows.starts[row + 1]]
        surplus = (values[:, literals >> 1] != literals & 1).sum(axis=1) - rows.needs[row]
        missed = np.inf if rows.weights[row] == HARD else rows.weights[row] - price
        total += np.where(surplus < 0, missed, price * surplus)
    return total


def as_block(relaxation, pricing):
    ends = np.array([0, len(relaxation.costs)])
    return ReducedBlock(relaxation.rows, pricing.prices, pricing.reduced_costs, ends)


@pytest.mark.parametrize("seed", range(8))
def test_the_prices_reach_the_optimum_of_the_linear_program(seed):
    relaxation = relaxed(drawn(seed, 40, 150))
    rows, size = relaxation.rows, len(relaxation.costs)
    matrix = np.hstack([np.zeros((len(rows.needs), size)), np.diag(rows.weights != HARD)])
    needs = rows.needs.astype(float)
    for row in range(len(needs)):
        for literal in rows.literals[rows.starts[row] : rows.starts[row + 1]]:
            matrix[row, literal >> 1] = 1 - 2 * (literal & 1)
            needs[row] -= literal & 1
    unit = relaxation.scale.resolution
    costs = np.append(relaxation.costs, rows.weights.clip(0)) / unit
    optimum = linprog(costs, -matrix, -needs, bounds=(0, 1)).fun + relaxation.constants.sum() / unit
    assert optimum - 0.01 <= priced(relaxation, 3000).bounds.sum() / unit <= optimum + 1e-6


def test_threads_find_the_prices_of_one():
    def prices(threads):
        search = PriceSearch(relaxed(grid_cover(80)))
        batch = search.next_batch(1e15)
        helpers = [threading.Thread(target=search.work_on, args=[batch]) for _ in range(threads)]
        for helper in helpers:
            helper.start()
        for helper in helpers:
            helper.join()
        search.finish(batch)
        return search.restart()

    assert prices(1).any() and np.array_equal(prices(1), prices(2))


@pytest.mark.parametrize("seed", range(30))
def test_elimination_agrees_with_brute_force(seed):
    relaxation = relaxed(drawn(seed, 13, 10 + 3 * seed))
    block = as_block(relaxation, priced(relaxation, 32))
    least = slack(block, all_values(len(block.reduced_costs))).min()
    for width in (1, 2, 3, 5, 8, 13):
        result = solved(block, width)
        assert 0 <= result.bounds[0] <= least
        if result.is_exact[0]:
            assert result.bounds[0] == least == slack(block, result.values[None])[0]
    assert result.is_exact[0] and not result.can_gain


def test_elimination_resumes_where_it_was():
    relaxation = relaxed(grid_cover(9))
    block = as_block(relaxation, priced(relaxation))
    paused = Elimination(block, 12)
    results = list(itertools.takewhile(lambda each: each is None, map(paused.advance, [1] * 999)))
    assert len(results) > 50
    assert paused.advance(1).bounds == solved(block, 12).bounds


def test_the_width_follows_the_memory(monkeypatch):
    relaxation = relaxed(grid_cover(12))
    monkeypatch.setattr(elimination, "has_memory", lambda size: size < 100_000)
    assert 5 < solved(as_block(relaxation, priced(relaxation)), 20).width < 13


@pytest.mark.parametrize("seed", range(10))
def test_the_blocks_add_up_to_no_more_than_the_whole(seed):
    relaxation = relaxed(drawn(seed))
    pricing, size = priced(relaxation), len(relaxation.costs)
    labels = grown_blocks(relaxation.rows, pricing.prices, size, 4, may_grow=False)
    blocks = Decomposition(relaxation, pricing, labels, np.ones(len(pricing.bounds), bool))
    total = sum(solved(blocks.placed_block(n).block, 9).bounds.sum() for n in range(blocks.count))
    assert blocks.cut and total <= slack(as_block(relaxation, pricing), all_values(size)).min()


@pytest.mark.parametrize("seed", range(20))
def test_a_fixed_variable_has_its_value_in_every_better_model(seed):
    relaxation = relaxed(drawn(seed, 11, 14))
    pricing, everything = priced(relaxation), all_values(len(relaxation.costs))
    costs = slack(as_block(relaxation, pricing), everything)
    model = np.argsort(costs)[3]
    is_fixed = fixed_by_reduced_cost(relaxation, pricing, everything[model])
    held = (everything[:, is_fixed] == everything[model, is_fixed]).all(axis=1)
    assert is_fixed.any() and costs[held].min() == costs.min()


def test_nothing_is_fixed_where_small_weights_are_rounded_away():
    relaxation = relaxed(weighted([[1, 2], [-1], [-2], [-3], [3, 1]], [HARD, 2, 1, 2**40, HARD]))
    model = relaxation.own_values(np.int8([1, 1, 0]))
    assert not fixed_by_reduced_cost(relaxation, priced(relaxation), model).any()


def test_a_core_keeps_the_model_and_some_variables_of_each_clause():
    random = np.random.default_rng(0)
    hard = [(random.choice(900, 150, replace=False) + 1).tolist() for _ in range(20)]
    costs = random.integers(1, 50, 900).tolist()
    relaxation = relaxed(weighted(hard + [[-v] for v in range(1, 901)], [HARD] * 20 + costs))
    model = (random.random(900) < 0.05).astype(np.int8)
    is_core = ~outside_the_core(relaxation, priced(relaxation), model)
    assert is_core[model == 1].all() and is_core.sum() < 200
    assert np.add.reduceat(is_core[relaxation.rows.literals >> 1], range(0, 3000, 150)).min() >= 5


def test_cliques_raise_the_bound_of_a_triangle():
    triangle = weighted([[1, 2], [2, 3], [1, 3], [-1], [-2], [-3]], [HARD] * 3 + [2] * 3)
    for uses_cliques, bound in ((True, 4), (False, 3)):
        relaxation = relaxed(triangle, uses_cliques)
        scaled = priced(relaxation).bounds.sum() / relaxation.scale.resolution
        assert scaled * relaxation.scale.divisor == pytest.approx(bound, abs=0.01)


def test_the_checker_refuses_what_is_wrong():
    formula = weighted([[1, 2], [2, 3], [1, 3], [3, 4], [-4, -1], [-2]], [HARD] * 4 + [5, 2])
    relaxation = relaxed(formula)
    pricing, checker = priced(relaxation), PriceChecker(formula, relaxation)
    checker.check(pricing)
    soft = relaxation.rows.weights != HARD
    for wrong, complaint in (
        (pricing._replace(bounds=pricing.bounds + 1), "wrong sum"),
        (pricing_of(relaxation, pricing.prices - 2**29), "negative"),
        (pricing_of(relaxation, relaxation.rows.weights.clip(0) + soft), "too high"),
    ):
        with pytest.raises(WrongAnswerError, match=complaint):
            checker.check(wrong)
    assert (relaxation.sources == CLIQUE).any()
    other = weighted([[1, 2], [2, 3], [1, 4], [3, 4], [-4, -1], [-2]], [HARD] * 4 + [5, 2])
    with pytest.raises(WrongAnswerError, match="clique"):
        PriceChecker(other, relaxation)
