"""Saying whether an answer to an OPB or WBO file holds, in the terms of that file."""

import numpy as np

from formula.check import recount
from formula.constraints.table import HARD, Sums
from formula.formula import Formula, Notation
from formula.opb.answers import completed, name_of_variable, objective_of
from formula.values import UNSET, Values
from formula.weights import Cost, cost_text

_TERMS_SHOWN = 6


def fault_in_terms_of_file(
    formula: Formula, notation: Notation, values: Values, claimed: Cost | str | None
) -> str | None:
    """`values` are completed. The competitions do not ask for an `o` line, so it may be missing."""
    is_used = np.zeros(formula.num_variables, bool)
    for literals in (formula.literals, formula.sums.literals):
        is_used[np.abs(literals) - 1] = True
    if len(unset := np.flatnonzero(is_used & (values == UNSET))):
        return f"variable {name_of_variable(int(unset[0]) + 1, notation)} has no value"
    checked = recount(formula, values)
    if checked.violations:
        missed = checked.false[checked.false >= formula.num_clauses] - formula.num_clauses
        missed = missed[missed < notation.num_constraints]
        if not len(hard := missed[formula.sums.weights[missed] == HARD]):
            cost = formula.in_user_units(checked.soft_cost) or 0
            return f"the assignment costs {cost_text(cost)}, which is not below the top cost"
        text = _row_text(formula.sums, int(hard[0]), notation)
        return f"constraint {hard[0] + 1}{text} is missed, and {len(hard) - 1} more that must hold"
    cost = formula.in_user_units(checked.cost) or 0
    if formula.weights is None or claimed is None or claimed == cost:
        return None
    claim = claimed if isinstance(claimed, str) else cost_text(objective_of(claimed, notation))
    return (
        f"the objective is {cost_text(objective_of(cost, notation))}, but the last cost is {claim}"
    )


def what_holds(formula: Formula, values: Values) -> str:
    """Describe an answer that has no fault."""
    notation = formula.notation
    if notation and formula.weights is None:
        return f"the model holds: all {notation.num_constraints} constraints are satisfied"
    cost = formula.in_user_units(recount(formula, completed(formula, values)).cost) or 0
    objective = cost_text(objective_of(cost, notation))
    return f"the cost holds: the objective is {objective}, and every hard constraint is satisfied"


def _row_text(sums: Sums, row: int, notation: Notation) -> str:
    """Return it in brackets, or nothing if it has an auxiliary variable."""
    terms = slice(sums.starts[row], sums.starts[row + 1])
    literals, coefficients = sums.literals[terms], sums.coefficients[terms]
    if np.abs(literals).max(initial=0) > notation.num_variables:
        return ""
    words = [
        f"{coefficient:+} {'~' if literal < 0 else ''}{name_of_variable(abs(literal), notation)}"
        for literal, coefficient in zip(
            literals[:_TERMS_SHOWN].tolist(), coefficients, strict=False
        )
    ]
    if len(literals) > _TERMS_SHOWN:
        words.append("...")
    if sums.has_low[row]:
        words += ["=" if sums.has_high[row] else ">=", str(sums.lows[row])]
    else:
        words += ["<=", str(sums.highs[row])]
    return f" ({' '.join(words)})"
