import numpy as np
import pytest

import pipeline
from combine.blocks import rounds
from combine.blocks.reconcile import critical_variables, settled
from formula.formula import Formula
from formula.index import build_index
from tests.support import count_false, two_blocks, uniform

APPROACHES = ["alternate", "combine-random", "combine-partition"]


def test_critical_variables():
    index = build_index(Formula.from_clauses([[1, 2], [2, 3], [-4, -1], [3, -3]]))
    assert critical_variables(index, np.array([1, 1, 0, 0], np.int8)).tolist() == [0, 1, 0, 1]


def test_the_cases_of_section_3_3():
    # Needed by neither side, as false only, as true only, and by both.
    needed = np.array([[0, 1, 0, 1], [0, 0, 1, 1]], bool)
    ones, zeros = np.ones(4, np.int8), np.zeros(4, np.int8)
    assert settled(ones, needed, fallback=zeros).tolist() == [1, 0, 1, 0]
    assert settled(zeros, needed, fallback=ones).tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("stage", APPROACHES)
@pytest.mark.parametrize("threads", [1, 3])
def test_an_easy_formula_is_solved(stage, threads):
    formula = two_blocks(ratio=3, crossing=0.04)
    result = pipeline.solve(formula, stages=f"partition,{stage}", threads=threads, max_flips=10**6)
    assert count_false(formula, result.model) == 0


def cycling(stage):
    stages = f"partition:method=index,{stage}"
    return pipeline.solve(
        uniform(200, 5), stages=stages, threads=2, max_flips=40_000, deterministic=True
    )


def test_alternate_moves_the_conflicts_to_and_fro():
    result = cycling("alternate:rounds=6")
    records = result.stages[1]["rounds"]
    assert len(records) == 6
    for record in records:
        assert record["block_conflicts"] == [0, 0] and record["cut_conflicts"] > 0
        assert record["after_repair"]["cut_conflicts"] == 0 < record["disagreements"]
    seen = [(r["cut_conflicts"], sum(r["after_repair"]["block_conflicts"])) for r in records]
    assert result.cost == np.min(seen)


@pytest.mark.parametrize("stage", APPROACHES)
def test_a_cycling_run_keeps_its_budget_and_hands_on_its_best(stage, monkeypatch):
    monkeypatch.setattr(rounds, "MOST_RECORDS", 1)
    result = cycling(stage)
    record = result.stages[1]
    (first,) = record["rounds"]
    assert result.steps == 80_000
    assert (
        0 < result.cost == record["cost"] <= sum(first["block_conflicts"]) + first["cut_conflicts"]
    )
    assert first["disagreements"] > 0


def test_rounds_that_need_no_step_still_end():
    stages = "partition:method=index,combine-partition"
    result = pipeline.solve([[1], [-1, 2], [-2]], stages=stages, algorithm="tassat", max_flips=100)
    assert result.status == "UNKNOWN"
