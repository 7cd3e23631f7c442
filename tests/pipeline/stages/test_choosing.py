"""`feininit`, `coupled` and `portfolio` choose their algorithms, if none is named."""

import itertools
import time

import numpy as np
import pytest

import pipeline
from formula import generate
from partition import structure
from pipeline.engine.options import Options
from pipeline.policy import named_stages
from pipeline.running import supervise
from pipeline.running.plan import plan
from pipeline.stages import blocks
from pipeline.stages.table import parse_stages
from tests.pipeline.stages.test_auto import deceptive
from tests.support import (
    command,
    count_false,
    is_satisfiable,
    messy_clauses,
    pigeons,
    planted,
    two_blocks,
    uniform,
    write_formula,
)

COMMAND = "partition:method=spectral,feininit,portfolio"


def equal_chain(length):
    """One unit decides a chain of equivalences, which a random walk takes very long to settle."""
    links = [[-a, b] for one in range(1, length) for a, b in itertools.permutations((one, one + 1))]
    return [[1], *links]


def shifted(clauses, by):
    return [[literal + by * (1 if literal > 0 else -1) for literal in each] for each in clauses]


def two_lofts(holes):
    """Two blocks without a cut, each with a model."""
    loft = pigeons(holes)[1:]
    return loft + shifted(loft, holes * (holes + 1))


def two_kinds():
    parts, models = zip(planted(150, 3.5), planted(100, 15, k=5), strict=True)
    return generate.combine(np.random.default_rng(0), parts, models, (0.1, 0.1), 0.01)


def inner_names(stage):
    return [each["name"] for each in stage["stages"]]


@pytest.mark.parametrize("stages", [COMMAND, "portfolio", "partition:method=index,coupled"])
def test_they_answer_what_swpsat_cannot(stages):
    clauses, limits = equal_chain(3000), {"stages": stages, "threads": 1, "max_flips": 50_000}
    assert pipeline.solve(clauses, algorithm="swpsat", **limits).status == "UNKNOWN"
    assert count_false(clauses, pipeline.solve(clauses, **limits).model) == 0


@pytest.mark.parametrize("formula", [uniform(200, 4.2), two_blocks(), two_kinds()])
@pytest.mark.parametrize("stages", [COMMAND, "partition,feininit,portfolio", "portfolio"])
def test_a_random_formula_gets_the_flips_of_swpsat(formula, stages):
    left_open, named = (
        pipeline.solve(formula, stages=stages, algorithm=algorithm, threads=1, max_flips=30_000)
        for algorithm in (None, "swpsat")
    )
    assert (left_open.flips, left_open.assignment) == (named.flips, named.assignment)


def test_portfolio_gives_up_swpsat_on_a_formula_that_must_be_planted(monkeypatch):
    monkeypatch.setattr(named_stages, "PLANTED_STALL", 0)
    clauses, settings = deceptive(400, 6), {"stages": "portfolio", "threads": 1}
    result = pipeline.solve(clauses, timeout=60, **settings)
    assert count_false(clauses, result.model) == 0 and inner_names(result.stages[0]) == ["schedule"]
    assert pipeline.solve(clauses, max_flips=result.steps, **settings).status == "UNKNOWN"
    monkeypatch.setattr(named_stages, "COUPLED_STALL", 1)
    assert "stages" not in pipeline.solve(planted(400, 4.2)[0], **settings).stages[0]


def test_the_output_says_what_was_chosen(tmp_path):
    path = write_formula(tmp_path / "f.cnf", pigeons(9) + shifted(pigeons(9), 90))
    output = command("run", path, "--stages", COMMAND, "--max-flips", 600_000).stdout
    assert "c feininit: chose ccanr, tassat" in output
    assert "c portfolio: chose tassat, saps" in output


def test_each_block_gets_what_suits_it(monkeypatch):
    choose, chosen = blocks.for_block, []
    monkeypatch.setattr(blocks, "for_block", lambda it: chosen.append(choose(it)) or chosen[-1])
    clauses = pigeons(9)[1:] + shifted(planted(90, 3.5)[0], 90)
    result = pipeline.solve(clauses, stages="partition:method=index,feininit", threads=1)
    assert result.status == "SATISFIABLE"
    assert [algorithms[0].name for algorithms in chosen] == ["ccanr", "swpsat"]


def test_no_complete_solver_takes_part():
    result = pipeline.solve(pigeons(6), stages=COMMAND, threads=2, max_flips=300_000)
    assert result.status == "UNKNOWN"  # a complete solver refutes it at once
    assert set(inner_names(result.stages[-1])) == {"schedule", "simplify"}


def test_a_useless_cut_gets_little_of_the_budget():
    def flips_of_feininit(clauses):
        stages = "partition:method=index,feininit,portfolio:share=0"
        result = pipeline.solve(clauses, stages=stages, threads=1, max_flips=1_000_000)
        return result.stages[1]["steps"]

    apart = pigeons(9) + shifted(pigeons(9), 90)
    joined = (
        apart + [[-variable, -variable - 90, 1 + variable % 90] for variable in range(1, 91)] * 3
    )
    assert 0 < flips_of_feininit(joined) <= 20_000 < flips_of_feininit(apart) <= 100_000


def test_the_chosen_stages_keep_to_the_share():
    result = pipeline.solve(pigeons(9), stages="portfolio:share=0.25", threads=1, max_flips=400_000)
    assert 90_000 <= result.steps <= 100_000


@pytest.mark.parametrize("cut, is_by_blocks", [(0, True), (200, False)])
def test_coupled_searches_by_blocks_if_the_cut_is_small(cut, is_by_blocks):
    clauses = two_lofts(9) + [[-1, -91, -2 - each % 80] for each in range(cut)]
    result = pipeline.solve(clauses, stages="partition:method=index,coupled", threads=1)
    assert result.status == "SATISFIABLE"
    assert ("coupled" in inner_names(result.stages[-1])) == is_by_blocks


@pytest.mark.parametrize(
    "stages", [COMMAND, "partition:method=index,coupled", "portfolio,feininit"]
)
def test_their_answers_agree_with_brute_force(stages, monkeypatch):
    monkeypatch.setattr(structure, "_LEAST_VARIABLES", 0)
    statuses = set()
    for seed in range(20):
        clauses = messy_clauses(seed, variables=10, count=10 + seed)
        result = pipeline.solve(clauses, stages=stages, threads=1 + seed % 2, max_flips=5000)
        assert (result.status == "SATISFIABLE") == is_satisfiable(clauses, 10)
        statuses.add(result.status)
    assert statuses >= {"SATISFIABLE", "UNSATISFIABLE"}


@pytest.mark.parametrize(
    "stages, is_told", [("portfolio", True), ("schedule:solver=glucose", False)]
)
def test_a_run_that_stalls_until_its_limit_says_what_to_try(stages, is_told, monkeypatch):
    monkeypatch.setattr(supervise, "_LAST_STALL_SECONDS", 0)
    hints, looks = [], []
    listener = supervise.Listener(
        hint=hints.append,
        progress=lambda now: looks.append(now.cost),
        should_stop=lambda: 1 in looks and len(looks) > 2 * looks.index(1) + 5,
    )
    formula = pipeline.Formula.from_clauses(pigeons(14))
    supervise.supervise(Options(formula, parse_stages(stages)), plan, listener, time.monotonic())
    assert any("--stages cdcl" in hint for hint in hints) == is_told
