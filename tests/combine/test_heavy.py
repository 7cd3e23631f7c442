import numpy as np
import pytest

import pipeline
from combine.heavy import hardened, heavy_weight
from combine.subsolvers.search import SearchSpec
from formula.formula import HARD
from formula.view import Keeps
from tests.support import grid_cover, view_of, weighted


@pytest.mark.parametrize(
    ("weights", "heavy"),
    [([1, 15, 9000, 9001], 9000), ([1, 10, 100, HARD], None), ([7, 7, 0, HARD], None)],
)
def test_heavy_clauses_lie_above_a_large_step(weights, heavy):
    assert heavy_weight(view_of(weighted([[1], [2], [3], [4]], weights))) == heavy


def test_only_a_cheaper_model_proves_that_they_may_be_hard():
    view = view_of(weighted([[], [1], [-1]], [500, 100, 1]))
    keeps = [hardened(view, 100, cost).keeps for cost in (None, 600, 599)]
    assert keeps == [Keeps.NOTHING, Keeps.NOTHING, Keeps.OPTIMUM]


def test_a_heavy_clause_stays_soft_if_the_light_ones_outweigh_it():
    formula = weighted([[1]] + [[-1]] * 30, [20] + [1] * 30)
    result = pipeline.solve(formula, stages="optimise:methods=search:work=1000,bound", threads=1)
    assert (result.status, result.cost) == ("OPTIMUM", 20)


def test_the_default_run_sees_the_cover_behind_heavy_clauses(monkeypatch):
    cover, searched, build = grid_cover(12), [], SearchSpec.build
    formula = weighted(cover, np.where(cover.weights == HARD, 1000, 1))

    def spy(spec, context):
        searched.append((spec.algorithm.name, context.view.keeps))
        return build(spec, context)

    monkeypatch.setattr(SearchSpec, "build", spy)
    pipeline.solve(formula, workflow="local-search", threads=1, max_flips=200_000)
    assert ("spb", Keeps.NOTHING) in searched and ("swaps", Keeps.OPTIMUM) in searched
