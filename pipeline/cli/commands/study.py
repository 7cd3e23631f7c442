"""`pipeline study`."""

import functools
import signal
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from pipeline.api.options import DEFAULT_BUDGET, checked_options
from pipeline.api.outputs import check_folder
from pipeline.cli import process
from pipeline.cli.commands.common import progress_bar
from sls_runtime.errors import printable


def study(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="One formula, or a family.")],
    out: Annotated[Path, Option(metavar="DIR", help="For the results. A second call resumes.")],
    budget: Annotated[
        float, Option(metavar="SECONDS", help="At most about this long, for all files together.")
    ] = DEFAULT_BUDGET,
    algorithm: Annotated[
        str | None,
        Option(metavar="A", help="Default: anneal for WCNF, else by the formula."),
    ] = None,
    threads: Annotated[int | None, Option(metavar="N", help="Default: the usable CPUs.")] = None,
    partition_file: Annotated[
        list[str] | None, Option(metavar="GLOB", help="Your own blocks, to try beside ours.")
    ] = None,
) -> None:
    """Find out whether partitioning helps on your formulas."""
    options = checked_options(algorithm=algorithm, threads=threads)
    check_folder(out)

    from pipeline.study.advice import Verdict
    from pipeline.study.conduct import Request, study_files

    def show(name: str, advice: Verdict) -> None:
        process.write(f"{printable(name)}: {printable(advice.answer)}\n")
        if advice.command:
            process.write(f"    {printable(advice.command)}\n")

    request = Request(files, out, algorithm, options.thread_count, budget, partition_file or [])
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warn = functools.partial(process.complain, "warning")
    try:
        with progress_bar() as bar:
            verdict, report = study_files(request, show, bar, warn)
    except KeyboardInterrupt:
        process.complain("note", "interrupted; the same command resumes")
        raise typer.Exit(process.INTERRUPTED) from None
    if verdict.formulas:
        show("The family", verdict)
    process.write(f"Report: {report}\n")
