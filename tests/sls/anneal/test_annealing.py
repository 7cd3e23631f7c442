import numpy as np
import pytest

from formula.formula import HARD
from formula.index import build_index
from sls.anneal.field import field_of, weights_of
from sls.anneal.sweeps import PROGRESS, Anneal, melt, sweep_lanes, sweep_one, thresholds
from sls.anneal.tuning import Tuner, steps_of_anneal
from sls_runtime.arrays import scalars
from sls_runtime.jit.lanes import WIDTH, empty_lanes
from tests.support import (
    grid_cover,
    literals_of,
    lopsided_maxsat,
    messy_clauses,
    optimum,
    searcher_for,
    weighted,
    weighted_cost,
)


def annealed(formula, temperatures, lanes):
    """Return the replicas."""
    index = build_index(formula)
    field, size = field_of(index, weights_of(index, 1.5), max(temperatures), lanes)
    assert field.stride == (WIDTH if lanes else 1)
    state = empty_lanes(size // WIDTH) if lanes else np.zeros(size, np.int32)
    anneal = Anneal(field, state, np.array(temperatures, float), thresholds(), scalars(PROGRESS))
    melt(anneal, np.zeros(formula.num_variables, np.int8))
    words = np.random.default_rng(0).integers(2**63, size=100_000)
    assert (sweep_lanes if lanes else sweep_one)(anneal, words) < len(words)
    replicas = np.zeros((field.stride, formula.num_variables), np.int8)
    replicas[:, field.variables] = -state.reshape(-1, field.stride)[: len(field.variables)].T
    return replicas


@pytest.mark.parametrize("lanes", [True, False])
def test_every_replica_freezes_in_a_local_optimum(lanes):
    for seed in range(8):
        clauses = messy_clauses(seed, 20, 70)
        formula = weighted(clauses, np.random.default_rng(seed).integers(1, 9, len(clauses)))
        for values in annealed(formula, [9] * 5 + [0.01] * 60, lanes)[:6]:
            flipped = [values ^ row for row in np.eye(len(values), dtype=np.int8)]
            costs = [weighted_cost(formula, literals_of(each)) for each in flipped]
            assert weighted_cost(formula, literals_of(values)) <= min(costs)


@pytest.mark.parametrize("lanes", [True, False])
def test_a_variable_follows_its_temperature(lanes):
    formula = weighted([[v] for v in range(1, 4001)], [3] * 4000)
    uphill = 0.9 * np.exp(-3 / 2)
    false_share = 1 - annealed(formula, [2] * 20, lanes).mean()
    assert false_share == pytest.approx(uphill / (1 + uphill), abs=0.02)


def test_lanes_hold_a_hub_but_not_weights_of_every_size():
    def stride(formula):
        index = build_index(formula)
        return field_of(index, weights_of(index, 1.1), 0.3, True)[0].stride

    star = [[1, v] for v in range(2, 5000)] + [[-v] for v in range(1, 5000)]
    assert stride(weighted(star, [HARD] * 4998 + [1] * 4999)) == WIDTH
    assert stride(weighted([*star, [1, -2]], [HARD] * 4998 + [1] * 4999 + [2**18])) == 1
    assert stride(weighted([list(range(1, 40_000)), [-1]], [HARD, 1])) == 1


@pytest.mark.parametrize("algorithm", ["anneal", "anneal:lanes=no"])
def test_it_finds_its_way_with_any_weights(algorithm):
    reached = 0
    for seed in range(60):
        formula = lopsided_maxsat(seed)
        searcher = searcher_for(formula, algorithm)
        searcher.advance(20_000)
        reached += weighted_cost(formula, literals_of(searcher.best())) == optimum(formula)
    assert reached >= 56


def test_crossover_beats_the_best_replica():
    def cost(crossover):
        spelling = f"anneal:sweeps=30:hot=0.2:cooling=0.5:penalty=1.05:crossover={crossover}"
        searcher = searcher_for(grid_cover(60), spelling)
        searcher.advance(3 * steps_of_anneal(30, 3600))
        return searcher.best_cost

    assert cost("yes") < 0.99 * cost("no")


def test_the_tuner_learns_what_gains_and_keeps_what_is_given():
    tuner, chosen = Tuner({"penalty": 7, "hot": None}, np.random.default_rng(0)), []
    for _ in range(300):
        chosen.append(settings := tuner.choose())
        tuner.record(settings, int(1000 * min(settings["hot"], 0.42)) * settings["sweeps"], 0.1)
    assert np.median([each["hot"] for each in chosen[-50:]]) >= 0.29
    assert {each["penalty"] for each in chosen} == {7}
