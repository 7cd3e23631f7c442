"""Arguments and output files that several commands have."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Annotated

import typer

from pipeline.engine.options import Format

FormulaFile = Annotated[
    str,
    typer.Argument(metavar="FILE", help="DIMACS, OPB or WBO; - for standard input."),
]
FormatOption = Annotated[
    Format | None, typer.Option("--format", help="For a file with no header and no telling name.")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Of a Dask scheduler, or local to start one.")
]
MaxSat = Annotated[bool, typer.Option("--maxsat", help="Minimise the false clauses of a CNF.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Of the random numbers.")]
Strict = Annotated[bool, typer.Option("--strict", help="Make warnings about the input errors.")]


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    # Redrawn only when told, so that it takes no time from an experiment's runs.
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        speed_estimate_period=3600,
        disable=not (sys.stderr and sys.stderr.isatty()),
    ) as bar:
        task = bar.add_task("")
        yield lambda what, done, total: bar.update(
            task, description=what, completed=done, total=total, refresh=True
        )
