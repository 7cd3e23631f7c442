"""The stage `bound`, whose claims are compared with brute force and with RC2."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

import pipeline
from combine.incumbent import WrongAnswerError
from combine.subsolvers.bound.relaxation import pricing_of
from combine.subsolvers.search import SearchSpec
from formula.formula import HARD
from tests.drawn import clause_lists, seeded, weight_lists
from tests.support import grid_cover, lopsided_maxsat, network, optimum, weighted


def bound_of(formula, settings="", before="", **options):
    result = pipeline.solve(formula, stages=f"{before}bound{settings}", **{"threads": 1} | options)
    assert not result.warnings
    return result


@seeded(250)
@given(st.data())
def test_no_bound_is_above_the_optimum(data):
    clauses = data.draw(clause_lists(data.draw(st.integers(1, 11))).filter(len))
    formula = weighted(clauses, data.draw(weight_lists(clauses)))
    way = data.draw(st.sampled_from(["grown", "random"]))
    size, width = data.draw(st.integers(1, 12)), data.draw(st.integers(1, 5))
    threads = data.draw(st.integers(1, 3))
    result = bound_of(formula, f":blocks={way}:size={size}:width={width}", threads=threads)
    best = optimum(formula)
    assert best is None or result.lower_bound <= best
    assert result.status != "UNSATISFIABLE" or best is None


@pytest.mark.parametrize("seed", range(36))
def test_a_small_formula_is_solved_unless_its_weights_must_be_rounded(seed):
    formula = lopsided_maxsat(seed)
    result, best = bound_of(formula), optimum(formula)
    if best is not None and formula.weights.max() < 2**24:
        assert (result.status, result.cost) == ("OPTIMUM", best)
    elif best is not None:
        assert best - 2**41 <= result.lower_bound <= best


def test_the_largest_weights_do_not_overflow():
    most = 2**62 - 1
    formula = weighted([[1], [2], [3, 4], [-1], [-2], [-3], [-4]], [HARD] * 3 + [most] * 4)
    assert (result := bound_of(formula)).lower_bound == 3 * most == result.cost


@pytest.mark.parametrize("seed", range(5))
def test_mid_sized_formulas_agree_with_rc2(seed):
    formula, wcnf = network(seed, 150), WCNF()
    for clause, weight in zip(formula, formula.weights.tolist(), strict=True):
        wcnf.append(list(clause), None if weight == HARD else weight)
    with RC2(wcnf, adapt=True, exhaust=True, minz=True) as solver:
        solver.compute()
    for settings in (":width=0", ":width=3", ":size=20", ":size=20:blocks=random"):
        assert 0.9 * solver.cost < bound_of(formula, settings).lower_bound <= solver.cost
    whole = bound_of(formula, threads=2)
    assert (whole.status, whole.cost, whole.found_by) == ("OPTIMUM", solver.cost, "bound")


def test_blocks_along_cheap_clauses_beat_the_controls():
    formula = network(0, 3000)
    prices, random, grown, kahypar = (
        bound_of(formula, settings, max_flips=3_000_000).lower_bound
        for settings in (
            ":width=0",
            *(f":size=300:blocks={way}" for way in ("random", "grown", "kahypar")),
        )
    )
    assert prices <= random < min(grown, kahypar)


def test_it_takes_the_blocks_of_a_partition():
    formula, labels = grid_cover(12), np.arange(144) // 100
    stage = bound_of(formula, ":width=6", partition=labels).stages[-1]
    assert (stage["bound_blocks"], stage["cut_clauses"], stage["width"]) == (2, 48, 6)


def test_one_huge_clause_and_unused_variables_do_no_harm():
    size = 20_000
    clauses = [list(range(2, 2 * size + 1, 2)), *([-v] for v in range(2, 2 * size + 1, 2))]
    assert bound_of(weighted(clauses, [HARD, *range(7, size + 7)])).lower_bound == 7


def test_several_threads_repeat_their_run():
    options = {"threads": 2, "deterministic": True, "max_flips": 400_000}
    one, two = (bound_of(grid_cover(100), **options) for _ in range(2))
    assert one.lower_bound == two.lower_bound > 1900
    assert one.stages[0]["methods"] == two.stages[0]["methods"]


def searched_sizes(monkeypatch, formula):
    sizes, build = [], SearchSpec.build

    def spy(spec, context):
        sizes.append(len(np.unique(np.abs(context.view.formula.literals))))
        return build(spec, context)

    monkeypatch.setattr(SearchSpec, "build", spy)
    stages = "optimise:methods=[search,bound]:algorithm=swaps:work=2e7"
    return pipeline.solve(formula, stages=stages, threads=1), sizes


def test_a_solved_component_leaves_the_search(monkeypatch):
    easy, hard = network(0, 600), grid_cover(17)
    shifted = [[x + 600 * np.sign(x) for x in clause] for clause in hard]
    formula = weighted([*easy, *shifted], [*easy.weights, *hard.weights])
    result, sizes = searched_sizes(monkeypatch, formula)
    assert sizes[0] == 889 and 289 <= sizes[-1] < 400
    assert result.lower_bound >= bound_of(easy).cost + 58


def test_a_cover_with_few_clauses_is_also_searched_on_its_core(monkeypatch):
    random = np.random.default_rng(0)
    hard = [(random.choice(6000, 500, replace=False) + 1).tolist() for _ in range(150)]
    costs = random.integers(5, 9, 6000).tolist()
    formula = weighted(hard + [[-v] for v in range(1, 6001)], [HARD] * 150 + costs)
    assert searched_sizes(monkeypatch, formula)[1][1] < 1000


def test_blocks_that_gain_nothing_are_given_up():
    """The prices are all that a torus has to give, though no block can be solved exactly."""
    stage = bound_of(grid_cover(40), ":blocks=one").stages[0]
    assert (stage["lower_bound"], stage["width"]) == (320, 16)


def test_a_wrong_sum_of_prices_is_never_reported(monkeypatch):
    def too_high(relaxation, prices):
        pricing = pricing_of(relaxation, prices)
        return pricing._replace(bounds=pricing.bounds + 1)

    monkeypatch.setattr("combine.subsolvers.bound.pricer.pricing_of", too_high)
    with pytest.raises(WrongAnswerError, match="sum of prices"):
        bound_of(grid_cover(12), ":width=0")
