"""A real scheduler and two worker processes on 127.0.0.1."""

import socket
import threading

import psutil
import pytest

import pipeline
from pipeline.cluster.connection import Connection
from pipeline.cluster.local import local_cluster
from tests.pipeline.bench.test_bench import experiment_file, table_in
from tests.support import (
    CLAUSES,
    ONLY_MODEL,
    cnf_text,
    command,
    count_false,
    printed_model,
    two_blocks,
    uniform,
)


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as started:
        yield started


def test_everything_listens_on_loopback_alone(cluster):
    sockets = [s for child in psutil.Process().children() for s in child.net_connections()]
    listening = [s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN]
    assert len(listening) >= 3 and set(listening) == {"127.0.0.1"}


@pytest.mark.parametrize(
    "stages", ["portfolio", "partition,feininit,portfolio", "cooperate", "ateam", "auto", "survey"]
)
def test_solves_through_the_workers(cluster, stages):
    formula = two_blocks(crossing=0.1)
    result = pipeline.solve(formula, stages=stages, cluster=cluster.address)
    assert (count_false(formula, result.model), result.threads, result.warnings) == (0, 2, [])


def test_it_is_the_same_search_and_the_formula_travels_once(cluster, monkeypatch):
    formula, sent, send = uniform(60, 7), [], Connection.send
    monkeypatch.setattr(Connection, "send", lambda *call: sent.append(call[1:]) or send(*call))
    options = {
        "stages": "cooperate:window=1500",
        "threads": 2,
        "max_flips": 12_000,
        "deterministic": True,
    }
    here, there = (pipeline.solve(formula, cluster=c, **options) for c in (None, cluster.address))
    assert (here.assignment, here.flips) == (there.assignment, there.flips)
    assert here.stages[0]["shared_restarts"] == there.stages[0]["shared_restarts"] > 0
    assert len({worker for worker, data in sent if data is formula}) == len(sent) == 2


@pytest.mark.parametrize("victims", [1, 2])
def test_killing_workers_loses_no_best_assignment(victims):
    formula, stop, at_kill = uniform(400, 5), threading.Event(), []
    with local_cluster(2) as cluster:

        def watch(progress):
            if progress.flips > 10**6 and not at_kill:
                at_kill.append(progress)
                for worker in cluster.workers[:victims]:
                    worker.kill()
            elif at_kill and progress.flips > at_kill[0].flips + 3 * 10**7:
                stop.set()

        result = pipeline.solve(formula, cluster=cluster.address, on_progress=watch, stop=stop)
    assert stop.is_set() == (victims == 1)
    assert count_false(formula, result.assignment) == result.cost <= at_kill[0].cost
    assert "lost the worker" in result.warnings[0]


def test_an_unreachable_scheduler():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        done = command("run", "-", "-q", "--cluster", address, input=cnf_text(CLAUSES))
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert f"cannot reach a Dask scheduler at {address}" in done.stderr


def test_local_from_the_command_line():
    options = ["--cluster", "local", "--threads", 2, "--stages", "portfolio", "-q"]
    done = command("run", "-", *options, input=cnf_text(CLAUSES))
    assert (printed_model(done.stdout), done.stderr) == (ONLY_MODEL, "")


def test_coupled_needs_one_machine():
    with pytest.raises(pipeline.UsageError, match="cannot run on a cluster"):
        pipeline.solve(CLAUSES, stages="coupled", cluster="local")


def test_bench_spreads_its_runs(cluster, tmp_path):
    path = experiment_file(tmp_path, '{ algorithm = "probsat" }', settings="seeds = [1, 2, 3]")
    done = command("bench", path, "--out", tmp_path / "out", "--cluster", cluster.address)
    assert done.returncode == 0
    rows = [(row["seed"], row["status"]) for row in table_in(tmp_path / "out")]
    assert rows == [(seed, "SATISFIABLE") for seed in "123"]


def test_without_a_cluster_no_socket_is_opened(monkeypatch):
    monkeypatch.setattr(socket.socket, "__init__", lambda *_, **__: pytest.fail("a socket"))
    stages = "partition:method=kahypar,feininit,portfolio"
    assert pipeline.solve(CLAUSES, stages=stages).model == ONLY_MODEL
