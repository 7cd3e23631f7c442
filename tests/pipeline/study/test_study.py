import csv
import html
import json
import os
import re
import shlex
import shutil
import subprocess

import numpy as np
import pytest

import pipeline
from pipeline.running import trace
from tests.support import command, grid_cover, two_blocks, uniform, write_formula

NAME = "<b>&f.cnf"
MEASURE = """<iframe width={} src="report.html" onload="const page = this.contentDocument;
document.body.textContent = JSON.stringify({{
  pictures: [...page.images].map(each => each.naturalWidth),
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  text: page.body.innerText }})"></iframe>"""


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    words = ["study", write_formula(folder / NAME, two_blocks()), "--out", folder, "--budget", 8]
    done = command(*words)
    assert done.returncode == 0, done.stderr
    return folder, words, done


def test_it_answers_with_a_command_that_works_and_resumes(studied):
    folder, words, done = studied
    stored = (folder / "runs.jsonl").read_text()
    assert command(*words).stdout == done.stdout and (folder / "runs.jsonl").read_text() == stored
    with (folder / "results.csv").open() as file:
        names = {row["solver"] for row in csv.DictReader(file)}
    assert {"one searcher", "feininit on one thread", "coupled, random partition"} <= names
    assert "95% interval" in done.stdout
    assert command(*shlex.split(done.stdout.splitlines()[1])[1:]).returncode == 10


@pytest.mark.skipif(not shutil.which("chromium"), reason="it needs Chromium")
@pytest.mark.parametrize("width", [375, 1280])
def test_the_report_in_a_browser(studied, width, tmp_path):
    frame = studied[0] / f"frame-{width}.html"
    frame.write_text(MEASURE.format(width))
    quiet = ["background-networking", "component-update", "sync", "gpu", "quic"]
    flags = [
        "--headless",
        "--no-first-run",
        "--allow-file-access-from-files",
        f"--user-data-dir={tmp_path}",
    ]
    flags += [f"--disable-{name}" for name in quiet] + ["--no-sandbox"] * (os.geteuid() == 0)
    done = subprocess.run(
        ["chromium", *flags, "--dump-dom", frame.as_uri()], capture_output=True, text=True
    )
    page = json.loads(html.unescape(re.search(r"<body>(.*)</body>", done.stdout, re.DOTALL)[1]))
    assert len(page["pictures"]) == 4 and all(page["pictures"]) and page["overflow"] == 0
    assert page["text"].split("\n")[0] == "Does partitioning help?" and NAME in page["text"]


def test_a_formula_that_no_run_solves(tmp_path):
    done = command(
        "study",
        write_formula(tmp_path / "f.cnf", uniform(2000, 5)),
        "--out",
        tmp_path,
        "--budget",
        3,
    )
    assert "neither finds a model" in done.stdout and done.returncode == 0


@pytest.mark.parametrize(
    "scheme", ["feininit,portfolio", "coupled", "alternate:rounds=5", "combine-random:rounds=5"]
)
def test_a_trace_changes_nothing_and_adds_up(scheme, tmp_path):
    formula, path = two_blocks(1500, 3.9), tmp_path / "trace.csv"
    options = {"stages": f"partition,{scheme}", "threads": 1}
    traced, plain = (pipeline.solve(formula, trace=to, **options) for to in (path, None))
    assert (traced.flips, traced.assignment) == (plain.flips, plain.assignment)
    with path.open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["seconds", "flips", "stage", "cost", "block_0", "block_1", "cut"]
    assert list(dict.fromkeys(row["stage"] for row in rows)) == [
        stage["name"] for stage in plain.stages
    ]
    for name, sign in (("seconds", 1), ("flips", 1), ("cost", -1)):
        assert (sign * np.diff([float(row[name]) for row in rows if row[name]]) >= 0).all()
    assert sum(int(rows[-1][name]) for name in ("block_0", "block_1", "cut")) == plain.cost
    if scheme.startswith("feininit"):
        merged = [row for row in rows if row["stage"] == "feininit"][-1]
        assert merged["block_0"] == merged["block_1"] == "0" != merged["cut"]


@pytest.mark.parametrize("algorithm", ["swpsat", "paws", "tassat", "probsat:cache=xor"])
@pytest.mark.parametrize("scheme", ["feininit:share=0.5,portfolio", "coupled"])
def test_a_traces_short_cuts_agree_with_a_recount(scheme, algorithm, tmp_path, monkeypatch):
    agreed = []

    def recounting(count, values_of):
        def both(first, second):
            found, (partition, values) = count(first, second), values_of(first, second)
            agreed.append(np.array_equal(found, trace._of_values(partition, values)))
            return found

        return both

    of_blocks = recounting(trace.Tracer._of_blocks, lambda tracer, cut: (cut, tracer._values))
    of_searcher = recounting(trace._of_searcher, lambda cut, searcher: (cut, searcher.current()))
    monkeypatch.setattr(trace.Tracer, "_of_blocks", of_blocks)
    monkeypatch.setattr(trace, "_of_searcher", of_searcher)
    monkeypatch.setattr(trace, "_FIRST_SECONDS", 100)
    formula = two_blocks(500, 6).widened(1200)
    algorithm = algorithm.partition(":")[0] if scheme == "coupled" else algorithm
    options = {"threads": 1, "max_flips": 100_000, "trace": tmp_path / "trace.csv"}
    pipeline.solve(formula, stages=f"partition,{scheme}", algorithm=algorithm, **options)
    assert len(agreed) > 3 and all(agreed)


def test_a_plot_of_any_run(tmp_path):
    for clauses in (two_blocks(), [[1], [-1]]):
        command(write_formula(tmp_path / "f.cnf", clauses), "--plot", tmp_path / "p.png")
        assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
        (tmp_path / "p.png").unlink()


def test_a_study_of_maxsat_compares_costs_and_resumes(tmp_path):
    path, out = write_formula(tmp_path / "cover.wcnf", grid_cover(40)), tmp_path / "out"
    words = ["study", path, "--out", out, "--budget", 3, "--threads", 2]
    first = command(*words)
    journal, page = (out / "runs.jsonl").read_text(), (out / "report.html").read_text()
    assert "than one block" in first.stdout and len(journal.splitlines()) >= 18
    assert all(name in page for name in ("random blocks", "no crossover", "Mean cost"))
    rows = [json.loads(line) for line in journal.splitlines()]
    bounds = [row for row in rows if row["solver"].startswith("bound")]
    assert len({row["solver"] for row in bounds}) == 3 and "Mean bound" in page
    assert all("bound " in row["phases"] for row in bounds if row["lower_bound"])
    assert "the lower bound is" in first.stdout and "with random blocks" in first.stdout
    assert command(*words).stdout == first.stdout and (out / "runs.jsonl").read_text() == journal
