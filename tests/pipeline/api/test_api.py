import _thread
import math
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pysat.formula import CNF, CNFPlus

import pipeline
from combine.incumbent import WrongAnswerError
from combine.subsolvers.table import SPECIALISTS
from pipeline.running import supervise
from pipeline.stages.table import STAGES
from sls.searcher import Searcher
from tests.support import (
    CLAUSES,
    ONLY_MODEL,
    count_false,
    environment,
    is_satisfiable,
    messy_clauses,
    two_blocks,
    uniform,
    unsatisfiable_core,
    write_formula,
)

BRIEF = (
    "simplify",
    "partition",
    *SPECIALISTS,
)  # on a small formula, so these start when already stopped
FULL = "partition,feininit,portfolio"
SEARCHING = [
    name
    for name, stage in STAGES.items()
    if "algorithm" in {p.name for p in stage.parameters} and not stage.optimises
]


def test_every_kind_of_problem(tmp_path):
    path = write_formula(tmp_path / "f.cnf", CLAUSES)
    with path.open() as text:
        generator = (np.array(clause) for clause in CLAUSES)
        for problem in (
            path,
            str(path),
            pipeline.read(path),
            text,
            generator,
            CNF(from_clauses=CLAUSES),
        ):
            assert pipeline.solve(problem).model == ONLY_MODEL


@pytest.mark.parametrize("stages", ["portfolio", "partition:method=index,feininit,portfolio"])
def test_answers_agree_with_brute_force(stages):
    statuses = set()
    for seed in range(60):
        clauses = messy_clauses(seed, 8, 18)
        result = pipeline.solve(clauses, stages=stages, threads=1 + seed % 3, max_flips=20_000)
        statuses.add(result.status)
        assert (result.status == "SATISFIABLE") == is_satisfiable(clauses, 7)
        if result.status != "UNSATISFIABLE":
            assert result.cost == count_false(clauses, result.assignment) == len(result.falsified)
    assert statuses == {"SATISFIABLE", "UNSATISFIABLE", "UNKNOWN"}


def test_the_full_pipeline_reports_its_stages():
    formula = two_blocks(crossing=0.1)
    result = pipeline.solve(formula, stages=FULL, threads=1)
    assert count_false(formula, result.model) == 0
    assert [stage["name"] for stage in result.stages] == FULL.split(",")
    assert sum(stage["flips"] for stage in result.stages) == result.flips
    assert result.stages[1]["cost"] <= result.partition["cut_clauses"] == 120
    assert result.partition["block_sizes"] == [150, 150]


def test_the_first_model_ends_the_run():
    result = pipeline.solve(two_blocks(crossing=0), stages=FULL)
    assert [stage["name"] for stage in result.stages] == ["partition", "feininit"]


@pytest.mark.parametrize("stage", SEARCHING)
@pytest.mark.parametrize("threads", [1, 3])
def test_runs_repeat(stage, threads):
    formula = two_blocks(ratio=4.3, crossing=0.2)
    # No search ends early on these clauses, and no stage that simplifies can refute them.
    hopeless = uniform(300, ratio=6)
    shifted = ([x + formula.num_variables * (1 if x > 0 else -1) for x in c] for c in hopeless)
    formula = formula.with_clauses(shifted)

    def run(seed):
        result = pipeline.solve(
            formula,
            stages=f"partition:method=index,{stage},portfolio",
            threads=threads,
            seed=seed,
            max_flips=60_000,
            deterministic=threads > 1,
        )
        return result.assignment, [(s["flips"], s["steps"], s["cost"]) for s in result.stages]

    assert run(5) == run(5) != run(6)


def test_a_deterministic_race_has_one_winner():
    formula = uniform(300, 4.1, seed=1)
    runs = [
        pipeline.solve(formula, stages="portfolio", threads=4, deterministic=True) for _ in range(4)
    ]
    assert len({(tuple(result.model), result.flips) for result in runs}) == 1


@pytest.mark.parametrize("stage", STAGES)
def test_every_stage_can_be_stopped(stage, monkeypatch):
    """The stop comes once the stage has begun, and the stage must end by itself, not be left."""
    entry, stop, has_begun = STAGES[stage], threading.Event(), threading.Event()
    function = entry.load()

    def begun(state, *arguments, **settings):
        has_begun.set()
        if stage in BRIEF:
            while not state.budget.halt.requested:
                time.sleep(0.01)
        return function(state, *arguments, **settings)

    monkeypatch.setattr(entry.code.replace(":", "."), begun)
    monkeypatch.setattr(supervise, "_GRACE_SECONDS", math.inf)
    clauses = list(uniform(900, 5))
    formula = pipeline.Formula.from_clauses(clauses)
    if stage == "feasible":
        formula = formula.with_clauses([[1]], weights=[1])
    elif entry.optimises:
        formula = pipeline.Formula.from_clauses([]).with_clauses(clauses, [1] * len(clauses))
    result = pipeline.solve(
        formula,
        stages=f"partition:method=index,{stage},portfolio",
        threads=2,
        on_progress=lambda _: has_begun.is_set() and stop.set(),
        stop=stop,
    )
    assert stop.is_set() and result.status in ("UNKNOWN", "SATISFIABLE")
    assert result.cost in (count_false(clauses, result.assignment), None)
    assert (result.cost is None) == (stage == "feasible")


def test_a_timeout_ends_an_unsatisfiable_search():
    assert pipeline.solve(uniform(300, 6), timeout=0.2).status == "UNKNOWN"


def test_keyboard_interrupt_stops_the_threads():
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        pipeline.solve(uniform(300, 6), threads=2, on_progress=lambda _: _thread.interrupt_main())
    for thread in set(threading.enumerate()) - before:
        thread.join(120)
        assert not thread.is_alive()


def test_an_error_in_a_worker_is_raised(monkeypatch):
    monkeypatch.setattr(Searcher, "advance", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        pipeline.solve(uniform(300, 6), threads=3)


def test_a_false_model_is_never_reported(monkeypatch):
    monkeypatch.setattr(Searcher, "best_cost", 0)
    with pytest.raises(WrongAnswerError):
        pipeline.solve(unsatisfiable_core(), stages="portfolio")


def test_a_start_that_is_a_model_needs_no_flip():
    formula = uniform(200, 4)
    model = pipeline.solve(formula).model
    result = pipeline.solve(formula, stages=FULL, phases=model, seed=9)
    assert (result.model, result.flips) == (model, 0)


def test_a_partial_start_is_kept():
    result = pipeline.solve(uniform(200, 6), stages="portfolio", phases=range(1, 101), max_flips=0)
    assert result.assignment[:100] == list(range(1, 101))


@pytest.mark.parametrize("stages", [None, "partition:method=index,feininit,portfolio"])
def test_assumptions_are_never_flipped(stages):
    formula, assumed = uniform(100, 3), [-1, 2, -3, 100]
    result = pipeline.solve(formula, stages=stages, assumptions=assumed, phases=[1, -2])
    assert count_false(formula, result.model) == 0
    assert set(assumed) <= set(result.model)
    stuck = pipeline.solve(CLAUSES, stages=stages, assumptions=[5], max_flips=999)
    assert stuck.model is None
    for assumed in ([1, -1], [-1, -2]):
        assert pipeline.solve(CLAUSES, stages=stages, assumptions=assumed).status == "UNSATISFIABLE"


@pytest.mark.parametrize(
    "options",
    [{"threads": 0}, {"seed": -1}, {"timeout": float("nan")}, {"max_flips": 1.5}, {"stages": 3}],
)
def test_bad_options(options):
    with pytest.raises(pipeline.UsageError):
        pipeline.solve(CLAUSES, **options)


def test_bad_problems():
    without_bound = CNFPlus()
    without_bound.append([[1, 2]], is_atmost=True)
    for problem in (None, "absent.cnf", without_bound):
        with pytest.raises(pipeline.InputError):
            pipeline.solve(problem)
    with pytest.raises(pipeline.InputError, match="assumptions: 9"):
        pipeline.solve(pipeline.Formula.from_clauses(CLAUSES, 5), assumptions=[9])


def test_calls_from_several_threads():
    formula = uniform(200, 4)

    def model(seed):
        return pipeline.solve(formula, stages="portfolio", threads=1, seed=seed).model

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(model, range(8))) == [model(seed) for seed in range(8)]


def test_a_script_without_a_main_guard_runs_once_and_silently(tmp_path):
    path = write_formula(tmp_path / "f.cnf", uniform(60, 3))
    script = tmp_path / "script.py"
    script.write_text(
        "import pipeline\n"
        f"result = pipeline.solve({str(path)!r}, stages='partition:method=kahypar,portfolio')\n"
        "print(result.status, result.partition['method'])\n"
    )
    done = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, env=environment()
    )
    assert (done.stdout, done.stderr) == ("SATISFIABLE kahypar\n", "")
