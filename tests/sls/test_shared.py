import numpy as np
import pytest

import pipeline
import sls.shared
from formula.formula import Formula
from formula.index import build_index
from sls.shared import SharedWalk
from tests.sls.recount import true_variables
from tests.support import count_false, literals_of, messy_clauses, uniform


def walk_on(formula, seed=0):
    return SharedWalk(build_index(formula), np.random.SeedSequence(seed), None)


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize(
    "formula",
    [
        uniform(12, 40),  # the threads keep wanting the same variables
        uniform(300, 30, k=5),
        Formula.from_clauses([*messy_clauses(1, 40, 400), list(range(1, 41))], 45),
    ],
)
def test_all_is_exact_between_slices(formula, threads, monkeypatch):
    monkeypatch.setattr(sls.shared, "_CLAUSES_PER_THREAD", 1)
    walk, n = walk_on(formula), formula.num_variables
    for flips in (1, 7, 100_000, 100_000):
        assert 0 < max(walk.advance([flips] * threads)) <= flips
        holders = true_variables(walk.state.formula, walk.current())
        assert set(walk.current().tolist()) <= {0, 1}
        assert walk.state.words.tolist() == [sum(n + v for v in held) for held in holders]
        assert walk.state.breaks.tolist() == [holders.count([v]) for v in range(n)]
        assert walk.cost == holders.count([]) > 0
        assert walk.best_cost == count_false(formula, literals_of(walk.best())) <= walk.cost


def test_a_thread_without_steps_makes_none():
    made = walk_on(uniform(3000, 6)).advance([0, 500, 0, 500])
    assert made[0] == made[2] == 0 < min(made[1], made[3])


def test_the_stage_solves_on_all_threads():
    formula = uniform(20_000, 3.9)
    result = pipeline.solve(formula, stages="shared", threads=3, max_flips=10**7)
    assert count_false(formula, result.model) == 0


def test_the_stage_keeps_to_its_limit():
    result = pipeline.solve(uniform(2000, 6), stages="shared", threads=2, max_flips=30_000)
    assert result.flips == 60_000


def test_the_stage_repeats_when_it_must():
    options = {"stages": "shared", "threads": 2, "deterministic": True}
    first, second = (pipeline.solve(uniform(5000, 3.9), **options).model for _ in range(2))
    assert list(first) == list(second)
