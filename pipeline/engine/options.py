"""The options of a run, each declared once. This imports no numerics.

A field's declaration gives its flag and help to the command line, and its check to both that and
`pipeline.solve`. `pipeline.api.options.checked_options` is the way to make them from user input.
"""

import contextlib
import enum
import math
import numbers
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.engine.stage import StageChoice
from sls.table import AlgorithmChoice
from sls_runtime.cpus import usable_cpus
from sls_runtime.errors import UsageError
from sls_runtime.extras import require

FilePath = str | os.PathLike[str]

DEFAULT_SEED = 1
MAX_THREADS = 4096
MAX_STEPS = 2**62
MAX_SEED = 2**64 - 1


class Format(enum.StrEnum):
    cnf = "cnf"
    wcnf = "wcnf"
    opb = "opb"
    wbo = "wbo"


class Flag(NamedTuple):
    name: str
    kind: Any  # bool for a switch, and list[str] for an option that may be repeated
    metavar: str | None
    help: str


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    is_whole = isinstance(value, numbers.Integral) or (
        isinstance(value, float) and value.is_integer()
    )
    if isinstance(value, bool) or not is_whole or not low <= value <= high:
        raise UsageError(f"{name} must be an integer from {low} to {high}, not {repr(value)[:60]}")
    return int(value)


def seconds(name: str, value: Any) -> float | None:
    if value is None or value == math.inf:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) >= 0:
        raise UsageError(f"{name} must be a number of seconds, not {repr(value)[:60]}")
    return float(value)


def _gap(name: str, value: Any) -> Fraction:
    """A float stands for its shortest spelling, so that 0.01 is exactly one in a hundred."""
    if isinstance(value, Fraction) and 0 <= value < 1:
        return value
    text = str(value).strip()
    with contextlib.suppress(ArithmeticError, ValueError):
        is_short = abs(Decimal(number := text.removesuffix("%")).adjusted()) < 400
        if is_short and 0 <= (share := Fraction(number) / (1 if number == text else 100)) < 1:
            return share
    raise UsageError(
        f"{name} must be a share of the cost below 100%, such as 1% or 0.01, not {repr(value)[:60]}"
    )


def checked_path(name: str, value: Any) -> FilePath:
    if not isinstance(value, str | os.PathLike):
        raise UsageError(f"{name} must be a string or a Path, not {type(value).__name__}")
    return value


def _within(low: int, high: int) -> Callable[[str, Any], int]:
    return lambda name, value: whole_number(name, value, low, high)


def _output(name: str, value: Any) -> Path:
    return Path(checked_path(name, value))


def _address(name: str, value: Any) -> str:
    if not (isinstance(value, str) and value):
        raise UsageError(f"{name} must be a scheduler's address or 'local', not {value!r}")
    require("cluster", "a cluster")
    return value


def _option(*flag: Any, default: Any = None, check: Callable[[str, Any], Any] | None = None) -> Any:
    """The check gets the option's name and the user's value, and returns the value to keep."""
    return field(default=default, metadata={"flag": Flag(*flag) if flag else None, "check": check})


def _switch(name: str, help: str) -> Any:
    return _option(name, bool, None, help, default=False, check=lambda _, value: bool(value))


@dataclass(frozen=True)
class Options:
    problem: Any = None  # a path, a stream, a formula or clauses
    stages: tuple[StageChoice, ...] | None = _option(
        "--stages", str, "S", "Such as partition:blocks=4,feininit,portfolio."
    )
    workflow: FilePath | None = _option(
        "--workflow",
        str,
        "NAME|FILE",
        "Named stages and algorithms, such as thesis.",
        check=checked_path,
    )
    algorithm: tuple[AlgorithmChoice, ...] | None = _option(
        "--algorithm", str, "A", "Such as probsat:cb=2.3,swpsat; dealt to the threads."
    )
    threads: int | None = _option(
        "--threads", int, "N", "Default: the usable CPUs.", check=_within(1, MAX_THREADS)
    )
    seed: int = _option(
        "--seed",
        int,
        "N",
        "Of the random numbers.",
        default=DEFAULT_SEED,
        check=_within(0, MAX_SEED),
    )
    timeout: float | None = _option(
        "--timeout", float, "SECONDS", "Wall time, from the start of the process.", check=seconds
    )
    gap: Fraction | None = _option(
        "--gap", str, "SHARE", "Stop once the cost is proved this near optimal: 1%.", check=_gap
    )
    max_flips: int | None = _option(
        "--max-flips",
        int,
        "N",
        "Steps of each thread, over all stages.",
        check=_within(0, MAX_STEPS),
    )
    deterministic: bool = _switch("--deterministic", "Make a run on several threads repeatable.")
    partition_file: FilePath | None = _option(
        "--partition-file", str, "F", "One block number a line, a line per variable."
    )
    phases: Iterable[int] | FilePath | None = _option(
        "--init", str, "F", "Start from literals, `v` lines or a JSON report."
    )
    assumptions: Iterable[int] | str | None = _option(
        "--assume", list[str], "LITERALS", 'Fix literals, such as "1 -7".'
    )
    maxsat: bool = _switch("--maxsat", "Minimise the false clauses of a CNF.")
    format: str | None = _option(
        "--format", Format, None, "For a file with no header and no telling name."
    )
    strict: bool = _switch("--strict", "Make warnings about the input errors.")
    json: Path | None = _option(
        "--json", Path, "F", "Write a report, also after a time-out or a signal.", check=_output
    )
    proof: Path | None = _option(
        "--proof", Path, "F", "Write a DRAT proof, if it is unsatisfiable.", check=_output
    )
    trace: Path | None = _option(
        "--trace", Path, "F", "Write a CSV of the run over time.", check=_output
    )
    plot: Path | None = _option(
        "--plot", Path, "F", "Draw the run over time, as PNG, SVG or PDF.", check=_output
    )
    cluster: str | None = _option(
        "--cluster", str, "ADDRESS", "Of a Dask scheduler, or local to start one.", check=_address
    )
    verbose: bool = _switch("--verbose", "Say why each stage is chosen, with all its settings.")
    # These have no flag.
    result_file: Path | None = _option(check=_output)  # MiniSat's
    labels: Any = None  # in place of a partition file
    keeps_trace: bool = False  # in the result, even without a file for it
    warnings: tuple[str, ...] = ()  # about the workflow file

    @property
    def thread_count(self) -> int:
        return self.threads or usable_cpus()

    @property
    def is_traced(self) -> bool:
        return bool(self.keeps_trace or self.trace or self.plot)

    @property
    def outputs(self) -> list[Path]:
        files = (self.json, self.proof, self.trace, self.plot, self.result_file)
        return [path for path in files if path]
