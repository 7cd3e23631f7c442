"""The first flip of a rule, in situations worked out from its paper."""

import numpy as np
import pytest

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
    assert searcher_for(uniform(20, 2, k), "swpsat").method.init == init
