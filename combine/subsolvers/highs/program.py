"""Rows as a program for HiGHS, and how far its floating point can be believed.

HiGHS takes a value within its tolerance of a whole number for that number. So a row's total, or the
cost, may be off by the tolerance times the sum of its coefficients. If that reaches a unit, HiGHS
may accept what is no model, or drop a branch that holds one.
"""

import math
from typing import NamedTuple

import numpy as np

from formula.linear.rows import Rows, activities, added_up, reach, some_rows
from formula.values import Values
from formula.weights import HARD
from sls_runtime.arrays import Floats, Ints, starts_of

# The first is HiGHS's default. Below the second, the rounding errors of its bases come near.
_LOOSEST_TOLERANCE = 1e-6
_TIGHTEST_TOLERANCE = 1e-8
_MOST_ERROR = 0.5  # of a row's total or of the cost, in units
_MOST_COEFFICIENT = 10**6  # beside a coefficient of 1, a larger one makes bases ill-conditioned


class IntegerProgram(NamedTuple):
    """Its columns are the variables, and then a slack for each soft side of a row."""

    rows: Rows  # without the slacks. A row whose sides need different slacks stands twice.
    slack_rows: Ints  # by slack, ascending
    slack_coefficients: Ints  # by slack: above 0 if it makes up for a total that is too low
    limits: Ints  # by column: its largest value
    costs: Ints  # by column, in `unit`s
    unit: int
    tolerance: float
    is_trusted: bool  # the tolerance cannot hide a unit of any row

    def matrix(self) -> tuple[Ints, Ints, Ints]:
        """Return the starts, the columns and the coefficients of the rows, with their slacks."""
        rows, ends = self.rows, self.rows.starts[self.slack_rows + 1]
        slacks = rows.num_variables + np.arange(len(ends))
        return (
            rows.starts + starts_of(np.bincount(self.slack_rows, minlength=rows.num_rows)),
            np.insert(rows.variables, ends, slacks),
            np.insert(rows.coefficients, ends, self.slack_coefficients),
        )

    def sides(self) -> tuple[Floats, Floats]:
        rows = self.rows
        lows = np.where(rows.under == 0, -math.inf, rows.lows)
        return lows, np.where(rows.over == 0, math.inf, rows.highs)

    def with_slacks(self, values: Values) -> Floats:
        """Return an assignment by column, with the least slacks that make up its misses."""
        rows, own, sizes = self.rows, self.slack_rows, self.slack_coefficients
        reached = activities(rows, values)[own]
        misses = np.where(sizes > 0, rows.lows[own] - reached, reached - rows.highs[own])
        return np.concatenate([values, -(-misses.clip(min=0) // abs(sizes))], dtype=float)

    def values_of(self, columns: Floats) -> Values:
        return (np.asarray(columns)[: self.rows.num_variables] > 0.5).astype(np.int8)

    def safe_bound(self, claimed: float) -> int:
        """Turn a bound of HiGHS into a cost of the rows, less what its tolerance can hide."""
        if not (self.is_trusted and math.isfinite(claimed)):
            return 0
        hidden = self.tolerance * (1 + _size(self.costs, self.limits))
        return max(math.ceil(claimed - hidden) * self.unit + self.rows.constant, 0)


def program_of(rows: Rows) -> IntegerProgram:
    rows = _split(rows)
    least, most = reach(rows)
    # These have two columns, for each row's low and high.
    weights = np.stack([rows.under, rows.over], axis=1)
    largest_misses = np.stack([rows.lows - least, most - rows.highs], axis=1)
    slack_rows, is_high = is_soft = np.nonzero((weights > 0) & (largest_misses > 0))
    misses, is_per_unit = largest_misses[is_soft], rows.is_per_unit[slack_rows]
    limits = np.append(np.ones(rows.num_variables, np.int64), np.where(is_per_unit, misses, 1))
    sizes = np.where(is_per_unit, 1, misses)
    costs = np.append(rows.costs, weights[is_soft])
    unit = max(int(np.gcd.reduce(costs)), 1)
    totals = added_up(rows, np.abs(rows.coefficients)).astype(float)
    np.add.at(totals, slack_rows, sizes)
    total = float(totals.max(initial=1))
    needed = _MOST_ERROR / max(total, _size(costs // unit, limits))
    largest = max(np.abs(rows.coefficients).max(initial=0), sizes.max(initial=0))
    return IntegerProgram(
        rows,
        slack_rows,
        np.where(is_high, -sizes, sizes),
        limits,
        costs // unit,
        unit,
        tolerance=min(max(needed, _TIGHTEST_TOLERANCE), _LOOSEST_TOLERANCE),
        is_trusted=bool(
            total * _TIGHTEST_TOLERANCE <= _MOST_ERROR and largest <= _MOST_COEFFICIENT
        ),
    )


def _size(costs: Ints, limits: Ints) -> float:
    return float(np.abs(costs) @ limits.astype(float))


def _split(rows: Rows) -> Rows:
    """A slack that makes up any miss of one side could overshoot the other, so the sides part."""
    has_both = (rows.under != 0) & (rows.over != 0)
    is_split = has_both & ~rows.is_per_unit & ((rows.under != HARD) | (rows.over != HARD))
    if not is_split.any():
        return rows
    twice = np.flatnonzero(is_split)
    return some_rows(rows, np.append(np.arange(rows.num_rows), twice))._replace(
        under=np.append(rows.under, np.zeros_like(twice)),
        over=np.append(np.where(is_split, 0, rows.over), rows.over[twice]),
    )
