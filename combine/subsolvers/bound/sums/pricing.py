"""From prices in floating point to a bound in integers, which has been checked.

A row earns its price for each unit of the side that binds, and pays it for each unit of its sum.
Then every model costs at least `total`, plus the reduced costs of the variables that go against
their signs, all over `scale`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from combine.subsolvers.bound.sums.check import check_prices
from formula.linear.rows import Rows, owners, reach
from formula.weights import HARD
from sls_runtime.arrays import Flags, Floats, Ints

# Rounding the prices loses less than a unit of cost over 2 to the power of the spare bits.
_LEAST_SPARE_BITS, _MOST_SPARE_BITS = 2, 16

Exact = NDArray[Any]  # of int64 where nothing can overflow, and otherwise of Python's integers


class RowPricing(NamedTuple):
    prices: Exact  # by row, times `scale`: positive for its low, and negative for its high
    reduced_costs: Exact  # by variable, times `scale`
    total: int  # the bound before it is rounded, times `scale`
    scale: int
    bound: int  # no model costs less
    refutes: bool  # no assignment costs that much, so there is no model


def checked_pricing(rows: Rows, prices: Floats) -> RowPricing:
    """Take any finite prices below 1e100, round them, and cut them to what the sides allow."""
    pricing = _pricing_of(rows, prices)
    check_prices(rows, *pricing)
    return pricing


def cost_unit(rows: Rows) -> int:
    """Return a number that divides the difference of any two models' costs."""
    weights = np.concatenate([np.abs(rows.costs), rows.under, rows.over])
    return max(int(np.gcd.reduce(weights[weights > 0])), 1)


def rounded_up(rows: Rows, total: int, scale: int) -> int:
    """Return the least cost that a model can have, given that it is at least `total / scale`."""
    unit = cost_unit(rows)
    return rows.constant - (rows.constant * scale - total) // (scale * unit) * unit


def _pricing_of(rows: Rows, prices: Floats) -> RowPricing:
    least, most = reach(rows)
    shift, exact = _precision(rows, prices, (most - least).astype(float))
    scale, rounded = 1 << shift, np.rint(np.ldexp(prices, shift))
    whole: Exact = np.array(rounded if exact is np.int64 else [*map(int, rounded)], exact)
    highest = rows.constant + int(np.maximum(rows.costs, 0).sum())
    for sign, weights, misses in (
        (1, rows.under, rows.lows - least),
        (-1, rows.over, most - rows.highs),
    ):
        limits = _limits(weights.astype(exact) * scale, rows.is_per_unit, misses)
        whole = np.where((weights != HARD) & (sign * whole > limits), sign * limits, whole)
        highest += int(np.maximum(weights, 0) @ np.where(rows.is_per_unit, misses, 1))
    reduced_costs: Exact = rows.costs.astype(exact) * scale
    np.subtract.at(reduced_costs, rows.variables, whole[owners(rows)] * rows.coefficients)
    earned = int((whole * np.where(whole > 0, rows.lows, rows.highs)).sum())
    total = rows.constant * scale + earned + int(np.minimum(reduced_costs, 0).sum())
    bound = rounded_up(rows, total, scale)
    return RowPricing(whole, reduced_costs, total, scale, bound, bound > highest)


def _limits(weights: Exact, is_per_unit: Flags, largest_misses: Ints) -> Exact:
    return weights // np.where(is_per_unit, 1, np.maximum(largest_misses, 1))


def _precision(rows: Rows, prices: Floats, spans: Floats) -> tuple[int, type]:
    """Return how many bits the prices get after the point, and a type that holds all the sums."""
    needed = math.frexp(float(spans.sum()))[1]
    weights = sum(np.abs(each).sum(dtype=float) for each in (rows.costs, rows.under, rows.over))
    size = 1 + weights + 2 * float((np.abs(prices) * (spans + 1)).sum())
    room = 60 - math.frexp(size)[1]
    if room >= needed + _LEAST_SPARE_BITS:
        return min(room, needed + _MOST_SPARE_BITS), np.int64
    return needed + _MOST_SPARE_BITS, object
