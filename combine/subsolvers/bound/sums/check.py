"""Checking the bound that prices on rows prove, in plain numpy and integers.

This shares no code with what has found the prices, or rounded them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from combine.incumbent import WrongAnswerError
from formula.linear.rows import Rows
from formula.weights import HARD


def require(holds: object, what: str) -> None:
    if not holds:
        raise WrongAnswerError(f"the lower bound rests on {what}")


def _by_row(rows: Rows, by_entry: NDArray[Any]) -> NDArray[Any]:
    """The running total may wrap around, but each row's total fits, so differences are right."""
    return np.diff(np.append(0, np.cumsum(by_entry))[rows.starts])


def check_prices(
    rows: Rows,
    prices: NDArray[Any],
    reduced_costs: NDArray[Any],
    total: int,
    scale: int,
    bound: int,
    refutes: bool,
) -> None:
    """The arguments are the fields of a `RowPricing`. Raise WrongAnswerError unless all hold.

    A row never costs less than its price times the distance from its sum up to the side that is
    priced. Added to the variables' costs, these terms are linear, so their least is easily found.
    """
    least = _by_row(rows, np.minimum(rows.coefficients, 0))
    most = _by_row(rows, np.maximum(rows.coefficients, 0))
    extents = most.astype(float) - least + np.abs(rows.lows) + np.abs(rows.highs)
    weights = np.concatenate([np.abs(rows.costs), rows.under.clip(0), rows.over.clip(0)])
    size = scale * (1 + weights.sum(dtype=float)) + (np.abs(prices.astype(float)) * extents).sum()
    exact = np.int64 if size < 2.0**62 else object  # no number below is larger than `size`
    require(scale > 0 and prices.dtype.kind in "iO", "prices that are not integers")
    prices = prices.astype(exact)

    highest, recounted = rows.constant + int(rows.costs.clip(0).sum()), rows.constant * scale
    for price, side, weight, largest_miss in (
        (np.maximum(prices, 0), rows.lows, rows.under, (rows.lows - least).clip(0)),
        (np.maximum(-prices, 0), -rows.highs, rows.over, (most - rows.highs).clip(0)),
    ):
        due = price * np.where(rows.is_per_unit, 1, largest_miss)
        is_covered = due <= weight.clip(0).astype(exact) * scale
        require((is_covered | (weight == HARD)).all(), "a price too high")
        recounted += int((price * side).sum())
        highest += int((weight.clip(0) * np.where(rows.is_per_unit, largest_miss, 1)).sum())

    paid = np.zeros(rows.num_variables, exact)
    np.add.at(paid, rows.variables, np.repeat(prices, np.diff(rows.starts)) * rows.coefficients)
    left = rows.costs.astype(exact) * scale - paid
    require((left == reduced_costs).all(), "a wrong reduced cost")
    require(recounted + int(left[left < 0].sum()) == total, "a wrong sum of prices")

    # Costs go up from the constant in steps, and the step below the bound must be out of reach.
    step = int(np.gcd.reduce(weights)) or 1
    below = bound - 1 - (bound - 1 - rows.constant) % step
    require(below * scale < total, "a wrong rounding")
    require(not refutes or bound > highest, "a refutation that is none")
