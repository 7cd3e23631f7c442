"""Fixing variables, and the contradictions that need no search."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from formula.check import false_clauses, truth_table
from formula.formula import HARD, Formula
from formula.values import UNSET, Values
from sls_runtime.arrays import reduce_rows, starts_of

# Turns a whole assignment to a formula into one to the formula before it, and a model into a model.
Reconstruction: TypeAlias = Callable[[Values], Values]


def keeping(fixed: Values) -> Reconstruction:
    """Return the model reconstruction for `restricted`."""
    return lambda values: np.where(fixed == UNSET, values, fixed)


def restricted(formula: Formula, fixed: Values) -> Formula:
    """Return what remains to satisfy under a partial assignment. Variables keep their numbers."""
    rest = formula.clause_part.select(false_clauses(formula, fixed))
    free = fixed[np.abs(rest.literals) - 1] == UNSET
    starts = starts_of(free)[rest.starts]
    rest = Formula(rest.num_variables, rest.literals[free], starts, rest.weights, rest.block_sizes)
    if not formula.has_sums:
        return rest
    literals = formula.sums.literals
    is_fixed = fixed[np.abs(literals) - 1] != UNSET
    return rest.with_table(formula.sums.without_terms(is_fixed, truth_table(fixed).take(literals)))


def plain_contradiction(formula: Formula) -> str | None:
    """Name an empty clause or a pair of opposite units among the hard clauses, if there is one."""
    formula = formula.clause_part
    if formula.weights is not None:
        formula = formula.select(np.flatnonzero(formula.weights == HARD))
    starts, literals = formula.starts, formula.literals
    if (starts[:-1] == starts[1:]).any():
        return "a clause is empty"
    # A unit may repeat its literal. Comparing the ends first spares nearly all other clauses.
    candidates = np.flatnonzero(literals[starts[:-1]] == literals[starts[1:] - 1])
    if len(candidates) < 2:
        return None
    few = formula.select(candidates)
    least = reduce_rows(np.minimum, few.literals, few.starts, empty=0)
    units = least[least == reduce_rows(np.maximum, few.literals, few.starts, empty=0)]
    opposed = np.intersect1d(units[units > 0], -units[units < 0])
    return f"both {opposed[0]} and -{opposed[0]} are unit clauses" if len(opposed) else None
