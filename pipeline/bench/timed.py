"""Running one program under a time limit."""

import contextlib
import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass

from sls_runtime.errors import InputError
from sls_runtime.serve import die_with_parent

_GRACE_SECONDS = 1.5  # between SIGTERM and SIGKILL, for printing a best assignment


@dataclass(frozen=True)
class Finished:
    code: int  # negative for a signal
    seconds: float
    output: str
    errors: str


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
            code = process.wait()
            seconds = time.monotonic() - began
        finally:
            for timer in timers:
                timer.cancel()
            send(signal.SIGKILL)
            process.wait()
        output.seek(0)
        errors.seek(0)
        printed, complaints = (file.read().decode(errors="replace") for file in (output, errors))
        return Finished(code, seconds, printed, complaints)
