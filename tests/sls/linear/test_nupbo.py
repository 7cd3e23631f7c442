import itertools
import tracemalloc

import numpy as np
import pytest

from combine.incumbent import Candidate
from formula.formula import Formula
from formula.view import View
from formula.weights import HARD_COST
from sls.compact import searcher_on
from sls.linear import ledger, turns
from sls.table import parse_algorithms
from sls_runtime.errors import UsageError
from tests.sls.linear.twin import check_ledger


def search(formula, seed=0, start=None, algorithm="nupbo"):
    return searcher_on(formula, *parse_algorithms(algorithm), np.random.SeedSequence(seed), start)


def counted(formula, values):
    return Candidate.counted(View(formula, formula), values, None).cost


def mixed_sums(seed, size=10):
    """Its hard sums hold for one hidden assignment. Every third formula has no weights."""
    random = np.random.default_rng(seed)
    hidden = random.integers(2, size=size + 1)
    formula = Formula.from_clauses([[1, -1, 2], [3 if hidden[3] else -3, 4]], size + 1)
    for number in range(9 if seed % 3 else 5):
        variables = random.choice(size, random.integers(2, size), replace=False) + 1
        sizes = random.choice([[1], [1, -1], [1, 2, 7, -3]][random.integers(3)], len(variables))
        terms, reached = (
            dict(zip(variables.tolist(), sizes.tolist(), strict=True)),
            int(sizes @ hidden[variables]),
        )
        side = str(random.choice(["at_least", "at_most", "exactly"]))
        if number < 5:
            formula = formula.with_sums([terms], **{side: reached})
        else:
            soft = {"weights": int(random.integers(1, 9)), "per_unit": number % 2}
            formula = formula.with_sums([terms], **{side: int(random.integers(-2, 5))}, **soft)
    if seed % 3:
        formula = formula.with_sums([[1, 2, 3, 4]], at_most=3 + int(hidden[1:5].all()))
        formula = formula.with_sums([[1, 2, 3, 4]], at_least=2, weights=3, per_unit=True)
        formula = formula.with_objective({v: int(random.integers(-5, 6)) for v in range(1, size)})
    return formula


@pytest.fixture(params=["eager", "lazy"])
def laziness(request, monkeypatch):
    """Turns are short too, so that every style plays and some start again."""
    monkeypatch.setattr(turns, "_LEAST_TURN", 150)
    if request.param == "lazy":
        monkeypatch.setattr(ledger, "_LONGEST_UNEQUAL", 4)
        monkeypatch.setattr(ledger, "_LONGEST_EQUAL", 4)


@pytest.mark.usefixtures("laziness")
def test_the_ledger_matches_its_slow_twin():
    for seed in range(24):
        formula = mixed_sums(seed)
        searcher = search(formula, seed)
        for steps in [1] * 15 + [50, 3000, 20_000]:
            searcher.advance(steps)
            check_ledger(searcher.setup.state)
            assert searcher.cost == counted(formula, searcher.current())
            assert searcher.best_cost == counted(formula, searcher.best())


@pytest.mark.usefixtures("laziness")
def test_it_finds_the_optimum_of_small_formulas():
    for seed in range(12):
        formula = mixed_sums(seed, size=7)
        everything = np.array(list(itertools.product((0, 1), repeat=8)), np.int8)
        searcher = search(formula, seed)
        searcher.advance(50_000)
        assert searcher.best_cost == min(counted(formula, values) for values in everything)


def test_a_sum_that_cannot_hold_does_not_stop_the_search():
    formula = Formula.from_clauses([[1, 2]]).with_sums([[1, 2, 3]], at_least=4)
    searcher = search(formula.with_objective({1: 2, 2: 3}))
    assert searcher.advance(1000) == 1000
    assert searcher.best_cost == HARD_COST + 2


def test_sums_beyond_64_bits_are_refused():
    formula = Formula.from_clauses([]).with_sums([{1: 2**70, 2: 2**70 + 1, 3: 5}], at_least=2**71)
    with pytest.raises(UsageError, match="64 bits"):
        search(formula)


def assignment(jobs=60, agents=6, seed=0):
    """A generalised assignment in which cheap jobs are large, and the capacities are tight."""
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 101, (agents, jobs))
    costs = 111 - sizes + random.integers(-10, 11, sizes.shape)
    names = np.arange(1, sizes.size + 1).reshape(sizes.shape)
    loads = [
        dict(zip(*row, strict=True)) for row in zip(names.tolist(), sizes.tolist(), strict=True)
    ]
    formula = Formula.from_clauses([]).with_sums(names.T.tolist(), exactly=1)
    formula = formula.with_sums(loads, at_most=(sizes.sum(1) * 8 // (10 * agents)).tolist())
    return formula.with_objective(dict(enumerate(costs.ravel().tolist(), 1)))


def best_after(formula, steps, **settings):
    searcher = search(formula, **settings)
    searcher.advance(steps)
    return searcher.best_cost


@pytest.mark.usefixtures("laziness")
def test_slices_do_not_change_a_run_across_turns():
    formula = assignment(20, 3)
    whole, cut = search(formula), search(formula)
    whole.advance(20_000)
    for steps in itertools.cycle([1, 2, 17, 149, 150, 900]):
        if not cut.advance(min(steps, 20_000 - cut.steps)):
            break
    assert all(each.best_seen for each in whole.setup.rule.contenders)
    assert np.array_equal(whole.flip_counts(), cut.flip_counts())
    assert np.array_equal(whole.best(), cut.best())


def test_the_prices_are_those_of_the_linear_program():
    formula = Formula.from_clauses([]).with_sums([{1: 2, 2: 3, 3: 5}], at_most=4)
    estimate = search(formula.with_objective({1: -10, 2: -9, 3: -5})).setup.rule.estimate
    for _ in range(300):
        estimate.iterate()
    assert estimate.values.stepped == pytest.approx([1, 2 / 3, 0], abs=1e-3)
    assert estimate.paid(1.0) == pytest.approx([-6, -9, -15], abs=1e-2)


def test_prices_lower_the_cost_of_an_assignment():
    formula = assignment(150, 8)
    plain = best_after(formula, 800_000, algorithm="nupbo:prices=no")
    assert best_after(formula, 800_000) < 0.997 * plain < HARD_COST / 2


def test_a_priced_style_takes_its_share_of_the_prices_from_the_costs(monkeypatch):
    monkeypatch.setattr(turns, "_STYLES", [turns.Style(30, 0.02, 400, 0.5)])
    formula = Formula.from_clauses([]).with_sums([{1: 2, 2: 3, 3: 5}], at_most=4)
    searcher = search(formula.with_objective({1: -10, 2: -9, 3: -5}))
    searcher.advance(100_000)
    assert searcher.setup.state.guides == pytest.approx([-7, -4.5, 2.5], abs=1e-2)


def test_pairs_of_flips_lower_the_cost_of_an_assignment(monkeypatch):
    formula, costs = assignment(), []
    for foresight in (0, 2000):
        monkeypatch.setattr(turns, "_STYLES", [turns.Style(50, 0.02, foresight, 0)])
        costs.append(best_after(formula, 200_000))
    assert costs[1] < 0.99 * costs[0] < HARD_COST / 2


def test_a_broken_start_is_mended_nearby():
    formula = assignment()
    first = search(formula)
    first.advance(500_000)
    start = first.best()
    start[np.flatnonzero(start)[::15]] = 0
    assert counted(formula, start) > HARD_COST
    assert best_after(formula, 300, start=start) <= first.best_cost


def test_a_flip_does_not_cost_the_length_of_a_huge_row():
    size = 20_000
    formula = Formula.from_clauses([]).with_sums([range(1, size + 1)], exactly=100)
    searcher = search(formula.with_objective({v: 1 + v % 7 for v in range(1, size + 1)}))
    searcher.advance(30_000)
    flips = searcher.flips
    searcher.advance(200_000)
    assert searcher.flips - flips > 10_000
    assert searcher.best().sum() == 100


def test_the_term_that_switches_a_long_row_off_is_always_a_candidate():
    size = 20_000
    formula = Formula.from_clauses([[v] for v in range(1, size + 1)])
    switch = {**dict.fromkeys(range(1, size + 1), 1), size + 1: -size}
    start = np.append(np.ones(size, np.int8), np.int8(0))
    assert best_after(formula.with_sums([switch], at_most=0), 1, start=start) == 0


def test_a_tiny_miss_of_large_coefficients_is_worth_mending():
    large = 10**9
    terms = {1: large, 2: large, 3: large + 1, 4: large + 2}
    formula = Formula.from_clauses([]).with_sums([terms], exactly=2 * large + 3)
    searcher = search(formula, start=np.array([1, 1, 0, 0], np.int8))
    row = searcher.setup.state.rows[0]
    assert row["under"] * (3 + row["surcharge"]) >= 1
    searcher.advance(2000)
    assert searcher.best().tolist() == [0, 0, 1, 1]


def test_a_restart_far_away_moves_the_variables_of_sums():
    formula = Formula.from_clauses([]).with_sums([range(1, 3001)], at_least=3001)
    searcher = search(formula, algorithm="nupbo:restart=1")
    searcher.advance(1000)
    assert searcher.current().all()


def test_the_estimate_of_its_memory_is_near(monkeypatch):
    monkeypatch.setattr(turns, "_LEAST_TURN", 1)
    formula = assignment(2000, 10)
    search(formula).advance(1)  # the rows and the kernels are shared
    tracemalloc.start()
    try:
        searcher = search(formula)
        searcher.advance(300_000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    sizes = formula.num_variables, formula.sums.num_rows, formula.num_literals
    assert 0.7 * peak < searcher.algorithm.entry.bytes_on(*sizes) < 1.5 * peak
