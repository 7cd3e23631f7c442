"""Judging a solver's output, ours or another's, against the formula."""

from formula.assignment import Answer
from formula.check import cost_of, false_clauses
from formula.formula import Formula


def fault_in(formula: Formula, answer: Answer) -> str | None:
    """Say what is wrong with the printed model, or return None if it holds."""
    if not answer.has_values:
        return "there is no model in it"
    if answer.status == "UNSATISFIABLE":
        return "it says UNSATISFIABLE"
    false = false_clauses(formula, answer.values(formula.num_variables))
    if cost_of(formula, false):
        clause = " ".join(map(str, next(iter(formula.select(false[:1])))[:20]))
        return f"{len(false)} clauses are false; the first is clause {false[0] + 1}: {clause}"
    return None
