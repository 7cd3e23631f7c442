"""`pipeline run`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from pipeline.api.options import DEFAULT_SEED
from pipeline.cli.commands.common import (
    Cluster,
    FormatOption,
    FormulaFile,
    MaxSat,
    Seed,
    Strict,
)
from pipeline.cli.solving import Request, solve_file


def run(
    file: FormulaFile,
    extra: Annotated[
        str | None,
        typer.Argument(
            metavar="[SEED|RESULT]", help="A seed, or a file for MiniSat's form of the answer."
        ),
    ] = None,
    stages: Annotated[
        str | None, Option(metavar="S", help="Such as partition:blocks=4,feininit,portfolio.")
    ] = None,
    workflow: Annotated[
        str | None, Option(metavar="NAME|FILE", help="Named stages and algorithms, such as thesis.")
    ] = None,
    algorithm: Annotated[
        str | None, Option(metavar="A", help="Such as probsat:cb=2.3,swpsat; dealt to the threads.")
    ] = None,
    threads: Annotated[int | None, Option(metavar="N", help="Default: the usable CPUs.")] = None,
    seed: Seed = DEFAULT_SEED,
    timeout: Annotated[
        float | None, Option(metavar="SECONDS", help="Wall time, from the start of the process.")
    ] = None,
    max_flips: Annotated[
        int | None, Option(metavar="N", help="Steps of each thread, over all stages.")
    ] = None,
    deterministic: Annotated[
        bool, Option("--deterministic", help="Make a run on several threads repeatable.")
    ] = False,
    partition_file: Annotated[
        str | None, Option(metavar="F", help="One block number a line, a line per variable.")
    ] = None,
    init: Annotated[
        str | None, Option(metavar="F", help="Start from literals, `v` lines or a JSON report.")
    ] = None,
    assume: Annotated[
        list[str] | None, Option(metavar="LITERALS", help='Fix literals, such as "1 -7".')
    ] = None,
    maxsat: MaxSat = False,
    format: FormatOption = None,
    strict: Strict = False,
    json: Annotated[
        Path | None, Option(metavar="F", help="Write a report, also after a time-out or a signal.")
    ] = None,
    proof: Annotated[
        Path | None, Option(metavar="F", help="Write a DRAT proof, if it is unsatisfiable.")
    ] = None,
    trace: Annotated[
        Path | None, Option(metavar="F", help="Write a CSV of the run over time.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="F", help="Draw the run over time, as PNG, SVG or PDF.")
    ] = None,
    cluster: Cluster = None,
    quiet: Annotated[bool, Option("--quiet", "-q", help="No comments and no progress.")] = False,
) -> None:
    """Solve a formula.

    `pipeline list` shows the stages and the algorithms. The exit code is 10 for satisfiable,
    20 for unsatisfiable, 30 for an optimum, 0 for unknown, 1 for bad input and 2 for bad usage.
    """
    raise typer.Exit(solve_file(Request(**locals())))
