from dataclasses import replace
from unittest.mock import Mock

import pytest

from pipeline.study.family import Family, verdict_on
from pipeline.study.trials import _merit
from tests.pipeline.study.simulated import costs_of, study_of


def coupled_wins(name):
    return [1, 1.1, 1.2] if name == "coupled" else [3, 3.1, 3.8]


def with_facts(study, facts_of):
    return replace(study, final=[replace(row, **facts_of(row)) for row in study.final])


def unsolved(name):
    study = study_of(name, lambda _: [9, 9, 9], limit=2)
    return with_facts(study, lambda row: {"cost": 4 if row.solver == "feininit" else 9})


def test_a_verdict_has_its_gain_as_numbers():
    verdict = verdict_on(study_of("f.cnf", coupled_wins))
    low, high = verdict.interval
    assert verdict.helps and verdict.measure == "time" and verdict.gain == pytest.approx(3)
    assert 1 < low < 3 < high and f"{low:.2f} to {high:.2f}" in verdict.answer


@pytest.mark.parametrize(("times", "is_blamed"), [([1, 9, 9], True), ([1, 1.25, 1.5], False)])
def test_an_unclear_verdict_says_if_the_limit_was_too_short(times, is_blamed):
    verdict = verdict_on(study_of("f.cnf", lambda _: times, limit=2))
    assert verdict.helps is None
    assert ("4 of their 6 runs reached the limit of 2 s" in verdict.answer) == is_blamed


def test_runs_without_a_flip_give_no_speed_up():
    verdict = verdict_on(study_of("f.cnf", coupled_wins, flips=0))
    assert verdict.helps is None and "too easy to tell" in verdict.answer and not verdict.reasons


def test_decompose_needs_no_flip():
    def facts_of(row):
        return {"flips": 0, "phases": "decompose 1 0"} if row.solver == "coupled" else {}

    assert verdict_on(with_facts(study_of("f.cnf", coupled_wins), facts_of)).helps


def test_no_verdict_rests_on_runs_that_never_searched():
    def idle(name):
        study = study_of(name, lambda n: [1, 1.2] if n == "portfolio" else [9, 9], limit=2)
        return with_facts(study, lambda row: {} if row.solved else {"flips": 0})

    for verdict in (verdict_on(idle("a")), Family([idle("a"), idle("b")]).verdict):
        assert (verdict.helps, verdict.gain, verdict.interval) == (None, None, None)
        assert "before they had searched" in verdict.answer
        assert not any("as fast" in text for text in (verdict.answer, *verdict.reasons))


def test_without_a_model_the_false_clauses_are_compared():
    alone, pooled = verdict_on(unsolved("a")), Family([unsolved("a"), unsolved("b")]).verdict
    for verdict, amount in ((alone, "5.0 fewer"), (pooled, "0.50 times as many")):
        assert verdict.helps and (verdict.measure, verdict.gain) == ("false clauses", 2)
        assert f"neither finds a model, feininit leaves {amount} false" in verdict.answer


def test_a_family_pools_times_and_false_clauses_apart():
    verdict = Family(
        [study_of("a", coupled_wins), study_of("b", coupled_wins), unsolved("c")]
    ).verdict
    assert (verdict.measure, verdict.gain) == ("time", pytest.approx(3))
    assert "over 2 formulas" in verdict.answer and "Where neither finds a model" in verdict.answer


@pytest.mark.parametrize(("own", "other"), [(-100, -90), (-5, 5), (0, 10), (90, 100)])
def test_costs_of_any_sign_are_compared(own, other):
    ahead, behind = (verdict_on(costs_of("f", *pair)) for pair in ((own, other), (other, own)))
    assert ahead.helps and "blocks cost 10.0 less than one block" in ahead.answer
    assert behind.helps is False and "10.0 more than one block" in behind.answer
    assert ahead.gain * behind.gain == pytest.approx(1)


@pytest.mark.parametrize(
    ("own", "other", "helps"), [(5, None, True), (None, 5, False), (None, None, None)]
)
def test_a_model_is_better_than_none(own, other, helps):
    verdict = verdict_on(costs_of("f", own, other))
    assert verdict.helps is helps and verdict.gain is None and "0 of 3 runs" in verdict.answer


def test_a_way_that_never_came_to_search_is_not_picked():
    row = study_of("f.cnf", lambda _: [9], limit=2).final[0]
    rows = [replace(row, cost=70), row, replace(row, charged_seconds=0)]
    first, second, third = (_merit([each], 4) for each in rows)
    assert first < second < third


def test_a_gain_on_a_free_partition_is_set_beside_ours():
    name = "coupled, random partition"  # which stands in for a scheme on the user's file
    study = study_of("f.cnf", lambda each: {name: [1, 1], "portfolio": [2, 2]}.get(each, [8, 8]))
    solvers = study.solvers | {name: replace(study.solvers[name], partition=Mock(path="f.part"))}
    verdict = verdict_on(replace(study, solvers=solvers, schemes=study.schemes | {name: "f.part"}))
    assert verdict.helps and "without the time" in verdict.answer and "best of 3" in verdict.answer
    assert "whose time counts, feininit is 0.25 times as fast" in verdict.answer
