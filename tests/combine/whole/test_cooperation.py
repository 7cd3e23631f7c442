import numpy as np
import pytest

import pipeline
from combine.whole import cooperate
from combine.whole.aggregate import chances_of_true, has_news
from combine.whole.ateam import ElitePool
from tests.support import literals_of, planted, uniform

# Four racers on a formula of 10 clauses. Their ranks are 4, 1, 3, 2, and they satisfy 9, 2, 8, 7.
COSTS = [1, 8, 2, 3]
BESTS = np.array(
    [
        [1, 0, 1, 1, 1, 0, 1],
        [1, 0, 1, 1, 0, 1, 0],
        [1, 0, 1, 0, 1, 0, 0],
        [1, 0, 0, 0, 0, 1, 0],
    ],
    np.int8,
)


@pytest.mark.parametrize(
    ("strategy", "chances"),
    [
        ("agree", [1, 0, 0.5, 0.5, 0.5, 0.5, 0.5]),
        ("majority", [1, 0, 1, 0.5, 0.5, 0.5, 0]),
        ("prob", [1, 0, 3 / 4, 2 / 4, 2 / 4, 2 / 4, 1 / 4]),
        ("majority-rank", [1, 0, 1, 0.5, 1, 0, 0]),
        ("majority-norm", [1, 0, 1, 0, 1, 0, 0]),
        ("prob-rank", [1, 0, 8 / 10, 5 / 10, 7 / 10, 3 / 10, 4 / 10]),
        ("prob-norm", [1, 0, 19 / 26, 11 / 26, 17 / 26, 9 / 26, 9 / 26]),
    ],
)
def test_strategies(strategy, chances):
    assert chances_of_true(strategy, BESTS, COSTS, total=10) == pytest.approx(chances)


def test_definition_1():
    seen = {0: 5, 1: 7, 2: 9}
    assert not has_news(0, seen, seen)
    assert not has_news(0, {0: 3, 1: 7, 2: 9}, seen)  # its own improvement does not count
    assert has_news(0, {0: 5, 1: 7, 2: 8}, seen)
    assert has_news(0, seen, {})


def record_of(stage, **options):
    options = {"threads": 2, "max_flips": 60_000, "deterministic": True} | options
    return pipeline.solve(uniform(40, 9), stages=stage, **options).stages[0]


def test_cooperation_restarts_only_while_the_others_improve():
    assert 4 <= record_of("cooperate:window=1000")["shared_restarts"] < 60  # of 120 windows
    assert record_of("cooperate:window=1000", algorithm="paws", threads=1)["shared_restarts"] == 0
    assert record_of("cooperate")["shared_restarts"] == 0


def test_the_pool_keeps_the_best_different_solutions():
    pool = ElitePool(2)
    offers = [([0, 0], 5), ([0, 0], 5), ([0, 1], 7), ([1, 0], 9), ([1, 1], 6)]
    assert [pool.offer(np.array(values), cost) for values, cost in offers] == [1, 0, 1, 0, 1]
    assert [cost for cost, _ in pool.entries] == [5, 6]


@pytest.mark.parametrize("after", [0, 0.4, 1])
def test_sharing_starts_after_its_part_of_the_budget(after):
    record = record_of(f"ateam:window=1000:after={after}")
    assert record["shared_restarts"] == pytest.approx(120 * (1 - after), abs=6)
    assert len(record["contributions"]) == 6
    assert record["found_by"] in record["contributions"]


def test_sharing_starts_without_any_limit():
    assert record_of("ateam:window=100:stall=20000", max_flips=None)["shared_restarts"] > 0


def test_the_weakest_racer_is_replaced():
    result = pipeline.solve(
        uniform(300, 5),
        stages="ateam:window=2000:replace=5:pool=3:after=1",
        algorithm="walksat:noise=1,adaptnovelty+",
        threads=1,
        max_flips=100_000,
    )
    assert result.stages[0]["replacements"] == [{"out": "walksat", "in": "adaptnovelty+"}]


@pytest.mark.parametrize("stage", ["cooperate:window=300", "ateam:window=300:after=0"])
def test_racers_go_on_from_the_shared_assignment(stage, monkeypatch):
    formula, model = planted(3000, 4.3)
    monkeypatch.setattr(cooperate, "chances_of_true", lambda *_: model.astype(float))
    monkeypatch.setattr(ElitePool, "draw", lambda *_: (0, model))
    options = {"algorithm": "paws,probsat", "threads": 1, "max_flips": 3000}
    assert pipeline.solve(formula, stages=stage, **options).model == literals_of(model)
    assert pipeline.solve(formula, stages="portfolio", **options).model is None
