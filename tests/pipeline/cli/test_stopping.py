"""Signals, pipes, children, terminals and the kernel cache, on real processes."""

import json
import os
import pty
import signal
import subprocess
import time

import psutil
import pytest

from tests.support import (
    CLAUSES,
    COMMAND,
    cnf_text,
    command,
    count_false,
    environment,
    pigeons,
    printed_model,
    uniform,
    write_formula,
)


@pytest.fixture
def start():
    started = []

    def start(*arguments, stderr=subprocess.PIPE, **changes):
        process = subprocess.Popen(
            [*COMMAND, "run", *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
            env=environment(**changes),
            process_group=0,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def hopeless(tmp_path):
    return write_formula(tmp_path / "f.cnf", uniform(300, 6))


def read_until(stream, text):
    assert any(text in line for line in stream)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    try:
        with open(f"/proc/{pid}/stat") as status:
            return status.read().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU])
def test_a_signal_gets_the_status_and_the_report(number, start, hopeless, tmp_path):
    report = tmp_path / "report.json"
    process = start(hopeless, "--stages", "portfolio:stall=9,portfolio", "--json", report)
    read_until(process.stdout, "c portfolio:")
    process.send_signal(number)
    assert process.stdout.read().endswith("s UNKNOWN\n")
    assert process.wait() == 0
    stored = json.loads(report.read_text())
    assert stored["cost"] == count_false(uniform(300, 6), stored["assignment"]) < 100


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_child_is_left(number, start, hopeless, tmp_path):
    mark = tmp_path / "pid"
    (tmp_path / "kahypar.py").write_text(
        f"import os, time; open({str(mark)!r}, 'w').write(str(os.getpid())); time.sleep(1000)"
    )
    process = start(hopeless, "--stages", "partition:method=kahypar", PYTHONPATH=tmp_path)
    wait_for(lambda: mark.exists() and mark.read_text())
    assert is_running(mark.read_text())
    process.send_signal(number)
    process.wait()
    wait_for(lambda: not is_running(mark.read_text()))


def test_the_deadline_covers_input_that_never_comes(start):
    process = start("-", "--timeout", 0.5, "--quiet")
    assert (process.stdout.read(), process.wait()) == ("s UNKNOWN\n", 0)


def test_a_closed_pipe_is_quiet(start, tmp_path):
    process = start("-", "--quiet", "--json", tmp_path / "report.json")
    process.stdout.close()
    process.stdin.write(cnf_text(CLAUSES))
    process.stdin.close()
    assert (process.stderr.read(), process.wait()) == ("", 10)
    assert json.loads((tmp_path / "report.json").read_text())["cost"] == 0


def test_a_terminal_gets_live_progress_and_the_stall_notice(start, hopeless):
    ours, theirs = pty.openpty()
    process = start(hopeless, "--stages", "portfolio", stderr=theirs, TERM="xterm")
    os.close(theirs)
    seen = b""
    while b"hybrid" not in seen:
        seen += os.read(ours, 4096)
    os.close(ours)
    assert b"best cost" in seen and b"flips/s" in seen
    assert process.poll() is None


def test_first_runs_at_once_then_a_damaged_cache(start, tmp_path):
    cache, path = tmp_path / "cache", write_formula(tmp_path / "f.cnf", CLAUSES)
    arguments = [path, "--stages", "partition:method=index"]
    firsts = [start(*arguments, NUMBA_CACHE_DIR=cache) for _ in range(3)]
    assert any("compiling" in process.stderr.read() for process in firsts)
    assert [process.wait() for process in firsts] == [0, 0, 0]
    wait_for(lambda: not list(cache.rglob("*.job")))  # what a run could do without is not lost
    assert command("run", *arguments, NUMBA_CACHE_DIR=cache).stderr == ""
    for stored in cache.rglob("*.kernel"):
        data = bytearray(stored.read_bytes())
        data[len(data) // 2] ^= 0xFF
        stored.write_bytes(data)
    done = command("run", *arguments, NUMBA_CACHE_DIR=cache)
    assert (done.returncode, "compiling" in done.stderr) == (0, True)


def test_a_cache_that_cannot_be_written(tmp_path):
    path = write_formula(tmp_path / "f.cnf", [[1], [-1]])
    done = command("run", path, NUMBA_CACHE_DIR=path / "cache", TMPDIR=tmp_path)
    assert (done.returncode, "NUMBA_CACHE_DIR" in done.stderr) == (20, True)


def test_a_paused_solver_dies_with_a_killed_run(start, tmp_path):
    process = start(
        write_formula(tmp_path / "f.cnf", pigeons(14)), "--threads", 1, "--timeout", 500
    )
    run = psutil.Process(process.pid)
    wait_for(lambda: any(each.status() == psutil.STATUS_STOPPED for each in run.children()))
    solvers = [
        each.pid for each in run.children() if "sls_runtime.serve" in " ".join(each.cmdline())
    ]
    process.kill()
    assert solvers
    wait_for(lambda: not any(map(is_running, solvers)))


def test_a_first_run_is_answered_before_any_kernel_is_compiled(tmp_path):
    (tmp_path / "numba.py").write_text("import time; time.sleep(20)")
    path = write_formula(tmp_path / "f.cnf", pigeons(9)[1:])
    done = command("run", path, "--threads", 2, NUMBA_CACHE_DIR=tmp_path, PYTHONPATH=tmp_path)
    assert count_false(pigeons(9)[1:], printed_model(done.stdout)) == 0
    assert "found by Kissat" in done.stdout


@pytest.mark.parametrize("megabytes", [60, 170, 230, 320])
def test_too_little_address_space(megabytes, tmp_path):
    script = f'ulimit -v {megabytes << 10}; exec "$@"'
    words = ["sh", "-c", script, "sh", *COMMAND, "run", write_formula(tmp_path / "f.cnf", CLAUSES)]
    done = subprocess.run(words, capture_output=True, text=True, env=environment())
    assert "Traceback" not in done.stderr and (done.returncode == 10 or "memory" in done.stderr)


def solver_of(process):
    def solvers():
        children = psutil.Process(process.pid).children()
        return [each for each in children if "sls_runtime.serve" in " ".join(each.cmdline())]

    wait_for(lambda: any(sum(each.cpu_times()[:2]) > 0.3 for each in solvers()))
    return solvers()[0]


def test_a_solver_is_suspended_with_its_run(start, tmp_path):
    process = start(write_formula(tmp_path / "f.cnf", pigeons(14)), "--stages", "cdcl")
    solver = solver_of(process)
    os.killpg(process.pid, signal.SIGSTOP)
    wait_for(lambda: solver.status() == psutil.STATUS_STOPPED)
    os.killpg(process.pid, signal.SIGCONT)
    wait_for(lambda: solver.status() != psutil.STATUS_STOPPED)
    assert process.poll() is None


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_whole_group_is_no_crash_of_a_solver(number, start, tmp_path):
    process = start(write_formula(tmp_path / "f.cnf", pigeons(14)), "--stages", "cdcl")
    solver = solver_of(process)
    os.killpg(process.pid, number)
    output, errors = process.communicate()
    assert output.endswith("s UNKNOWN\n") and "warning" not in errors
    wait_for(lambda: not is_running(solver.pid))
