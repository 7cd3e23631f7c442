"""Timing programs: one run under a time limit, and the flips between two runs."""

import contextlib
import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import median

from pipeline.bench.journal import FAULTS, Row
from sls_runtime.errors import InputError
from sls_runtime.serve import die_with_parent

_GRACE_SECONDS = 1.5  # between SIGTERM and SIGKILL, for printing a best assignment
# On a large file, start-up varies by some tenths of a second, and is slowest in the first run. One
# pair of runs will do only if their difference is this long, or this many times the shorter run.
_CLEAR_SECONDS = 2.5
_CLEAR_FACTOR = 2
_PAIRS = 3
# A difference below this share of start-up may be noise alone, and would give any rate at all.
_NOISE_SHARE = 0.2


@dataclass(frozen=True)
class Finished:
    code: int  # negative for a signal
    seconds: float
    processor_seconds: float  # of all its threads, and the children that it has waited for
    output: str
    errors: str


def _wait(process: "subprocess.Popen[bytes]") -> tuple[int, float | None]:
    """Return its exit code and processor time. The time is lost if SIGCHLD is ignored."""
    try:
        _, status, usage = os.wait4(process.pid, 0)
    except ChildProcessError:
        return process.wait(), None
    process.returncode = os.waitstatus_to_exitcode(status)
    return process.returncode, usage.ru_utime + usage.ru_stime


def run_timed(command: Sequence[str], limit: float) -> Finished:
    """Run an argument list, never through a shell. Nothing that it starts outlives the call."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                start_new_session=True,
                preexec_fn=die_with_parent,
            )
        except OSError as error:
            raise InputError(
                f"cannot run {command[0]}: {error.strerror}; check the command"
            ) from None
        began = time.monotonic()

        def send(number: int) -> None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, number)

        # Timers and a blocking wait, since a wait with a time-out polls and would blur the time.
        timers = [
            threading.Timer(limit, send, [signal.SIGTERM]),
            threading.Timer(limit + _GRACE_SECONDS, send, [signal.SIGKILL]),
        ]
        try:
            for timer in timers:
                timer.start()
            code, used = _wait(process)
            seconds = time.monotonic() - began
        finally:
            for timer in timers:
                timer.cancel()
            send(signal.SIGKILL)
            process.wait()
        output.seek(0)
        errors.seek(0)
        printed, complaints = (file.read().decode(errors="replace") for file in (output, errors))
        return Finished(code, seconds, seconds if used is None else used, printed, complaints)


def with_flip_rate(run: Callable[[int], Row], limits: Sequence[int]) -> Row:
    """Return a run to the higher of two flip limits, with the rate of the flips between them.

    The difference of two runs leaves out reading and setting up, for any solver alike. There is
    no rate if a run ends for another reason than its limit, or if the difference is too small.
    """
    shorts: list[Row] = []
    longs: list[Row] = []
    for _ in range(_PAIRS):
        for rows, limit in zip((shorts, longs), limits, strict=True):
            rows.append(row := run(limit))
            if row.status in FAULTS:
                return replace(row, flip_rate=None)
        short, long = shorts[-1], longs[-1]
        if not short.status == long.status == "UNKNOWN":
            return replace(long, flip_rate=None)
        start_up = median(row.seconds for row in shorts)
        seconds = median(row.seconds for row in longs) - start_up
        if len(longs) == 1 and seconds >= min(_CLEAR_SECONDS, _CLEAR_FACTOR * start_up):
            break
    flips = limits[1] - limits[0]
    if short.flips is not None and long.flips is not None:  # these include all threads
        flips = long.flips - short.flips
    is_measured = flips > 0 and seconds > _NOISE_SHARE * start_up
    return replace(long, flip_rate=flips / seconds if is_measured else None)
