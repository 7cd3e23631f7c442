"""Checking an assignment against a formula.

This is plain numpy on purpose: it shares no code with the kernels whose answers it checks, and it
never waits for a compiler, so it can run after the deadline.
"""

import itertools
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formula.constraints.table import PER_UNIT, Sums
from formula.formula import HARD, Formula
from formula.values import Values
from sls_runtime.arrays import Flags, Ints, reduce_rows
from sls_runtime.parallel import in_parallel, parts_for

_CLAUSES_AT_ONCE = 2**16  # keeps the temporaries in the cache


@dataclass(frozen=True)
class Checked:
    """A whole assignment to a formula, and what a recount found."""

    values: Values
    false: Ints  # its false clauses, and numbered after the clauses, the constraints it misses
    cost: int | None  # as `cost_of` counts
    violations: int  # the false clauses that must hold: for MaxSAT the hard ones, else all
    soft_cost: int = 0  # of the soft ones among them, even if it is no model

    @property
    def rank(self) -> tuple[int, int]:
        """Lower is better."""
        return self.violations, self.cost or 0


def truth_table(values: Values) -> Flags:
    """Return a table that a signed literal indexes; a negative one counts from the end."""
    return np.concatenate([[False], values == 1, values[::-1] == 0])


def false_clauses(formula: Formula, values: Values) -> Ints:
    """Return the clauses that have no true literal. An unset variable satisfies nothing."""
    is_true = truth_table(values)

    def false_from(first: int) -> Ints:
        starts = formula.starts[first : first + _CLAUSES_AT_ONCE + 1]
        truths = is_true.take(formula.literals[starts[0] : starts[-1]])
        satisfied = reduce_rows(np.logical_or, truths, starts - starts[0], empty=False)
        return first + np.flatnonzero(~satisfied)

    firsts = np.arange(0, formula.num_clauses, _CLAUSES_AT_ONCE)
    parts = np.array_split(firsts, parts_for(formula.num_clauses // 4))
    found = in_parallel(lambda part: [false_from(first) for first in part], parts)
    return np.concatenate([np.empty(0, np.intp), *itertools.chain(*found)])


def cost_of(formula: Formula, false: Ints) -> int | None:
    """Return how many clauses are false, or their exact soft weight; None if a hard one is."""
    formula.only_clauses("the cost of false clauses")
    if formula.weights is None:
        return len(false)
    weights = formula.weights[false]
    return None if (weights == HARD).any() else int(weights.sum(dtype=np.uint64))


def misses_of(sums: Sums, values: Values) -> NDArray[Any]:
    """Return how often each sum's or group's weight is due, which is 0 if it holds."""
    reached = sums.added_up(np.where(truth_table(values).take(sums.literals), sums.coefficients, 0))
    under = np.where(sums.has_low, np.maximum(sums.lows - reached, 0), 0)
    over = np.where(sums.has_high, np.maximum(reached - sums.highs, 0), 0)
    misses = np.where(sums.kinds == PER_UNIT, under + over, np.minimum(under + over, 1))
    return np.maximum.reduceat(misses, sums.firsts) if sums.num_rows else misses


def recount(formula: Formula, values: Values) -> Checked:
    """Count what a whole assignment costs, in clauses, sums and groups."""
    false = false_clauses(formula, values)
    weights = np.full(len(false), HARD) if formula.weights is None else formula.weights[false]
    violations = int(np.count_nonzero(weights == HARD))
    soft_cost = int(weights[weights != HARD].sum(dtype=np.uint64))
    if formula.has_sums:
        misses = misses_of(formula.sums, values)
        missed = np.flatnonzero(misses)
        weights = formula.sums.weights[formula.sums.firsts[missed]]
        is_soft = weights != HARD
        violations += int(np.count_nonzero(~is_soft))
        soft_cost += sum(
            map(operator.mul, weights[is_soft].tolist(), misses[missed[is_soft]].tolist())
        )
        false = np.append(false, formula.num_clauses + missed)
    if formula.weights is None:
        return Checked(values, false, violations, violations)
    return Checked(values, false, None if violations else soft_cost, violations, soft_cost)
