"""Rewriting rows, as reading and writing both need to: one side a row, and a way out of a row."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from formula.constraints.table import Sums
from sls_runtime.arrays import Ints, starts_of


def at_least_rows(sums: Sums) -> tuple[Sums, Ints]:
    """Return each side as a hard row that has only a low side, and the rows that they are of."""
    rows, is_high = np.nonzero(np.stack([sums.has_low, sums.has_high], axis=1))
    chosen, signs = sums.select(rows), 1 - 2 * is_high
    coefficients = chosen.coefficients * np.repeat(signs, chosen.lengths)
    lows = np.where(is_high, -chosen.highs, chosen.lows)
    return at_least(chosen.literals, coefficients, chosen.starts, lows), rows


def at_least(literals: Any, coefficients: Any, starts: Any, lows: Any) -> Sums:
    return Sums.from_arrays((literals, coefficients, starts), (lows, True), (0, False))


def shortfalls(rows: Sums) -> NDArray[Any]:
    """Return, for rows with only a low side, an amount by which none can fall further short."""
    least = rows.added_up(np.minimum(rows.coefficients, 0))
    return np.asarray(np.maximum(rows.lows - least, 0))


def with_terms(rows: Sums, counts: Ints, literals: Ints, coefficients: NDArray[Any]) -> Sums:
    """Return rows with only a low side, each with `counts` more terms at its end."""
    places = np.repeat(rows.starts[1:], counts)
    kind = np.result_type(rows.coefficients, coefficients)
    return at_least(
        np.insert(rows.literals, places, literals),
        np.insert(rows.coefficients.astype(kind), places, coefficients),
        starts_of(rows.lengths + counts),
        rows.lows,
    )


def unless(rows: Sums, literals: Ints) -> Sums:
    """Return rows with only a low side, each of which now also holds if its literal is true."""
    return with_terms(rows, np.ones(rows.num_rows, np.int32), literals, shortfalls(rows))
