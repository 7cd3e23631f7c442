"""The first flip of a rule, in situations worked out from its paper."""

import numpy as np
import pytest

from formula.index import build_index
from sls.algorithms.eagleup import recursive_weights
from sls.algorithms.yalsat import Cache
from sls.core.restarts import luby
from sls.families import exact
from tests.support import searcher_for, uniform


def first_flips(clauses, algorithm, runs=1500, flip_counts=None):
    """From the all-false start, how often each variable is flipped first."""
    variables = max(abs(literal) for clause in clauses for literal in clause)
    counts = None if flip_counts is None else np.array(flip_counts)
    flipped = np.zeros(variables)
    for seed in range(runs):
        start = np.zeros(variables, np.int8)
        searcher = searcher_for(clauses, algorithm, seed, start=start, flip_counts=counts)
        searcher.advance(1)
        flipped += searcher.walk.values
    return flipped / runs


def one_greedy(k):
    """A false clause whose break counts are 0, 1, 1, ..."""
    return [list(range(1, k + 1))] + [[-v] for v in range(2, k + 1)]


@pytest.mark.parametrize(("k", "chance"), [(3, 0.70), (5, 0.48), (7, 0.47)])
def test_probsat_has_the_probabilities_of_table_8(k, chance):
    assert first_flips(one_greedy(k), "probsat")[0] == pytest.approx(chance, abs=0.04)


@pytest.mark.parametrize(
    ("counts", "chance"),
    [
        ([1, 4, 4], 1.0),
        ([3, 3, 3], 0.70),  # permitted only strictly below the average
        ([3.0, 20, 9, 9, 9], 1.0),  # the threshold is 2 / 3.7 * 10
        ([6, 17, 9, 9, 9], 0.48),
    ],
)
def test_swpsat_is_greedy_below_the_threshold(counts, chance):
    shares = first_flips(one_greedy(len(counts)), "swpsat", flip_counts=counts)
    assert shares[0] == pytest.approx(chance, abs=0.04)


def test_swpsat_draws_evenly_among_the_permitted():
    shares = first_flips([[1, 2, 3]], "swpsat", flip_counts=[1, 30, 2])
    assert shares == pytest.approx([0.5, 0, 0.5], abs=0.04)


@pytest.mark.parametrize(("k", "init"), [(3, "random"), (4, "random"), (5, "bias"), (7, "bias")])
def test_swpsat_chooses_its_start_by_clause_length(k, init):
    assert searcher_for(uniform(20, 2, k), "swpsat").setup.init == init


@pytest.mark.parametrize(
    ("algorithm", "counts", "chance"),
    [
        ("walk", [0, 0, 0], 1.0),  # with both counts zero, the greedy one
        ("walk", [1, 3, 3], 1 - 0.3 / 4),
        ("walk:alpha=9", [1, 3, 3], 0.70),  # p is clamped to 1
        ("random-flip", [5, 3, 2], 0.5 + 0.5 * 0.70),
        ("average:anneal=global:alpha=2.06", [2, 3, 3], 1.0),  # one false clause: alpha is 1
        ("average:anneal=global:alpha=2.06", [3, 2, 3], 0.70),
    ],
)
def test_the_other_rules_of_li(algorithm, counts, chance):
    assert first_flips(one_greedy(3), algorithm, flip_counts=counts)[0] == pytest.approx(
        chance, abs=0.03
    )


def test_multilevel_break():
    # Variable 1 is in one clause of level 2, and variable 2 in one of level 3.
    clauses = [[1, 2], [-1, -3], [-2, -3, -4]]
    shares = first_flips(clauses, "probsat:higher=[4,2]")
    assert shares[:2] == pytest.approx([1 / 3, 2 / 3], abs=0.04)
    shares = first_flips(clauses, "probsat:function=poly:higher=[0,3]")
    assert shares[:2] == pytest.approx([8 / 9, 1 / 9], abs=0.04)


def test_the_three_caches_make_the_same_search():
    runs = [searcher_for(uniform(100, 25, 5), f"probsat:cache={cache}") for cache in exact.CACHES]
    for run in runs:
        run.advance(3000)
    assert len({run.flip_counts().tobytes() for run in runs}) == 1


@pytest.mark.parametrize(
    ("select", "order"), [("bfs", [0, 1, 2, 3]), ("dfs", [3, 2, 1, 0]), ("pbfs", [0, 1, 3, 2])]
)
def test_clause_selection(select, order):
    searcher = searcher_for(
        [[1], [2], [3], [4]], f"probsat:select={select}", start=np.zeros(4, np.int8)
    )
    searcher.advance(4)
    assert searcher.walk.trail[:4].tolist() == order


def test_gsat_always_takes_a_highest_gain():
    searcher = searcher_for(uniform(40, 7), "gsat")
    for _ in range(300):
        expected = searcher.cost - searcher.setup.state.scores.max()
        searcher.advance(1)
        assert searcher.cost == expected


def test_a_variable_is_promising_only_after_its_gain_has_turned_positive():
    searcher = searcher_for(uniform(40, 7), "g2wsat")
    state = searcher.setup.state
    promising = state.scores > 0
    for _ in range(500):
        before, values = state.scores.copy(), searcher.walk.values.copy()
        searcher.advance(1)
        promising = (
            (promising | (before <= 0)) & (state.scores > 0) & (values == searcher.walk.values)
        )
        assert np.array_equal(promising, state.candidates.is_listed & (state.scores > 0))


@pytest.mark.parametrize("algorithm", ["ddfw", "tassat"])
def test_transfers_keep_the_total_weight(algorithm):
    searcher = searcher_for(uniform(40, 7), algorithm)
    weights = searcher.setup.state.weights
    total = weights.sum()
    searcher.advance(5000)
    assert weights.sum() == total and weights.min() < weights.max()
    assert searcher.flips < searcher.steps


def test_eagleup_propagates_about_every_two_n_flips():
    searcher = searcher_for(uniform(500, 6), "eagleup:gamma=10")
    searcher.advance(50_000)
    assert searcher.setup.rule.schedule[0]["calls"] == pytest.approx(50, abs=6)


def test_recursive_weights_follow_the_papers_formula():
    index = build_index(uniform(12, 9))
    expected = np.ones(24)
    for _ in range(5):
        old, expected = expected, np.zeros(24)
        for clause in index.literals.reshape(-1, 3):
            for literal in clause:
                expected[literal] += old[clause[clause != literal] ^ 1].prod() / old.mean() ** 2
    assert recursive_weights(index) == pytest.approx(expected)


def test_luby_and_the_cache_of_yalsat():
    assert [luby(number) for number in range(1, 11)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2]
    cache, random = Cache(), np.random.default_rng(0)
    for bits, cost, kept in [(0, 5, [5]), (1, 6, [5]), (2, 4, [4]), (2, 4, [4]), (3, 4, [4, 4])]:
        cache.offer(np.array([bits & 1, bits >> 1], np.int8), cost, random)
        assert list(cache.costs.values()) == kept


def test_eagleup_goes_on_from_the_propagated_assignment():
    searcher = searcher_for(uniform(500, 6), "eagleup:gamma=10")
    rule, changed = searcher.setup.rule, 0
    for _ in range(5000):
        calls, before = rule.schedule[0]["calls"], searcher.walk.values.copy()
        searcher.advance(1)
        if rule.schedule[0]["calls"] > calls:
            is_set = rule.beta.values >= 0
            assert (searcher.walk.values == np.where(is_set, rule.beta.values, before)).all()
            changed += (searcher.walk.values != before).sum()
    assert changed > 0


def test_ccanr_flips_back_only_after_a_neighbour_or_a_local_minimum():
    formula = uniform(40, 6)
    searcher, uphill = searcher_for(formula, "ccanr:round=0"), 0
    state, is_free = searcher.setup.state, np.ones(40, bool)
    for _ in range(3000):
        scores, before = state.scores.copy(), searcher.walk.values.copy()
        searcher.advance(1)
        (flipped,) = np.flatnonzero(before != searcher.walk.values)
        if (eligible := scores[is_free & (scores > 0)]).size:
            assert is_free[flipped] and scores[flipped] == eligible.max()
        else:
            is_free[:], uphill = True, uphill + 1
        is_free[[abs(x) - 1 for c in formula if flipped + 1 in map(abs, c) for x in c]] = True
        is_free[flipped] = False
    assert uphill > 100
