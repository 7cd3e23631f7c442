"""Arguments and output files that several commands have."""

import enum
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from sls_runtime.atomic import replacing
from sls_runtime.errors import InputError


class Format(enum.StrEnum):
    cnf = "cnf"
    wcnf = "wcnf"


FormulaFile = Annotated[
    str,
    typer.Argument(metavar="FILE", help="DIMACS, plain or compressed; - for standard input."),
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


def save(path: Path, chunks: Iterable[str | bytes]) -> None:
    try:
        with replacing(path) as file:
            for chunk in chunks:
                file.write(chunk.encode() if isinstance(chunk, str) else chunk)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
