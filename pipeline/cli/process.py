"""The process: its clock, signals, standard streams and exit code."""

import contextlib
import os
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from sls_runtime.errors import InputError, UsageError
from sls_runtime.memory import address_space

BAD_INPUT, BAD_USAGE, DOES_NOT_HOLD, OUR_FAULT, INTERRUPTED = 1, 2, 3, 70, 130

_LEAST_ADDRESS_SPACE = 160 * 2**20

# The interpreter has done nothing but compute since the process began.
BEGAN = time.monotonic() - min(time.process_time(), 0.1)


@dataclass
class Flags:
    signalled: bool = False
    output_is_taken: bool = False  # by a file named "-"
    output_closed: bool = False
    output_error: str | None = None


flags = Flags()


def fill_closed_streams() -> None:
    """Daemons close them. The next file to be opened would then get what is meant for a stream."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def catch_signals() -> None:
    """From now on the signals that end a job only set a flag."""

    def handle(*_: object) -> None:
        flags.signalled = True

    for name in ("SIGINT", "SIGTERM", "SIGXCPU", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and not (
            name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
        ):  # nohup
            signal.signal(number, handle)


def should_stop() -> bool:
    return flags.signalled or flags.output_closed


def make_way_for(*outputs: os.PathLike[str] | None) -> None:
    """If one is "-", nothing else goes to standard output from now on."""
    flags.output_is_taken |= "-" in map(str, outputs)


def write(data: str | bytes) -> None:
    """Write to standard output at once. Nobody is told if the reader has gone."""
    stream = sys.stderr if flags.output_is_taken else sys.stdout
    if flags.output_closed or stream is None:
        return
    if isinstance(data, str):
        data = data.encode(stream.encoding, "backslashreplace")
    try:
        stream.buffer.write(data)
        stream.buffer.flush()
    except OSError as error:
        flags.output_closed = True
        if not isinstance(error, BrokenPipeError):
            flags.output_error = error.strerror


def complain(kind: str, text: str) -> None:
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            print(f"{kind}: {text}", file=sys.stderr, flush=True)


def exit_with(command: Callable[[], None]) -> NoReturn:
    """Run the command, turn whatever ends it into a message and a code, and leave at once."""
    code = _code_of(command)
    if flags.output_error:
        complain("error", f"cannot write to standard output: {flags.output_error}")
        code = BAD_INPUT
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError, AttributeError):
            stream.flush()
    # A halted run may have left a thread in a kernel or waiting for input.
    os._exit(code)


def _may_be_shortage(error: Exception) -> bool:
    return isinstance(error, ImportError | OSError | SystemError) or "start new thread" in str(
        error
    )


def _code_of(command: Callable[[], None]) -> int:
    try:
        if (limit := address_space()) and limit < _LEAST_ADDRESS_SPACE:
            raise MemoryError  # OpenBLAS would end the process as it loads
        command()
    except SystemExit as leaving:
        return leaving.code if isinstance(leaving.code, int) else 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except UsageError as error:
        complain("error", str(error))
        return BAD_USAGE
    except InputError as error:
        complain("error", str(error))
        return BAD_INPUT
    except Exception as error:
        # Short of address space, libraries fail to load and threads to start, each in its own way.
        limit = address_space()
        if isinstance(error, MemoryError) or (limit and _may_be_shortage(error)):
            remedy = f"raise `ulimit -v` above {limit >> 20} MB" if limit else "more memory"
            complain(
                "error", f"past the limit of the memory available; use fewer threads or {remedy}"
            )
            return BAD_INPUT
        import traceback

        traceback.print_exc()
        complain("internal error", f"{error!r}. This is a fault of sls-pipeline; please report it")
        return OUR_FAULT
    return 0
