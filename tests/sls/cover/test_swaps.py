import numpy as np
import pytest

from formula.formula import HARD
from formula.index import index_of
from sls.cover.shape import cover_of
from tests.sls.recount import check_state
from tests.support import (
    grid_cover,
    literals_of,
    network,
    optimum,
    searcher_for,
    weighted,
    weighted_cost,
)

COSTS = [(1,), (1, 2, 5, 9), (3, 2**58 + 1)]


def cover(seed, size=14, count=30):
    """With either sign, unused variables, and some that cost nothing or are even wanted."""
    random = np.random.default_rng(seed)
    names = np.arange(1, size + 1) * random.choice([-1, 1], size)
    hard = [random.choice(names[1:], n, False).tolist() for n in random.integers(2, 6, count)]
    units = [[-x] for x in names[:-1].tolist()] + [[int(names[2])], [int(names[0])]]
    costs = random.choice(COSTS[seed % 3], len(units)).tolist()
    return weighted(hard + units, [HARD] * count + costs)


@pytest.mark.parametrize("algorithm", ["swaps", "swaps:weights=one"])
@pytest.mark.parametrize("seed", range(9))
def test_it_counts_exactly_and_finds_the_optimum(algorithm, seed):
    formula = cover(seed)
    searcher = searcher_for(formula, algorithm, seed)
    for turn in range(40):
        searcher.advance(13)
        check_state(searcher)
        cost = searcher.cost if searcher.cost < 2**64 else None
        assert cost == weighted_cost(formula, literals_of(searcher.current()))
        if turn == 9:
            searcher.restart(np.ones(formula.num_variables, np.int8))
    best = weighted_cost(formula, literals_of(searcher.best()))
    assert searcher.best_cost == best == optimum(formula)


def test_it_starts_from_a_model():
    assert searcher_for(grid_cover(30), "swaps").best_cost < 900


def test_a_step_makes_the_best_swap():
    """Both 2 and 3 mend the false clause. Only 3 shares the clauses that make 1 dear to drop."""
    hard = [[2, 3, 4], [1, 3], [1, 3, 5], [2, 6], [6, 7], [6, 8], [6, 9]]
    formula = weighted(hard + [[-v] for v in range(1, 10)], [HARD] * 7 + [1] * 9)
    for seed in range(10):
        searcher = searcher_for(formula, "swaps", seed, start=np.int8([1, 0, 0, 1, 0, 1, 0, 0, 0]))
        searcher.advance(2)
        assert searcher.best().tolist() == [0, 0, 1, 0, 0, 1, 0, 0, 0]


def test_it_tidies_up_without_losing_count():
    searcher = searcher_for(grid_cover(30), "swaps", start=np.ones(900, np.int8))
    state = searcher.setup.state
    state.counts["stamp"] = -(2**62) + 2**50
    state.counts["heaviest"] = searcher.setup.rule.heaviest + 1
    searcher.advance(30_000)
    check_state(searcher)
    assert state.counts["slots"] < 450 and state.counts["stamp"] > -(2**62)
    assert searcher.best_cost < 200


def test_the_slices_do_not_change_the_search():
    whole, sliced = (searcher_for(grid_cover(20), "swaps") for _ in range(2))
    whole.advance(3000)
    for _ in range(1000):
        sliced.advance(3)
    assert whole.current().tolist() == sliced.current().tolist()


@pytest.mark.parametrize(
    ("clauses", "weights"),
    [([[1, 2], [-1, 3], [-2]], [HARD, HARD, 1]), ([[1, 2], [-1, -2]], [HARD, 1]), ([[1]], [2])],
)
def test_other_formulas_are_no_covers(clauses, weights):
    assert cover_of(index_of(weighted(clauses, weights))) is None


@pytest.mark.parametrize("algorithm", ["swaps", "swaps:weights=one"])
def test_clauses_that_stay_false_gain_weight(algorithm):
    searcher = searcher_for(network(0, 2000), algorithm)
    weights = searcher.setup.state.clauses["weight"]
    before = weights.copy()
    searcher.advance(20_000)
    assert (weights >= before).all() and (weights > before).mean() > 0.1
