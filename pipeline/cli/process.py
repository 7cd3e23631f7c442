"""The process: its clock, signals, standard streams and exit code."""

import contextlib
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from sls_runtime.errors import InputError, UsageError

BAD_INPUT, BAD_USAGE, DOES_NOT_HOLD, OUR_FAULT, INTERRUPTED = 1, 2, 3, 70, 130

# The interpreter has done nothing but compute since the process began.
BEGAN = time.monotonic() - min(time.process_time(), 0.1)


@dataclass
class Flags:
    signalled: bool = False
    output_closed: bool = False
    output_error: str | None = None


flags = Flags()


def catch_signals() -> None:
    """From now on SIGINT and SIGTERM only set a flag."""

    def handle(*_: object) -> None:
        flags.signalled = True

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)


def should_stop() -> bool:
    return flags.signalled or flags.output_closed


def write(data: str | bytes) -> None:
    """Write to standard output at once. Nobody is told if the reader has gone."""
    if flags.output_closed or sys.stdout is None:
        return
    if isinstance(data, str):
        data = data.encode(sys.stdout.encoding, "backslashreplace")
    try:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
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
    # A halted run may have left a thread in the compiler or waiting for input.
    os._exit(code)


def _code_of(command: Callable[[], None]) -> int:
    try:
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
    except MemoryError:
        complain(
            "error", "past the limit of the memory available; use fewer threads or more memory"
        )
        return BAD_INPUT
    except Exception as error:
        traceback.print_exc()
        complain("internal error", f"{error!r}. This is a fault of sls-pipeline; please report it")
        return OUR_FAULT
    return 0
