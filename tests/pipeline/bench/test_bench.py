import csv
import gzip
import json
import math
import subprocess
import sys
from dataclasses import replace

import pytest

import pipeline
from pipeline.api.workflow import is_experiment, read_table, shipped
from pipeline.bench.experiment import Overrides, load_experiment
from pipeline.bench.journal import Row, open_journal
from pipeline.bench.runner import complete
from pipeline.report.page import write_report
from pipeline.report.summary import summarise
from sls_runtime import extras
from tests.pipeline.cli.test_stopping import is_running, wait_for
from tests.support import CLAUSES, COMMAND, ONLY_MODEL, command, environment, write_formula

MODEL = "s SATISFIABLE\\nv 1 2 -3 4 -5 0"


def program(name, code):
    return f"{{ name = {json.dumps(name)}, command = {json.dumps([sys.executable, '-c', code])} }}"


def experiment_file(folder, *solvers, settings="timeout = 60", name="f.cnf"):
    write_formula(folder / name, CLAUSES)
    path = folder / "experiment.toml"
    path.write_text(f'{settings}\ninstances = "*.cnf"\nsolvers = [{", ".join(solvers)}]\n')
    return path


def rows_of(path, **overrides):
    experiment = load_experiment(str(path), Overrides(**overrides))
    return experiment, complete(experiment, path.parent / "out", lambda *_: None, lambda _: None)


def table_in(folder):
    with (folder / "results.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_every_claim_is_judged(tmp_path):
    expected = {
        f"print('{MODEL}')": "SATISFIABLE",
        "print('s SATISFIABLE\\nv 1 2 3 4 5 0')": "WRONG",
        "print('s SATISFIABLE\\nv 1 2 -3 3 4 -5 0')": "WRONG",
        "print('s UNSATISFIABLE')": "WRONG",
        "raise SystemExit(10)": "UNVERIFIED",
        "import os; os.abort()": "CRASH",
        "print('s UNKNOWN')": "UNKNOWN",
    }
    solvers = [program(str(number), code) for number, code in enumerate(expected)]
    _, rows = rows_of(experiment_file(tmp_path, *solvers, '{ algorithm = "probsat" }'))
    assert [row.status for row in rows] == [*expected.values(), "SATISFIABLE"]


def test_a_folder_of_opb_is_judged_in_its_own_terms(tmp_path):
    text = "max: +2 a b -1 a -1 b ; +1 a >= 0 ;"
    (tmp_path / "files").mkdir()
    (tmp_path / "files" / "f.opb.gz").write_bytes(gzip.compress(text.encode()))
    reading = f"import sys; assert open(sys.argv[1]).read() == {text!r}; "
    peers = [
        program(name, f"{reading}print('o {value}\\ns SATISFIABLE\\nv {model}')")
        for name, value, model in [("a", 0, "a b"), ("b", -1, "a -b"), ("c", 1, "a -b")]
    ]
    path = tmp_path / "experiment.toml"
    path.write_text(f'timeout = 60\ninstances = "files"\nsolvers = [{", ".join(peers)}]\n')
    judged = {row.solver: (row.status, row.cost) for row in rows_of(path)[1]}
    assert judged == {"a": ("FEASIBLE", 0), "b": ("FEASIBLE", 1), "c": ("WRONG", 1)}


def test_a_run_is_killed_at_its_limit_with_its_children(tmp_path):
    mark = tmp_path / "pid"
    code = (
        "import os, signal, time; signal.signal(signal.SIGTERM, signal.SIG_IGN); "
        f"os.fork() or open({str(mark)!r}, 'w').write(str(os.getpid())); time.sleep(1000)"
    )
    _, (row,) = rows_of(experiment_file(tmp_path, program("stubborn", code)), timeout=1)
    assert row.status == "TIMEOUT"
    wait_for(lambda: not is_running(mark.read_text()))


def test_killed_it_resumes_and_then_only_reports(tmp_path):
    log, gate, out = tmp_path / "log", tmp_path / "gate", tmp_path / "out"
    code = (
        f"import os, time; print('{{seed}}', file=open({str(log)!r}, 'a'), flush=True); "
        f"time.sleep(1000 * ({{seed}} == 2 and not os.path.exists({str(gate)!r}))); "
        f"print('{MODEL}')"
    )
    path = experiment_file(tmp_path, program("peer", code), settings="seeds = [1, 2, 3]")
    with subprocess.Popen([*COMMAND, "bench", path, "--out", out], env=environment()) as process:
        wait_for(lambda: log.exists() and "2" in log.read_text())
        assert "another experiment" in command("bench", path, "--out", out).stderr
        process.kill()
    assert [row["seed"] for row in table_in(out)] == ["1"]
    with (out / "runs.jsonl").open("a") as journal:
        journal.write('{"format": 1, "instan')
    gate.touch()
    for _ in range(2):
        (out / "report.html").unlink(missing_ok=True)
        assert "3/3" in command("bench", path, "--out", out).stdout
        assert (out / "report.html").exists()
        assert log.read_text().split() == ["1", "2", "2", "3"]


def test_a_changed_experiment_is_not_mixed_with_old_rows(tmp_path):
    path = experiment_file(tmp_path, program("peer", f"print('{MODEL}')"))
    _, first = rows_of(path)
    assert [row.timeout for row in rows_of(path, timeout=30)[1]] == [30]
    assert [row["timeout"] for row in table_in(tmp_path / "out")] == ["30.0"]
    assert rows_of(path)[1] == first
    write_formula(tmp_path / "f.cnf", [[-1], [5]])
    assert rows_of(path)[1][0].status == "WRONG"


def test_names_stay_text(tmp_path):
    name = "=<script>$\\frac$(touch hacked){seed}"
    path = experiment_file(
        tmp_path,
        program(name, f"print('{MODEL}')"),
        "{ name = '@ours' }",
        name="-<img src=x>;$a$.cnf",
    )
    experiment, rows = rows_of(path)
    page = write_report(experiment, rows, tmp_path / "out").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page
    assert page.count("<img") == page.count("data:image/svg+xml") == 2
    table = table_in(tmp_path / "out")
    assert [row["solver"] for row in table] == [f"'{name}", "'@ours"]
    assert {(row["instance"][:2], row["status"]) for row in table} == {("'-", "SATISFIABLE")}


def test_tables_come_without_matplotlib(tmp_path, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    experiment, rows = rows_of(experiment_file(tmp_path, program("peer", f"print('{MODEL}')")))
    page = write_report(experiment, rows, tmp_path / "out").read_text()
    assert "PAR-2" in page and "pip install" in page and "<img" not in page


def test_peers_are_supplied_or_skipped():
    bare = load_experiment("flip-rate", Overrides())
    assert all(solver.command is None for solver in bare.solvers)
    assert len(bare.notices) == 2
    supplied = load_experiment("flip-rate", Overrides(solvers=[f"yalsat={sys.executable} -x"]))
    assert supplied.solvers[-1].template == (sys.executable, "-x", "{file}", "{seed}", "{flips}")


def test_a_flip_rate_is_taken_between_two_limits(tmp_path):
    path = tmp_path / "rate.toml"
    path.write_text(
        'instances = [{ generate = "uniform", variables = 50, ratio = 9, '
        "flip_limits = [1, 3000000] }]\n"
        'solvers = [{ algorithm = "probsat" }]\nplots = ["flip-rate"]\n'
    )
    experiment, (row,) = rows_of(path)
    assert (row.status, row.flips) == ("UNKNOWN", 3_000_000)
    assert write_report(experiment, [row], tmp_path / "out").read_text().count("<img") == 1


def test_statistics():
    base = Row("f", "", "one", 1, 1, "SATISFIABLE", 8.0, 10.0, flips=80)
    rows = [
        base,
        replace(base, seed=2, status="TIMEOUT", seconds=10.1, cost=3),
        replace(base, solver="two", threads=2, seconds=9.0),
        replace(base, solver="two", threads=2, seed=2, seconds=5.0),
    ]
    one, two, best = summarise(rows, "one")
    assert (one.solved, one.par2, one.par10, one.best_cost, one.seconds.median) == (
        1,
        14,
        54,
        3,
        math.inf,
    )
    assert (two.speedup.value, two.efficiency, two.seconds.low, two.seconds.high) == (2, 1, 5, 9)
    assert best.par2 == 6.5


def test_results_of_format_1_open(tmp_path):
    (tmp_path / "runs.jsonl").write_text(
        '{"format": 1, "instance": "f", "family": "a", "solver": "s", "seed": 1, "threads": 1, '
        '"status": "TIMEOUT", "seconds": 2.1, "timeout": 2.0, "flips": 9, "flip_rate": 4.5, '
        '"cost": 1, "clauses": 7, "blocks": null, "cut_clauses": null, "greedy_share": null, '
        '"detail": "", "software": "x", "hardware": "y", "key": "k"}\n'
    )
    with open_journal(tmp_path) as journal:
        assert (journal.damaged, journal.rows["k"].flips) == (0, 9)


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ('solvers = [{}]\ninstances = "*.cnf"\ntimout = 3', "did you mean 'timeout'"),
        ('solvers = [{ algorithm = "probsta" }]\ninstances = "*.cnf"', "solvers 1.*did you mean"),
        ('solvers = [{ command = "a | b" }]\ninstances = "*.cnf"', "list of arguments"),
        ('solvers = [{}, {}]\ninstances = "*.cnf"', "name of its own"),
        ('solvers = [{}]\ninstances = "absent*"', "no formula matches"),
        ('solvers = [{}]\ninstances = [{ generate = "uniform" }]', "variables"),
        ('solvers = [{}]\nseeds = "1"\ninstances = "*.cnf"', "whole number"),
        ("solvers = [{}]\ninstances = *.cnf", "line 2"),
    ],
)
def test_bad_experiments(text, pattern, tmp_path):
    path = experiment_file(tmp_path)
    path.write_text(text)
    with pytest.raises(pipeline.InputError, match=pattern):
        load_experiment(str(path), Overrides())


@pytest.mark.parametrize("name", shipped())
def test_shipped_workflows_load(name):
    if not is_experiment(read_table(shipped()[name])):
        assert pipeline.solve(CLAUSES, workflow=name).model == ONLY_MODEL
        return
    for scale in (None, "paper"):
        experiment = load_experiment(name, Overrides(scale=scale))
        assert experiment.description and experiment.instances


@pytest.mark.parametrize(
    "data",
    [
        'stages = ["partition:method=index", "portfolio"]\r\n'.encode("utf-16"),
        "My pipeline\nSTAGES\xa0=\xa0\u201cPartition:method=index,portfolio\u201d".encode(),
    ],
)
def test_workflow_files_as_people_save_them(data, tmp_path):
    (tmp_path / "w.toml").write_bytes(data)
    result = pipeline.solve(CLAUSES, workflow=tmp_path / "w.toml")
    assert [stage["name"] for stage in result.stages] == ["partition", "portfolio"]


def test_doubts_are_passed_on_and_own_copies_are_no_instances(tmp_path):
    path = experiment_file(tmp_path, '{ name = "peer", arguments = ["{file}"], threads = [1, 2] }')
    (tmp_path / "f.cnf").write_text("p cnf 1 9\n1 0\n")
    for _ in range(2):
        options = {"instances": [str(tmp_path)], "solvers": ["peer=true"], "out": tmp_path / "out"}
        experiment, rows = rows_of(path, **options)
        assert [row.solver for row in rows] == ["peer x1", "peer x2"]
        assert "cut short" in experiment.notices[0]
