"""A real scheduler and two worker processes on 127.0.0.1."""

import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import distributed
import psutil
import pytest

import pipeline
from pipeline.cluster import tasks
from pipeline.cluster.connection import Connection, connect
from pipeline.cluster.local import local_cluster
from pipeline.cluster.remote import RemoteExecutor
from sls_runtime.halt import Halt
from tests.pipeline.bench.test_bench import experiment_file, table_in
from tests.pipeline.cli.test_stopping import wait_for
from tests.sls.linear.test_nupbo import assignment
from tests.support import (
    CLAUSES,
    ONLY_MODEL,
    cnf_text,
    command,
    count_false,
    grid_cover,
    network,
    printed_model,
    two_blocks,
    uniform,
    weighted_cost,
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


def test_sums_are_searched_there_as_they_are_here(cluster):
    options = {"stages": "portfolio", "threads": 2, "max_flips": 20_000, "deterministic": True}
    here, there = (
        pipeline.solve(assignment(), cluster=c, **options) for c in (None, cluster.address)
    )
    assert here.model is not None
    assert (here.assignment, here.flips) == (there.assignment, there.flips)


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


def test_a_lost_worker_costs_the_bound_nothing(monkeypatch):
    formula, stages, call = network(0, 1500), "bound:size=100:width=8", Connection.call
    with local_cluster(2) as cluster:
        blocks = []

        def kill_at_the_third(*arguments):
            blocks.append(arguments)
            if len(blocks) == 3:
                cluster.workers[0].kill()
            return call(*arguments)

        monkeypatch.setattr(Connection, "call", kill_at_the_third)
        result = pipeline.solve(formula, stages=stages, cluster=cluster.address)
    assert len(blocks) > 6 and "lost the worker" in result.warnings[0]
    assert result.lower_bound == pipeline.solve(formula, stages=stages).lower_bound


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


def when_searching(action):
    """Return an `on_progress` that acts once."""
    done = []

    def watch(progress):
        if progress.flips and not done:
            done.append(action())

    return watch


def test_a_frozen_worker_loses_its_work():
    with local_cluster(2) as cluster:
        cluster.workers[0].send_signal(signal.SIGSTOP)
        formula, stages = two_blocks(), "partition,feininit,portfolio"
        options = {"deterministic": True, "cluster": cluster.address}  # so that both are awaited
        result = pipeline.solve(formula, stages=stages, **options)
    assert result.model and "does not answer" in result.warnings[0]


def test_a_paused_worker_is_left_and_then_used_again(cluster):
    def set_status(dask_worker, status):
        dask_worker.status = distributed.Status[status]

    warnings = []
    with connect(cluster.address, 0, Halt(), warnings.append) as connection:
        executor, run = RemoteExecutor(connection), connection.client.run
        places = [executor.worker_for(thread) for thread in (0, 1)]
        run(set_status, status="paused", workers=places[:1])
        wait_for(lambda: executor.worker_for(0) == places[1])
        run(set_status, status="running", workers=places[:1])
        wait_for(lambda: executor.worker_for(0) == places[0])
    assert len(warnings) == 1 and "paused" in warnings[0]


def test_a_worker_that_has_forgotten_everything_is_used_again(cluster):
    with distributed.Client(cluster.address, set_as_default=False) as client:
        watch = when_searching(lambda: client.run(lambda: tasks._runs.clear()))
        options = {"stages": "portfolio", "max_flips": 10**7, "on_progress": watch}
        result = pipeline.solve(uniform(400, 5), cluster=cluster.address, **options)
    assert (result.steps, result.warnings) == (2 * 10**7, [])


def test_a_scheduler_that_dies_is_named():
    with local_cluster(1) as cluster:
        watch = when_searching(cluster.scheduler.kill)
        result = pipeline.solve(
            uniform(400, 5), stages="portfolio", cluster=cluster.address, on_progress=watch
        )
    assert result.cost and "the scheduler has gone" in result.warnings[-1]


def test_mismatched_versions_are_passed_on(cluster, monkeypatch):
    versions = distributed.versions.get_versions()
    versions["packages"]["distributed"] = "1.0"
    monkeypatch.setattr(distributed.versions, "get_versions", lambda *_, **__: versions)
    result = pipeline.solve(CLAUSES, stages="portfolio", cluster=cluster.address)
    assert "Mismatched versions" in result.warnings[0]


def test_local_where_encryption_is_required():
    options = ["--cluster", "local", "--threads", 1, "--stages", "portfolio", "-q"]
    done = command(
        "run",
        "-",
        *options,
        input=cnf_text(CLAUSES),
        DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True,
    )
    assert (printed_model(done.stdout), done.stderr) == (ONLY_MODEL, "")


def test_two_experiments_share_the_workers(cluster, tmp_path):
    def bench(name):
        (folder := tmp_path / name).mkdir()
        path = experiment_file(
            folder, '{ algorithm = "probsat" }', settings="seeds = [1, 2, 3, 4, 5]"
        )
        command("bench", path, "--out", folder / "out", "--cluster", cluster.address)
        return [row["status"] for row in table_in(folder / "out")]

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(bench, "ab")) == [["SATISFIABLE"] * 5] * 2


def test_blocks_go_on_without_a_worker_that_is_lost():
    formula = grid_cover(60)
    with local_cluster(2) as cluster:
        stop, costs = threading.Event(), []

        def watch(progress):
            if progress.steps and progress.cost:
                costs.append(progress.cost)
                cluster.workers[0].kill()
                if progress.cost < 0.24 * 3600:
                    stop.set()

        options = {"cluster": cluster.address, "on_progress": watch, "stop": stop}
        result = pipeline.solve(formula, stages="blockwise:size=200", **options)
    assert weighted_cost(formula, result.model) == result.cost < costs[0]
    assert result.warnings
