"""`pipeline run`. typer reads a signature, so this makes one from the table of options."""

from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

from pipeline.cli.commands.common import FormulaFile
from pipeline.cli.options import RUN_OPTIONS, RunOption
from pipeline.cli.solving import solve_file

_EXTRA = typer.Argument(
    metavar="[SEED|RESULT]", help="A seed, or a file for MiniSat's form of the answer."
)


def run(**arguments: Any) -> None:
    """Solve a formula.

    `pipeline list` shows the stages and the algorithms. The exit code is 10 for satisfiable,
    20 for unsatisfiable, 30 for an optimum, 0 for unknown, 1 for bad input and 2 for bad usage.
    """
    raise typer.Exit(solve_file(**arguments))


def _parameter(option: RunOption) -> Parameter:
    declared = typer.Option(*option.flags, metavar=option.metavar, help=option.help)
    kind = Annotated[option.kind, declared]  # type: ignore[name-defined]
    return Parameter(option.field, Parameter.KEYWORD_ONLY, default=option.default, annotation=kind)


vars(run)["__signature__"] = Signature(
    [
        Parameter("file", Parameter.KEYWORD_ONLY, annotation=FormulaFile),
        Parameter("extra", Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[str, _EXTRA]),
        *map(_parameter, RUN_OPTIONS),
    ]
)
