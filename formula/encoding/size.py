"""Guessing how large an encoding would be, without making it."""

import numpy as np

from formula.constraints.table import PER_UNIT, Sums
from formula.encoding.encoder import LEAST_ALLOWANCE, allowance_for
from sls_runtime.arrays import reduce_rows

_ADDER_CLAUSES_PER_BIT = 7  # of a coefficient: half of the bits are set, and each takes an adder


def estimated_clauses(sums: Sums) -> int:
    """It is meant for the sums of a normal view, and is within a few times of the truth there."""
    sizes, lengths = np.abs(sums.coefficients).astype(np.float64), sums.lengths
    totals, largest = sums.added_up(sizes), reduce_rows(np.maximum, sizes, sums.starts, empty=1)
    allowance = allowance_for(int(lengths[lengths > LEAST_ALLOWANCE].sum()))
    in_binary = _ADDER_CLAUSES_PER_BIT * (1 + np.log2(np.maximum(largest, 1)))
    clauses = 0.0
    for has_side, side in ((sums.has_low, sums.lows), (sums.has_high, sums.highs)):
        # A counter has about two clauses for each literal and each value that it tells apart.
        values = np.minimum(side, totals - side).astype(np.float64).clip(min=0)
        in_unary = 2 * np.where(sums.kinds == PER_UNIT, totals / 2, values) + 1
        clauses += (has_side * lengths) @ np.where(in_unary <= allowance, in_unary, in_binary)
    return int(clauses)
