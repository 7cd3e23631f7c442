"""Starting one of our modules in a fresh interpreter that is like the caller's.

multiprocessing would run the user's script again.
"""

import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

_ROOT = str(Path(__file__).parent.parent)
_GREETING = "sls-pipeline has started"
_BOOT = (
    "import sys; end = 2 + int(sys.argv[1]); sys.path[:0] = sys.argv[2:end]; del sys.argv[1:end]"
)
# A terminal or a batch system sends these to a whole process group. The parent answers for it.
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGXCPU")


def interpreter() -> str:
    """Return the Python that runs us. Under uWSGI or in a frozen app, `sys.executable` is not."""
    is_frozen = getattr(sys, "frozen", False)
    if sys.executable and "python" in Path(sys.executable).name.lower() and not is_frozen:
        return sys.executable
    name = f"python{sys.version_info.major}.{sys.version_info.minor}"
    for prefix in (sys.exec_prefix, sys.base_exec_prefix):
        if os.access(path := os.path.join(prefix, "bin", name), os.X_OK):
            return path
    raise OSError(0, f"sys.executable is no Python interpreter; set it to the path of {name}")


def _import_path() -> list[str]:
    """Return the caller's, with the script's own folder last: its modules must not hide any."""
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    own = {os.path.dirname(os.path.realpath(script)) if script else None, os.getcwd()} - {_ROOT}
    path = [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)]
    return [*sorted(path, key=own.__contains__), _ROOT]


def python_command(module: str, greets: bool = False) -> list[str]:
    """Return the command that runs the `main` of one of our modules. Raises OSError."""
    flags = ["-P"]
    if sys.flags.ignore_environment:
        flags.append("-E")
    if sys.flags.no_user_site:
        flags.append("-s")
    greeting = f"print({_GREETING!r}, file=sys.stderr, flush=True); " if greets else ""
    code, path = f"{_BOOT}; {greeting}from {module} import main; main()", _import_path()
    return [interpreter(), *flags, "-c", code, str(len(path)), *path]


def _environment() -> dict[str, str]:
    return os.environ | {"OPENBLAS_NUM_THREADS": "1"}


def start_attached(module: str, arguments: Sequence[str], **options: Any) -> subprocess.Popen[Any]:
    """Start a process in our group, so that Ctrl-Z suspends it too. Only SIGKILL ends it."""
    command = [*python_command(module), *arguments]
    ending = [getattr(signal, name) for name in _ENDING_SIGNALS]
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ending)  # which the child inherits
    try:
        return subprocess.Popen(command, env=_environment(), **options)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def start_detached(
    module: str, arguments: Sequence[str], ended: Callable[[str | None], None]
) -> None:
    """Start a process that may outlive this one. `ended` is told why it failed, or None."""

    def watch() -> None:
        with log:
            status = process.wait()
            log.seek(0)
            if _GREETING.encode() not in log.read():
                ended(f"could not be started, since {command[0]} is no Python interpreter")
            else:
                ended(cause_of_end(status, log) if status else None)

    try:
        log, nothing = tempfile.TemporaryFile(), subprocess.DEVNULL  # noqa: SIM115
        command = [*python_command(module, greets=True), *arguments]
        process = subprocess.Popen(
            command,
            stdin=nothing,
            stdout=nothing,
            stderr=log,
            env=_environment(),
            start_new_session=True,
        )
        threading.Thread(target=watch, daemon=True).start()
    except (OSError, RuntimeError) as error:
        ended(f"could not be started ({getattr(error, 'strerror', error)})")


def cause_of_end(status: int, log: IO[bytes]) -> str:
    """Complete a sentence that starts with the name of a process. `log` is its standard error."""
    if status < 0:
        is_memory = -status in (signal.SIGKILL, signal.SIGABRT)
        hint = ", perhaps for lack of memory" if is_memory else ""
        return f"crashed ({signal.strsignal(-status)}{hint})"
    log.seek(0)
    text = log.read().decode(errors="replace").replace(_GREETING, "")
    last = text.strip().rpartition("\n")[2][:200]
    if last.startswith(("ModuleNotFoundError", "ImportError")):
        return f"is not installed ({last})"
    if last.startswith("MemoryError"):
        return "ran out of memory"
    return f"failed with status {status}" + (f" ({last})" if last else "")
