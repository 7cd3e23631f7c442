"""What goes wrong after the first model does not lose it."""

import threading

import pytest

import pipeline
from formula.view import View
from pipeline.running import supervise
from tests.support import grid_cover, uniform, weighted_cost

COVER = grid_cover(12)
FIRST = "portfolio:stall=100"


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("error", "said"), [(MemoryError(), "ran out of memory"), (OSError("gone"), "OSError: gone")]
)
@pytest.mark.parametrize(
    ("place", "stages"),
    [
        ("pipeline.stages.simplify.simplify", f"{FIRST},simplify,portfolio"),
        ("pipeline.stages.partition.partition", f"{FIRST},partition,feininit"),
        ("pipeline.stages.maxsat.blockwise", f"{FIRST},blockwise"),
        ("pipeline.policy.facts.features_of", f"{FIRST},auto"),
    ],
)
def test_the_model_is_reported_with_a_warning(place, stages, error, said, monkeypatch):
    monkeypatch.setattr(place, failing(error))
    result = pipeline.solve(COVER, stages=stages, threads=1, max_flips=100_000)
    assert result.status == "SATISFIABLE" and weighted_cost(COVER, result.model) == result.cost
    assert said in result.warnings[0]


def test_the_failing_stage_s_own_model_is_kept(monkeypatch):
    monkeypatch.setattr("combine.workers.leaderboard.Leaderboard.best", failing(MemoryError()))
    result = pipeline.solve(COVER, stages="portfolio", threads=1, max_flips=1000)
    assert weighted_cost(COVER, result.model) == result.cost and result.warnings


def test_an_optional_stage_is_skipped_before_any_model(monkeypatch):
    monkeypatch.setattr("pipeline.stages.simplify.simplify", failing(MemoryError()))
    result = pipeline.solve(uniform(100, 3), stages="simplify,portfolio")
    assert result.model and result.warnings == ["simplify ran out of memory; going on without it"]


def test_without_a_model_a_failure_is_raised(monkeypatch):
    monkeypatch.setattr("pipeline.stages.whole.portfolio", failing(MemoryError()))
    with pytest.raises(MemoryError):
        pipeline.solve(COVER, stages="portfolio")


@pytest.mark.parametrize("seconds", [0.001, 0.1, 1.5, 20])
def test_a_slow_recount_does_not_hold_back_the_next(seconds):
    assert seconds < supervise._pause_after(seconds) <= seconds + 2


def test_a_model_that_only_the_caller_s_thread_can_check_is_kept(monkeypatch):
    check = View.check

    def check_if_there_is_room(view, values):
        if threading.current_thread().name == "pipeline":
            raise MemoryError
        return check(view, values)

    monkeypatch.setattr(View, "check", check_if_there_is_room)
    result = pipeline.solve(COVER, stages="portfolio", threads=1, max_flips=1000)
    assert weighted_cost(COVER, result.model) == result.cost and "memory" in result.warnings[0]
