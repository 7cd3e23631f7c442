"""`pipeline verify`."""

from typing import Annotated

import typer

from pipeline.cli import process
from pipeline.cli.commands.common import FormatOption, FormulaFile, MaxSat
from sls_runtime.errors import UsageError


def verify(
    file: FormulaFile,
    output: Annotated[
        str, typer.Argument(metavar="OUTPUT", help="A solver's output; - for standard input.")
    ],
    maxsat: MaxSat = False,
    format: FormatOption = None,
) -> None:
    """Check a solver's output against a formula.

    The exit code is 0 if the printed model, or for MaxSAT the cost, holds, and 3 if it does not or
    there is none to check.
    """
    if file == output == "-":
        raise UsageError("only one input can be standard input")
    from formula.io.assignment import MismatchError, fault_in, read_answer
    from formula.io.reader import read_formula
    from formula.opb.answers import shown_variables
    from formula.opb.verdict import what_holds

    formula = read_formula(file, format=format)
    if maxsat:
        from pipeline.running.prepare import with_soft_clauses

        formula = with_soft_clauses(formula)
    for warning in formula.warnings:
        process.complain("warning", warning)
    try:
        answer = read_answer(output, shown_variables(formula), formula.notation)
        if answer.status == "UNSATISFIABLE" and not answer.has_values:
            how = ". `pipeline run --proof F` writes one, for a checker such as drat-trim"
            how = "" if formula.has_sums else how
            process.write(f"cannot check a claim of UNSATISFIABLE: it takes a proof{how}\n")
            raise typer.Exit(process.DOES_NOT_HOLD)
        fault = fault_in(formula, answer)
    except MismatchError as error:
        fault = str(error)
    if fault:
        process.write(f"the output does not hold: {fault}\n")
        raise typer.Exit(process.DOES_NOT_HOLD)
    if formula.notation:
        process.write(f"{what_holds(formula, answer.values(formula.num_variables))}\n")
    elif formula.weights is None:
        more = f" and {len(formula.constraints)} constraints" if formula.constraints else ""
        process.write(f"the model holds: all {formula.num_clauses} clauses{more} are satisfied\n")
    else:
        more = " and constraint" if formula.constraints else ""
        process.write(f"the cost holds, and every hard clause{more} is satisfied\n")
