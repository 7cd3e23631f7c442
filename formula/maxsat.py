"""Formulas with weights: making them, and what of the weights a search has to see."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from formula.formula import HARD, Formula


def from_hard_and_soft(
    hard: Sequence[Any], soft: Sequence[Any], weights: Sequence[Any], num_variables: int
) -> Formula:
    """Return a formula with the hard clauses first."""
    return Formula.from_clauses(hard).widened(num_variables).with_clauses(soft, weights)


def as_maxsat(formula: Formula) -> Formula:
    """Make every clause of a CNF formula soft, with weight 1."""
    if formula.weights is not None:
        return formula
    return replace(formula, weights=np.ones(formula.num_clauses, np.int64))


def for_search(formula: Formula) -> tuple[Formula, int]:
    """Return the clauses that can make a difference, and the cost that no assignment avoids.

    If there are no sums, and those clauses all have one weight, they are returned without it:
    counting false clauses is then the same as weighing them, and every algorithm can do that.
    """
    weights = formula.weights
    if weights is None:
        return formula, 0
    is_lost = (formula.lengths == 0) & (weights != HARD)
    unavoidable = int(weights[is_lost].sum(dtype=np.uint64))
    matters = ~is_lost & (weights != 0)
    if not matters.all():
        formula = formula.clause_part.select(np.flatnonzero(matters)).with_table(formula.sums)
    if formula.has_sums:
        return formula, unavoidable
    is_uniform = not matters.any() or weights[matters].min() == weights[matters].max()
    return (replace(formula, weights=None) if is_uniform else formula), unavoidable
