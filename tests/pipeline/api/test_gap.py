import csv
import json
from fractions import Fraction

import pytest

import pipeline
from combine.workers.budget import Budget
from formula.formula import HARD
from formula.view import View
from formula.weights import gap_text
from pipeline.engine.moments import from_csv
from pipeline.engine.sequence import StageSequence
from pipeline.engine.state import State
from pipeline.stages.table import STAGES
from tests.support import command, grid_cover, pigeons, planted, weighted, write_formula


def near_but_unprovable():
    """It costs 1001. A bound of 1000 is plain, and the last unit takes the pigeons to prove."""
    hard = pigeons(13)
    return weighted([[], *hard], [1000] + [1] * 14 + [HARD] * (len(hard) - 14))


@pytest.mark.parametrize("gap", [0.001, "0.1%", " 0.1 %", Fraction(1, 1001)])
def test_a_run_ends_within_its_gap(gap):
    seen = []
    result = pipeline.solve(
        near_but_unprovable(), stages="optimise:methods=search", gap=gap, on_progress=seen.append
    )
    assert (result.status, result.cost, result.lower_bound) == ("SATISFIABLE", 1001, 1000)
    assert result.gap == seen[-1].gap == pytest.approx(1 / 1001)
    assert seen[-1].lower_bound == 1000


def test_a_run_goes_on_just_outside_its_gap():
    options = {"stages": "optimise:methods=search", "max_flips": 2_000_000, "threads": 1}
    result = pipeline.solve(near_but_unprovable(), gap=Fraction(1, 1002), **options)
    assert result.steps == 2_000_000


@pytest.mark.parametrize("gap", [1, "100%", -0.1, "nan", "inf", "a", "1%%", True, "1e-999999999"])
def test_a_gap_is_a_share(gap):
    with pytest.raises(pipeline.UsageError, match=r"such as 1% or 0\.01"):
        pipeline.solve(grid_cover(3), gap=gap)


def test_sat_has_no_gap():
    assert pipeline.solve([[1]]).gap is None
    with pytest.raises(pipeline.UsageError, match="WCNF"):
        pipeline.solve([[1]], gap=0.1)


def test_a_printed_gap_is_never_too_small():
    gaps = (0.0, 0.01, 0.010001, 1e-9, 0.995, 1.0)
    assert [*map(gap_text, gaps)] == ["0%", "1%", "1.1%", "0.0000001%", "100%", "100%"]


def test_cost_bound_and_gap_stand_together_in_every_output(tmp_path):
    path = write_formula(tmp_path / "f.wcnf", near_but_unprovable())
    report, trace, plot = (tmp_path / name for name in ("r.json", "t.csv", "p.svg"))
    files = ("--json", report, "--trace", trace, "--plot", plot)
    run = command("run", path, "--gap", "0.1%", "--stages", "portfolio", *files)
    assert run.returncode == 10
    assert "c cost 1001\nc lower bound 1000\nc gap 0.1%\ns SATISFIABLE\n" in run.stdout
    assert json.loads(report.read_text())["gap"] == pytest.approx(1 / 1001)
    last = list(csv.DictReader(trace.read_text().splitlines()))[-1]
    assert (last["cost"], last["lower_bound"], last["gap"]) == ("1001", "1000", "0.000999001")
    assert from_csv(trace.read_text())[-1].lower_bound == 1000
    assert "gap 0.1%" in plot.read_text()


def test_a_bound_does_not_end_a_search_of_the_hard_clauses():
    hard, _ = planted(200, 4)
    formula = weighted([[], *hard], [1000] + [HARD] * hard.num_clauses)
    state = State(View(formula, formula), Budget(1, 1), print, print)
    with state.detour(state.view.hard_clauses()):
        StageSequence(state).go_through([STAGES["portfolio"]()])
    assert state.has_model


@pytest.mark.parametrize(
    ("options", "is_warned"),
    [
        ({"algorithm": "swaps"}, True),
        ({"stages": "simplify,blockwise"}, True),
        ({"stages": "optimise:methods=[search,blocks]"}, True),
        ({"stages": "optimise:methods=[search,bound]"}, False),
        ({"stages": "bound,portfolio"}, False),
        ({}, False),
    ],
)
def test_a_gap_that_no_stage_works_towards_gets_a_warning(options, is_warned):
    result = pipeline.solve(grid_cover(4), gap=0.5, max_flips=1000, threads=1, **options)
    assert any("gap" in warning for warning in result.warnings) == is_warned
