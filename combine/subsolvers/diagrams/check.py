"""Checking a bound in integers. This shares no code with the passes that have found it.

It takes on trust only that each diagram has a path for every assignment that its block allows.
"""

import numpy as np

from combine.incumbent import WrongAnswerError
from combine.subsolvers.diagrams.building import Diagrams
from formula.linear.rows import Rows
from formula.weights import HARD
from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import kernel

_LIMIT = 2**62


def _require(holds: object, what: str) -> None:
    if not holds:
        raise WrongAnswerError(f"the diagrams' lower bound rests on {what}")


def checked_costs(rows: Rows, prices: Ints, scale: int) -> tuple[Ints, int]:
    """Return the reduced costs, and what the prices earn, both in units of 1 / `scale`.

    A row earns its price at one side, and pays it for its sum. That never comes to more than a
    miss costs, if the price is within the weight of each unit that can be missed.
    """
    owners = np.repeat(np.arange(rows.num_rows), np.diff(rows.starts))
    size = (
        np.abs(rows.costs).sum(dtype=float) * scale
        + np.abs(prices[owners] * 1.0 * rows.coefficients).sum()
    )
    _require(size < _LIMIT, "numbers beyond 64 bits")
    farthest = np.zeros(rows.num_rows, np.int64)  # from the side that has the price
    np.add.at(
        farthest, owners, rows.coefficients * (rows.coefficients * np.sign(prices)[owners] < 0)
    )
    sides, weights = (
        np.where(prices > 0, rows.lows, rows.highs),
        np.where(prices > 0, rows.under, rows.over),
    )
    units = np.where(rows.is_per_unit, 1, np.abs(sides - farthest))
    exact = prices.astype(object)
    is_fair = (weights == HARD) | (np.abs(exact) * units <= weights.astype(object) * scale)
    _require(is_fair.all(), "a price too high")
    costs = rows.costs * scale
    np.subtract.at(costs, rows.variables, prices[owners] * rows.coefficients)
    return costs, int((exact * sides).sum())


@kernel
def _walk_down(diagrams: Diagrams, block: int, costs: Ints, distances: Ints) -> int:
    distances[0], here = 0, 0
    for number in range(diagrams.tops[block], diagrams.bottoms[block]):
        layer = diagrams.layers[number]
        below = here + layer.width
        is_last = number + 1 == diagrams.bottoms[block]
        for node in range(1 if is_last else diagrams.layers[number + 1].width):
            distances[below + node] = _LIMIT
        for place in range(layer.first, layer.last):
            arc = diagrams.arcs[place]
            distance = distances[here + arc.parent] + costs[arc.choice]
            distances[below + arc.child] = min(distances[below + arc.child], distance)
        here = below
    return distances[here]  # type: ignore[no-any-return]


def check_paths(diagrams: Diagrams, blocks: range, costs: Ints, claimed: Ints) -> None:
    distances = np.empty(diagrams.most_nodes, np.int64)
    for block in blocks:
        _require(_walk_down(diagrams, block, costs, distances) == claimed[block], "a wrong path")


def check_total(rows: Rows, scaled_total: int, scale: int, bound: int) -> None:
    """Every cost is the constant and a multiple of the weights' divisor, so a bound rounds up."""
    weights = np.concatenate([rows.costs, rows.under[rows.under > 0], rows.over[rows.over > 0]])
    step = int(np.gcd.reduce(weights)) or 1
    below = (bound - 1 - rows.constant) // step * step  # the highest cost that it rules out
    _require(below * scale < scaled_total, "a wrong sum of prices")
