"""Rough prices of the rows, from their linear program. They guide the search, and prove nothing.

The method is the primal-dual hybrid gradient, reflected and anchored (Lu and Yang 2024).
"""

import math
from typing import NamedTuple

import numpy as np

from formula.linear.rows import Rows
from formula.weights import HARD
from sls.linear.ledger import Ledger, first_weights
from sls_runtime.arrays import Floats
from sls_runtime.jit.decorators import inlined, kernel

_LEAST_EPOCH = 10  # iterations
_EPOCH_SHARE = 0.3  # of the iterations so far
_LEAST_DISTANCE = 1e-9


class Iterate(NamedTuple):
    """The values by variable, or the prices by row."""

    current: Floats
    stepped: Floats  # the result of the last plain step, which is within the limits
    anchor: Floats  # where the epoch began
    steps: Floats
    floors: Floats
    ceilings: Floats


def _at_zero(steps: Floats, floors: Floats, ceilings: Floats) -> Iterate:
    current, stepped, anchor = np.zeros((3, len(steps)))
    return Iterate(current, stepped, anchor, steps, floors, ceilings)


@inlined
def _step_to(iterate: Iterate, place: int, target: float, pull: float) -> float:
    """Return the reflection of the old point in the new one."""
    new = iterate.stepped[place] = min(max(target, iterate.floors[place]), iterate.ceilings[place])
    reflected = 2 * new - iterate.current[place]
    iterate.current[place] = reflected + pull * (iterate.anchor[place] - reflected)
    return reflected  # type: ignore[no-any-return]


@kernel
def _iterate(
    rows: Rows, values: Iterate, prices: Iterate, scratch: Floats, balance: float, pull: float
) -> None:
    """`scratch` has what the prices pay to each variable, and then its reflected value."""
    paid, reflected = scratch[0], scratch[1]
    for variable in range(rows.num_variables):
        fall = values.steps[variable] / balance * (rows.costs[variable] - paid[variable])
        reflected[variable] = _step_to(values, variable, values.current[variable] - fall, pull)
        paid[variable] = 0
    for row in range(rows.num_rows):
        total, old, step = 0.0, prices.current[row], prices.steps[row] * balance
        for place in range(rows.starts[row], rows.starts[row + 1]):
            total += rows.coefficients[place] * reflected[rows.variables[place]]
        up, down = old + step * (rows.lows[row] - total), old + step * (rows.highs[row] - total)
        _step_to(prices, row, max(up, 0.0) + min(down, 0.0), pull)
        price = prices.current[row]
        if price != 0:
            for place in range(rows.starts[row], rows.starts[row + 1]):
                paid[rows.variables[place]] += price * rows.coefficients[place]


class PriceEstimate:
    def __init__(self, state: Ledger) -> None:
        rows, units, (under, over, pressure) = state.problem, state.units, first_weights(state)
        lengths, size = np.diff(rows.starts), rows.num_variables
        scaled = np.abs(rows.coefficients) * np.repeat(units, lengths)
        columns = np.bincount(rows.variables, scaled, size).clip(min=_LEAST_DISTANCE)
        self.values = _at_zero(1 / columns, np.zeros(size), np.ones(size))
        self.prices = _at_zero(
            units**2 / np.maximum(lengths, 1),
            np.where(rows.over == HARD, -np.inf, -over),
            np.where(rows.under == HARD, np.inf, under),
        )
        self._rows, self._scratch, self._balance = rows, np.zeros((2, size)), 1 / pressure
        self.iterations = self._epoch_began = 0
        self.iterate()  # now, so that no wait for the kernel comes between steps

    def iterate(self) -> None:
        age = self.iterations - self._epoch_began
        self.iterations += 1
        ends_epoch = age >= max(_LEAST_EPOCH, _EPOCH_SHARE * self._epoch_began)
        if ends_epoch:
            moved, repriced = _anchored(self.values), _anchored(self.prices)
            if min(moved, repriced) > _LEAST_DISTANCE:
                self._balance = math.sqrt(self._balance * repriced / moved)
            self._scratch[0], self._epoch_began, age = self.paid(1.0), self.iterations - 1, 0
        _iterate(self._rows, self.values, self.prices, self._scratch, self._balance, 1 / (age + 2))

    def paid(self, shares: Floats | float) -> Floats:
        """Return what these shares of the rows' prices pay to each variable."""
        rows = self._rows
        by_term = np.repeat(self.prices.stepped * shares, np.diff(rows.starts)) * rows.coefficients
        return np.bincount(rows.variables, by_term, rows.num_variables).astype(np.float64)


def _anchored(iterate: Iterate) -> float:
    """Begin an epoch, and return how far the last one went."""
    distance = math.sqrt(np.sum((iterate.stepped - iterate.anchor) ** 2 / iterate.steps))
    iterate.anchor[:] = iterate.current[:] = iterate.stepped
    return distance
