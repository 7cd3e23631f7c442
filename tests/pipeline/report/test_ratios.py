import json

import numpy as np
import pytest

from pipeline.bench.journal import Journal, Row
from pipeline.report.ratios import Ratio, ratio_of, verdict
from pipeline.report.summary import _score, summarise
from tests.pipeline.bench.test_bench import experiment_file, table_in
from tests.support import command


def rows(times, instances):
    return [
        Row(str(n % instances), "", "s", n, 1, "SATISFIABLE", t, 1e9) for n, t in enumerate(times)
    ]


@pytest.mark.parametrize(("runs", "instances"), [(5, 1), (30, 3), (40, 10)])
def test_the_interval_covers_the_truth_about_as_often_as_it_says(runs, instances):
    random, covered = np.random.default_rng(0), 0
    for _ in range(200):
        fast, slow = (rows(random.exponential(mean, runs), instances) for mean in (1, 2))
        ratio = ratio_of(fast, slow, "seconds")
        covered += ratio.low <= 2 <= ratio.high
    assert 178 <= covered < 200


@pytest.mark.parametrize(
    ("low", "high", "claimed", "expected"),
    [
        (1.5, 3, 4, "reproduced"),
        (1.2, 1.9, 4, "not reproduced"),
        (0.9, 3, 4, "inconclusive"),
        (0.5, 0.9, 0.7, "reproduced"),
        (0.9, 1.1, 1, "reproduced"),
        (0.9, 1.5, 1, "inconclusive"),
        (0.7, 0.9, None, "not reproduced"),
        (0, float("inf"), 2, "inconclusive"),
    ],
)
def test_verdicts(low, high, claimed, expected):
    assert verdict(Ratio(1, low, high), claimed) == expected


def test_the_score_of_maxsat():
    runs = [
        ("a", "x", "FEASIBLE", 9),
        ("a", "y", "OPTIMUM", 4),
        ("b", "x", "TIMEOUT", None),
        ("b", "y", "TIMEOUT", None),
    ]
    table = [
        Row(name, "", solver, 1, 1, status, 1, 9, cost=cost, is_maxsat=True)
        for name, solver, status, cost in runs
    ]
    assert [each.score for each in summarise(table, "x")[:2]] == [0.25, 0.5]


def test_a_row_of_the_first_release_opens_whole(tmp_path):
    stored = {
        "instance": "f",
        "family": "",
        "solver": "s",
        "seed": 1,
        "threads": 1,
        "status": "SATISFIABLE",
    }
    stored |= {
        "seconds": 1.5,
        "timeout": 9.0,
        "flips": 7,
        "flip_rate": 2.0,
        "cost": 0,
        "clauses": 3,
        "blocks": None,
    }
    stored |= {
        "cut_clauses": None,
        "greedy_share": None,
        "detail": "",
        "software": "",
        "hardware": "",
        "key": "k",
    }
    (tmp_path / "runs.jsonl").write_text(json.dumps({"format": 1, **stored}) + "\n")
    assert stored.items() <= vars(Journal(tmp_path / "runs.jsonl").rows["k"]).items()


def test_claims_by_flips_in_one_process(tmp_path):
    settings = (
        'in_process = true\nmeasure = "flips"\nmax_flips = 9999\nseeds = [1, 2, 3, 4]\n'
        'claims = [{ solver = "a", over = "b", ratio = 1 }]'
    )
    solvers = [f'{{ name = "{name}", algorithm = "probsat" }}' for name in "ab"]
    done = command(
        "bench", experiment_file(tmp_path, *solvers, settings=settings), "--out", tmp_path / "out"
    )
    assert " reproduced" in done.stdout and "not reproduced" not in done.stdout
    assert [row["status"] for row in table_in(tmp_path / "out")] == ["SATISFIABLE"] * 8


@pytest.mark.parametrize(("lower", "higher"), [(-9, -4), (-1, 4), (-2, -1)])
def test_a_lower_cost_is_better_at_any_sign(lower, higher):
    ours, theirs = (
        [Row("f", "", str(cost), seed, 1, "FEASIBLE", 1, 1, cost=cost) for seed in (1, 2)]
        for cost in (lower, higher)
    )
    expected = 1 + (higher - lower) / (1 - lower)
    assert ratio_of(ours, theirs, "cost").value == pytest.approx(expected)
    assert _score(ours, {"f": lower}) == 1 == pytest.approx(expected * _score(theirs, {"f": lower}))
