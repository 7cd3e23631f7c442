"""Merging equal soft clauses, and cancelling opposite soft units."""

import numpy as np

from formula.constraints.limits import MAX_WEIGHT
from formula.formula import HARD, Formula
from sls_runtime.arrays import Ints

_LONGEST_MERGED = 8


def merged(formula: Formula) -> Formula:
    """Return a formula with the same costs. What cancels becomes an empty clause."""
    if formula.weights is None or formula.total_weight > MAX_WEIGHT:
        return formula
    weights, lengths = formula.weights.copy(), formula.lengths
    for length in range(1, _LONGEST_MERGED + 1):
        clauses = np.flatnonzero((lengths == length) & (weights != HARD))
        if len(clauses) > 1:
            rows = np.sort(formula.select(clauses).literals.reshape(-1, length), axis=1)
            _merge(rows, clauses, weights)
    units = np.flatnonzero((lengths == 1) & (weights > 0))
    literals = formula.literals[formula.starts[units]]
    _, plus, minus = np.intersect1d(
        literals[literals > 0], -literals[literals < 0], return_indices=True
    )
    plus, minus = units[literals > 0][plus], units[literals < 0][minus]
    lost = np.minimum(weights[plus], weights[minus])
    weights[plus] -= lost
    weights[minus] -= lost
    kept = Formula(
        formula.num_variables, formula.literals, formula.starts, weights, formula.block_sizes
    )
    kept = kept if weights.all() else kept.select(np.flatnonzero(weights))
    return kept.with_clauses([[]], [int(lost.sum())]) if len(lost) else kept


def _merge(rows: Ints, clauses: Ints, weights: Ints) -> None:
    """Move the weight of equal rows to the first of them."""
    order = np.lexsort(rows.T)
    rows, clauses = rows[order], clauses[order]
    firsts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))
    sums = np.add.reduceat(weights[clauses], firsts)
    weights[clauses] = 0
    weights[clauses[firsts]] = sums
