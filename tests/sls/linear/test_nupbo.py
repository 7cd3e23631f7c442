import itertools

import numpy as np
import pytest

from combine.incumbent import Candidate
from formula.formula import Formula
from formula.view import View
from formula.weights import HARD_COST
from sls.compact import searcher_on
from sls.linear import ledger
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
