"""`pipeline study`."""

import math
import signal
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from pipeline.api.options import checked_options
from pipeline.api.outputs import check_folder
from pipeline.cli import process
from pipeline.cli.commands.common import progress_bar
from sls.algorithms import can_couple
from sls_runtime.errors import InputError, UsageError, printable, shown_path


def study(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="CNF formulas.")],
    out: Annotated[Path, Option(metavar="DIR", help="For the results. A second call resumes.")],
    budget: Annotated[
        float, Option(metavar="SECONDS", help="At most about this long, for all files together.")
    ] = 240,
    algorithm: Annotated[
        str | None, Option(metavar="A", help="Default: swpsat if it looks random, else tassat.")
    ] = None,
    threads: Annotated[int | None, Option(metavar="N", help="Default: the usable CPUs.")] = None,
) -> None:
    """Find out whether partitioning helps on your formulas."""
    options = checked_options(algorithm=algorithm, threads=threads)
    if not all(map(can_couple, options.algorithms or ())):
        raise UsageError("a study needs an algorithm that runs in coupled; see docs/reference.md")
    if not 1 <= budget < math.inf:
        raise UsageError("the budget is a number of seconds, from 1")
    check_folder(out)
    files = list(dict.fromkeys(files))
    if missing := [path for path in files if not path.is_file()]:
        raise InputError(f"cannot read {shown_path(missing[0])}: it is no file; check the path")

    from formula.io.reader import read_formula
    from pipeline.bench.instances import Instance
    from pipeline.bench.journal import csv_text
    from pipeline.study.advice import advise
    from pipeline.study.page import write_report
    from pipeline.study.trials import conduct, default_algorithm
    from sls_runtime.atomic import write_text

    formulas = {path: read_formula(path) for path in files}
    for path, formula in formulas.items():
        if formula.weights is not None:
            raise InputError(f"{shown_path(path)} is WCNF; a study takes CNF formulas")
        for warning in formula.warnings:
            process.complain("warning", warning)
    are_distinct = len({path.name for path in files}) == len(files)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    studies = []
    try:
        for path, formula in formulas.items():
            name = path.name if are_distinct else str(path)
            settings = algorithm or default_algorithm(formula), options.threads, budget / len(files)
            with progress_bar() as on_progress:
                studies.append(
                    conduct(Instance(name, name, path), formula, *settings, out, on_progress)
                )
            advice = advise(studies[-1])
            process.write(f"{printable(name)}: {advice.answer}\n    {printable(advice.command)}\n")
        rows = (row for each in studies for row in (*each.pilot, *each.screening, *each.final))
        write_text(out / "results.csv", csv_text(rows))
        process.write(f"Report: {write_report(studies, out)}\n")
    except KeyboardInterrupt:
        process.complain("note", "interrupted; the same command resumes")
        raise typer.Exit(process.INTERRUPTED) from None
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}; it can be resumed") from error
