"""Running a native library in a child process, where it can be stopped and may crash."""

import contextlib
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from sls_runtime.arrays import Ints

_POLL_SECONDS = 0.01
_ROOT = str(Path(__file__).parent.parent)


class ChildError(Exception):
    """The child gave no answer. The message completes a sentence that starts with its name."""


def python_command(module: str) -> list[str]:
    """Return the command that runs the `main` of one of our modules.

    It starts a fresh interpreter; multiprocessing would run the user's script again. -P keeps the
    working directory, and so the user's own modules, off the path.
    """
    boot = f"import sys; sys.path.append(sys.argv.pop(1)); from {module} import main; main()"
    return [sys.executable, "-P", "-c", boot, _ROOT]


def call_in_child(
    function: str,
    arguments: Sequence[str],
    arrays: Iterable[Ints],
    give_up: Callable[[], str | None],
) -> Ints:
    """Call "module:function" on the arrays and then the arguments, and return its integers.

    The child is killed as soon as `give_up` returns a reason, and never outlives this call.
    """
    try:
        with contextlib.ExitStack() as files:
            question, answer, log = (files.enter_context(tempfile.TemporaryFile()) for _ in "qal")
            for array in arrays:
                question.write(np.int64(len(array)).tobytes())
                question.write(np.ascontiguousarray(array, np.int32).data)
            question.seek(0)
            if reason := give_up():
                raise ChildError(reason)
            command = [*python_command("sls_runtime.serve"), function, *arguments]
            child = subprocess.Popen(
                command, stdin=question, stdout=answer, stderr=log, start_new_session=True
            )
            try:
                while child.poll() is None:
                    if reason := give_up():
                        raise ChildError(reason)
                    time.sleep(_POLL_SECONDS)
            finally:
                child.kill()
                child.wait()
            answer.seek(0)
            log.seek(0)
            if child.returncode:
                raise ChildError(_cause(child.returncode, log.read().decode(errors="replace")))
            return np.frombuffer(answer.read(), np.int32)
    except OSError as error:
        raise ChildError(f"could not be started ({error.strerror})") from error


def _cause(status: int, log: str) -> str:
    if status < 0:
        return f"crashed ({signal.strsignal(-status)})"
    last = log.strip().rpartition("\n")[2][:200]
    if last.startswith(("ModuleNotFoundError", "ImportError")):
        return f"is not installed ({last})"
    return f"failed with status {status}" + (f" ({last})" if last else "")
