"""Formulas with weights: making them, and what of the weights a search has to see."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from formula.formula import HARD, Formula
from formula.limits import MAX_TOTAL_WEIGHT, MAX_WEIGHT
from sls_runtime.arrays import Ints
from sls_runtime.errors import InputError


def check_total_weight(weights: Ints, name: str) -> None:
    soft = weights[weights != HARD]
    # Summed in halves, which cannot overflow.
    total = (int((soft >> 32).sum()) << 32) + int((soft & 0xFFFFFFFF).sum())
    if total > MAX_TOTAL_WEIGHT:
        raise InputError(
            f"{name}: the soft weights add up to {total}, past the limit of {MAX_TOTAL_WEIGHT}; "
            "scale them down"
        )


def _exact(weight: Any, number: int) -> int:
    try:
        if 0 <= weight <= MAX_WEIGHT and int(weight) == weight:
            return int(weight)
    except (TypeError, ArithmeticError):
        pass
    raise InputError(
        f"soft clause {number}: {weight!r} is not a weight that we can hold exactly; "
        f"give a whole number from 0 to {MAX_WEIGHT}"
    )


def from_hard_and_soft(
    hard: Sequence[Any], soft: Sequence[Any], weights: Sequence[Any], num_variables: int
) -> Formula:
    """Return a formula with the hard clauses first."""
    if len(soft) != len(weights):
        raise InputError(f"there are {len(soft)} soft clauses and {len(weights)} weights")
    exact = [_exact(weight, number) for number, weight in enumerate(weights, 1)]
    all_weights = np.array([HARD] * len(hard) + exact, np.int64)
    check_total_weight(all_weights, "the formula")
    return replace(Formula.from_clauses([*hard, *soft], num_variables), weights=all_weights)


def as_maxsat(formula: Formula) -> Formula:
    """Make every clause of a CNF formula soft, with weight 1."""
    if formula.weights is not None:
        return formula
    return replace(formula, weights=np.ones(formula.num_clauses, np.int64))


def for_search(formula: Formula) -> tuple[Formula, int]:
    """Return the clauses that can make a difference, and the cost that no assignment avoids.

    If those clauses all have one weight, they are returned without it: counting false clauses is
    then the same as weighing them, and every algorithm can do that.
    """
    weights = formula.weights
    if weights is None:
        return formula, 0
    is_lost = (formula.lengths == 0) & (weights != HARD)
    unavoidable = int(weights[is_lost].sum(dtype=np.uint64))
    matters = ~is_lost & (weights != 0)
    if not matters.all():
        formula = formula.select(np.flatnonzero(matters))
    is_uniform = not matters.any() or weights[matters].min() == weights[matters].max()
    return (replace(formula, weights=None) if is_uniform else formula), unavoidable
