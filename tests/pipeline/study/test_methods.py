import csv
import functools
import html
import json
import sys
import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import pipeline
from pipeline.study import subject
from pipeline.study.methods import checked_methods
from pipeline.study.subject import Means, Subject
from tests.support import CLAUSES, ONLY_MODEL, two_blocks, weighted, write_formula


def honest(formula, **limits):
    return pipeline.solve(formula, stages="portfolio", **limits)


def rows_of(problem, functions, folder, limit=30):
    path = write_formula(folder / "f", problem)
    methods = checked_methods(
        {str(n): each for n, each in enumerate(functions)}, 1, lambda _: False
    )
    studied = Subject("f", path, "", 0, 0, 0, {}, Means(folder, 1, 1, methods, lambda *_: None))
    return studied.run("", methods, [1], limit)


def claiming(literals, **claims):
    array = None if literals is None else np.array(literals)
    result = replace(honest(CLAUSES), _literals=array, seconds=-1, **claims)
    return lambda *_, **__: result


def test_no_answer_is_taken_on_trust(tmp_path):
    expected = {
        honest: "SATISFIABLE",
        claiming([*ONLY_MODEL, 6]): "SATISFIABLE",
        claiming([1, 2, 3, 4, 5]): "WRONG",
        claiming([1, 2]): "WRONG",
        claiming([*ONLY_MODEL, -1]): "WRONG",
        claiming(None): "UNVERIFIED",
        claiming(None, status="UNSATISFIABLE"): "WRONG",
        claiming([1, 2, 3, 4, 5], status="UNKNOWN"): "UNKNOWN",
        lambda *_, **__: ONLY_MODEL: "CRASH",
        lambda *_, **__: 1 / 0: "CRASH",
        lambda *_, **__: sys.exit(): "CRASH",
        lambda formula: None: "CRASH",
    }
    rows = rows_of(CLAUSES, expected, tmp_path)
    assert [row.status for row in rows] == list(expected.values())
    assert all(row.seconds >= 0 and row.flips is None for row in rows)
    assert "returned list" in rows[8].detail and "ZeroDivisionError" in rows[9].detail


def test_a_refutation_that_nothing_contradicts_is_still_no_success(tmp_path):
    (row,) = rows_of(CLAUSES, [claiming(None, status="UNSATISFIABLE")], tmp_path)
    assert row.status == "UNVERIFIED" and not row.solved


def test_costs_are_recounted(tmp_path):
    formula = weighted([[1, 2], [-1], [-2]], [-1, 3, 5])
    functions = [
        claiming([1, -2], status="OPTIMUM", cost=3),
        claiming([-1, 2], status="OPTIMUM", cost=5),
        claiming([1, 2], cost=1),
        claiming([-1, -2], cost=0),
    ]
    rows = rows_of(formula, functions, tmp_path)
    assert [row.status for row in rows] == ["FEASIBLE", "WRONG", "WRONG", "WRONG"]
    assert rows[0].cost == 3


def test_sums_are_recounted(tmp_path):
    formula = weighted([[-1], [-2]], [3, 5]).with_sums([[1, 2]], at_least=1)
    rows = rows_of(formula, [claiming([1, -2], cost=3), claiming([-1, -2], cost=0)], tmp_path)
    assert [row.status for row in rows] == ["FEASIBLE", "WRONG"]


def test_a_call_that_passes_its_limit_is_stopped_or_left_behind(tmp_path):
    release, ended = threading.Event(), threading.Event()

    def spins(*_, **__):
        try:
            while True:
                pass
        finally:
            ended.set()

    rows = rows_of(CLAUSES, [spins, lambda *_, **__: release.wait()], tmp_path, limit=0.01)
    release.set()
    assert [row.status for row in rows] == ["TIMEOUT"] * 2 and ended.wait(60)


@pytest.mark.parametrize(
    "methods", [[honest], {"": honest}, {1: honest}, {"a": 1}, {"feininit": honest}]
)
def test_bad_methods_are_refused_before_any_run(methods, tmp_path):
    with pytest.raises(pipeline.UsageError):
        pipeline.run_study(CLAUSES, tmp_path / "out", methods=methods)
    assert not (tmp_path / "out").exists()


def test_methods_stand_beside_ours_and_never_show_stored_runs(tmp_path):
    calls, name = [], "=<b>$mine$"

    def mine(formula, seed, timeout, threads):
        calls.append((seed, timeout, threads))
        if seed == 102:
            raise ValueError("<i>unlucky")
        return honest(formula, seed=seed, timeout=timeout, threads=threads)

    study = functools.partial(pipeline.run_study, two_blocks(), tmp_path, budget=5, threads=1)
    verdict = study(methods=(methods := {name: mine, "lost": lambda *_, **__: None}))
    with (tmp_path / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    ours = {(int(r["seed"]), float(r["timeout"]), 1) for r in rows if r["solver"] == "feininit"}
    assert set(calls) == ours and any(row["solver"] == f"'{name}" for row in rows)
    own, lost = (reason for reason in verdict.reasons if reason.startswith("Your method"))
    assert "as feininit" in own and "In 1 of" in own and "ValueError: <i>unlucky" in own
    assert "a model in 0 of" in lost and "times as fast" not in lost
    page = (tmp_path / "report.html").read_text()
    assert html.escape(name) in page and "<b>" not in page and "<i>" not in page
    count, stored = len(calls), (tmp_path / "runs.jsonl").read_text()
    assert study(methods=methods).answer == verdict.answer and len(calls) == 2 * count
    added = (tmp_path / "runs.jsonl").read_text().removeprefix(stored).splitlines()
    assert {json.loads(line)["solver"] for line in added} == set(methods)


def test_a_call_that_waited_for_a_kernel_does_not_count(tmp_path, monkeypatch):
    monkeypatch.setattr(subject, "activity", activity := SimpleNamespace(requests=1, given_up=0))
    result = honest(CLAUSES)

    def compiles_for_long(*_, **__):
        if activity.given_up == 50:
            return result
        activity.given_up += 1
        return None

    assert rows_of(CLAUSES, [compiles_for_long], tmp_path)[0].status == "SATISFIABLE"
