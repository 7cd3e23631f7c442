import sys
from dataclasses import replace

import pytest

from pipeline.bench.experiment import Overrides, load_experiment
from pipeline.bench.journal import Row
from pipeline.bench.timed import run_timed, with_flip_rate
from pipeline.report.rates import rate_tables

ROW = Row("f", "small", "pipeline probsat", 1, 1, "UNKNOWN", 0.0, 60.0)


def measured(*rows):
    """Return the result of these runs, all of which must be asked for."""
    left = list(rows)
    row = with_flip_rate(lambda _: left.pop(0), (100, 1100))
    assert not left
    return row


def taking(*seconds):
    return [replace(ROW, seconds=each) for each in seconds]


def test_a_slow_first_start_does_not_raise_the_rate():
    assert measured(*taking(1.4, 1.5, 1.0, 1.5, 1.0, 1.5)).flip_rate == 2000


@pytest.mark.parametrize(("seconds", "rate"), [((5, 9), 250), ((0.125, 0.625), 2000)])
def test_one_pair_will_do_if_the_difference_is_clear(seconds, rate):
    assert measured(*taking(*seconds)).flip_rate == rate


@pytest.mark.parametrize("long", [1.9, 2.0, 2.001, 2.3])
def test_a_difference_within_the_noise_of_start_up_gives_no_rate(long):
    assert measured(*taking(2.0, long) * 3).flip_rate is None


def test_the_flips_that_a_solver_reports_count():
    short, long = taking(1, 5)
    assert measured(replace(short, flips=200), replace(long, flips=2200)).flip_rate == 500
    assert measured(replace(short, flips=7), replace(long, flips=7)).flip_rate is None


def test_only_runs_that_reach_their_limits_give_a_rate():
    short, long = taking(1, 5)
    assert measured(short, replace(long, status="SATISFIABLE", flip_rate=9)).flip_rate is None
    assert measured(replace(short, status="CRASH")).status == "CRASH"


def test_processor_time_leaves_out_waiting():
    script = "import time\nwhile time.process_time() < 0.1: pass\ntime.sleep(0.3)\nexit(10)"
    finished = run_timed([sys.executable, "-c", script], 60)
    assert finished.code == 10
    assert 0.09 < finished.processor_seconds < finished.seconds - 0.2


def test_the_table_compares_with_the_faster_peer_of_each_family():
    peers = [f"{name}={sys.executable}" for name in ("probSAT", "YalSAT")]
    experiment = load_experiment("flip-rate", Overrides(solvers=peers))
    rows = [
        replace(ROW, family=family, solver=solver.name, flip_rate=rate)
        for family, rates in {"small": (8, 1, 4), "large": (16, 2, 1)}.items()
        for solver, rate in zip(experiment.solvers, rates, strict=True)
    ]
    (table,) = rate_tables(experiment, rows)
    assert table.rows[0] == ["small", "8.00", "1.00", "4.00", "2.00"]
    assert [line[-1] for line in table.rows] == ["2.00", "8.00", "4.00"]
    (table,) = rate_tables(experiment, rows[:-1])
    assert [line[-1] for line in table.rows] == ["2.00", "\N{EN DASH}", "\N{EN DASH}"]
