"""The options of `pipeline run`, declared once for the quick parser and for typer."""

import enum
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.api.options import DEFAULT_SEED


class Format(enum.StrEnum):
    cnf = "cnf"
    wcnf = "wcnf"


class RunOption(NamedTuple):
    flags: tuple[str, ...]
    field: str  # of `Request`, or else of `solve_file`
    kind: Any  # bool for a switch, and list[str] for an option that may be repeated
    metavar: str | None
    help: str
    default: Any = None


def _value(flag: str, kind: Any, metavar: str | None, help: str, **more: Any) -> RunOption:
    field = more.pop("field", flag[2:].replace("-", "_"))
    return RunOption((flag,), field, kind, metavar, help, **more)


def _switch(flag: str, help: str, *aliases: str) -> RunOption:
    return RunOption((flag, *aliases), flag[2:], bool, None, help, False)


RUN_OPTIONS = (
    _value("--stages", str, "S", "Such as partition:blocks=4,feininit,portfolio."),
    _value("--workflow", str, "NAME|FILE", "Named stages and algorithms, such as thesis."),
    _value("--algorithm", str, "A", "Such as probsat:cb=2.3,swpsat; dealt to the threads."),
    _value("--threads", int, "N", "Default: the usable CPUs."),
    _value("--seed", int, "N", "Of the random numbers.", default=DEFAULT_SEED),
    _value("--timeout", float, "SECONDS", "Wall time, from the start of the process."),
    _value("--max-flips", int, "N", "Steps of each thread, over all stages."),
    _switch("--deterministic", "Make a run on several threads repeatable."),
    _value("--partition-file", str, "F", "One block number a line, a line per variable."),
    _value("--init", str, "F", "Start from literals, `v` lines or a JSON report.", field="phases"),
    _value("--assume", list[str], "LITERALS", 'Fix literals, such as "1 -7".'),
    _switch("--maxsat", "Minimise the false clauses of a CNF."),
    _value("--format", Format, None, "For a file with no header and no telling name."),
    _switch("--strict", "Make warnings about the input errors."),
    _value("--json", Path, "F", "Write a report, also after a time-out or a signal."),
    _value("--proof", Path, "F", "Write a DRAT proof, if it is unsatisfiable."),
    _value("--trace", Path, "F", "Write a CSV of the run over time."),
    _value("--plot", Path, "F", "Draw the run over time, as PNG, SVG or PDF."),
    _value("--cluster", str, "ADDRESS", "Of a Dask scheduler, or local to start one."),
    _switch("--quiet", "No comments and no progress.", "-q"),
)
