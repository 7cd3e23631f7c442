import numpy as np
import pytest

from formula.formula import HARD
from sls.table import ALGORITHMS
from tests.sls.recount import check_state
from tests.support import (
    literals_of,
    messy_clauses,
    searcher_for,
    unsatisfiable_core,
    weighted,
    weighted_cost,
)

WEIGHTED = [name for name, entry in ALGORITHMS.items() if entry.weighted]


@pytest.mark.parametrize(
    "algorithm", [*WEIGHTED, "nuwls:patience=30", "spb:patience=30", "spb:round=20"]
)
def test_searchers_count_exactly(algorithm):
    for seed in range(4):
        clauses = messy_clauses(seed, 12, 50, lengths=(1, 2, 3)) + unsatisfiable_core()
        weights = np.random.default_rng(seed).choice([1, 3, 2**53 + 1, 2**58 + 1], len(clauses))
        weights[:5] = HARD
        formula = weighted(clauses, weights)
        searcher = searcher_for(formula, algorithm, seed)
        for _ in range(30):
            searcher.advance(17)
            check_state(searcher)
            for claimed, values in (
                (searcher.cost, searcher.walk.values),
                (searcher.best_cost, searcher.best()),
            ):
                assert (claimed if claimed < 2**64 else None) == weighted_cost(
                    formula, literals_of(values)
                )


@pytest.mark.parametrize("algorithm", ["walksat", "novelty+:wp=0:noise=0"])
def test_a_false_clause_is_drawn_in_proportion_to_its_weight(algorithm):
    weights, flips = [1, 2, 3, 10, 16], np.zeros(5)
    searcher = searcher_for(weighted([[v] for v in range(1, 6)], weights), algorithm)
    for _ in range(4000):
        searcher.restart(np.zeros(5, np.int8))
        searcher.advance(1)
        flips += searcher.walk.values
    assert flips / 4000 == pytest.approx(np.array(weights) / 32, abs=0.025)


@pytest.mark.parametrize("algorithm", ["nuwls", "spb"])
def test_the_reconstruct_from_an_uphill_flip_is_a_candidate(algorithm):
    searcher = searcher_for(weighted([[1], [-1], [1, 2]], [5, 1, HARD]), algorithm)
    state = searcher.setup.state
    for _ in range(200):
        searcher.advance(1)
        assert state.candidates.is_listed[0] or state.scores[0] <= 0


def test_spb_rescales_before_its_scores_overflow():
    searcher = searcher_for(
        weighted([*unsatisfiable_core() * 300, [4]], [HARD] * 2400 + [1]), "spb"
    )
    searcher.advance(150_000)
    check_state(searcher)
    assert 1 < searcher.setup.state.weights.max() >> 32 <= searcher.setup.rule.heaviest + 28
