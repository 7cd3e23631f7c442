"""Letting the prices settle at falling temperatures, and the bound that they prove."""

import math
from typing import NamedTuple

import numpy as np

from combine.subsolvers.diagrams.check import check_paths, check_total, checked_costs
from combine.subsolvers.diagrams.compiling import Compiled
from combine.subsolvers.diagrams.paths import cheapest_costs, room_for_cores, take_cores
from combine.subsolvers.diagrams.prices import begin_round, climb, new_ascent
from combine.subsolvers.diagrams.strands import Batch, News, Steps, by_blocks
from formula.linear.rows import Rows
from sls_runtime.arrays import Floats

# These were chosen on rosters, assignments and facility locations. Lengths are in temperatures.
_COOLING = 0.7  # from round to round
_STEPS = 10  # of a round
_MARGIN = 10.0  # of a core
_FIRST_RADIUS, _LEAST_RADIUS, _MOST_RADIUS = 5.0, 0.3, 100.0  # that a price may move in a round
_GROWTH, _SHRINKING = 2.5, 0.3  # of a radius
_TRUST_GROWTH, _LEAST_TRUST = 1.15, 0.01
# The *smoothing* is how far the smooth value is below the bound. While a round still gains this
# share of it, the temperature stays. Prices that fall behind do not catch up when it is colder.
_LAG, _MOST_STAYS = 0.05, 5
_MOST_ROUNDS = 150
# A cooling ends at this temperature, in units of cost, or when the smoothing is this share of the
# bound. A rough one is enough to dive from, and to start larger diagrams.
_ROUGH_END, _FINE_END = (0.05, 5e-4), (0.001, 2e-5)
_LEAST_SMOOTHING = 0.3  # in units of cost, at which it ends too
_COOL_DOUBT = 0.4  # of the greatest. Dives did best where so much was left.
_COOLEST_DIVE = 0.1  # in units of cost. Where many paths tie, the doubt never falls that far.
_ROUNDS_PER_PROOF = 4

_PASS_WORK = 0.02  # for each arc
_CHOICE_WORK = 0.15  # in a step, for each choice of the cores, and for each priced row
_ROUND_WORK = 2000  # for what Python does
_WORK_PER_BATCH = 1_000_000
_LEAST_SHARED_WORK = 1500  # of a step that is worth more threads
_BITS = 59  # of all scaled costs together


class Bound(NamedTuple):
    cost: int


class Round(NamedTuple):
    temperature: float
    prices: Floats  # at its end
    doubt: float  # the variances of all choices, added up


def cost_unit(rows: Rows) -> int:
    """Return the greatest divisor of every cost and weight."""
    weights = np.concatenate([rows.costs, np.maximum(rows.under, 0), np.maximum(rows.over, 0)])
    return int(np.gcd.reduce(weights)) or 1


def hottest(rows: Rows) -> float:
    return float(max(np.abs(rows.costs).max(), rows.under.max(), rows.over.max(), 1)) / 3


def diving_temperature(rounds: list[Round], unit: int) -> float:
    doubts = np.array([each.doubt for each in rounds])
    peak = int(doubts.argmax())
    later = np.flatnonzero(doubts[peak:] <= _COOL_DOUBT * doubts[peak])
    return max(rounds[peak + later[0]].temperature if len(later) else 0, _COOLEST_DIVE * unit)


class Cooling:
    def __init__(self, compiled: Compiled, costs: Floats, prices: Floats, threads: int) -> None:
        self._diagrams, self._priced, self._threads = compiled.diagrams, compiled.priced, threads
        self._ascent = new_ascent(compiled.priced, costs, prices, len(compiled.diagrams.tops))
        self.cores = room_for_cores(compiled.diagrams)
        self._radii = np.full(len(prices), _FIRST_RADIUS)
        self._trust = 1.0  # all radii are multiplied by this
        self._last_prices, self._promised = prices, -math.inf
        self._pushes: Floats = np.zeros(len(prices))  # -1 or 1, where a round ended at the radius

    @property
    def prices(self) -> Floats:
        return self._ascent.rows["price"].copy()  # type: ignore[no-any-return]

    def take_cores(self, margin: float, temperature: float = math.inf) -> Steps[float]:
        """Return the bound of the present prices, in floating point and without the constant."""
        diagrams, cores, prices = self._diagrams, self.cores, self.prices
        cores.costs[:] = self._priced.reduced_costs(self._ascent.costs, prices)
        yield by_blocks(
            diagrams.sizes,
            lambda run: take_cores(diagrams, run, margin, temperature, cores),
            2 * _PASS_WORK,
        )
        return self._priced.income(prices) + float(cores.cheapest.sum())

    def settle(self, temperature: float) -> Steps[float]:
        """Make one round. Return the bound of the prices that it began with."""
        priced, cores, ascent = self._priced, self.cores, self._ascent
        estimate = yield from self.take_cores(_MARGIN * temperature, temperature)
        self._trust = min(self._trust * _TRUST_GROWTH, 1.0)
        # No bound is below the smooth value, unless the prices have gone where the cores are wrong.
        if estimate < self._promised - temperature:
            ascent.rows["price"], self._trust = (
                self._last_prices,
                max(self._trust * _SHRINKING, _LEAST_TRUST),
            )
            self._radii = self._radii.clip(max=_FIRST_RADIUS)
            estimate = yield from self.take_cores(_MARGIN * temperature, temperature)
        before, leeway = self.prices, self._trust * self._radii * temperature / priced.largest
        begin_round(priced, ascent, temperature, leeway)
        choices = int((cores.choice_ends - cores.diagrams.choice_starts[:-1]).sum())
        work = 2 * _PASS_WORK * int(cores.diagrams.sizes.sum()) + _CHOICE_WORK * (
            choices + len(ascent.rows)
        )
        calls = min(self._threads, len(cores.cheapest)) if work >= _LEAST_SHARED_WORK else 1
        steps = min(math.ceil(_WORK_PER_BATCH / work), _STEPS)

        def call(_: int) -> float:
            climb(priced, cores, ascent)
            return (steps * work + _ROUND_WORK) / calls

        while ascent.status["steps"][0] < _STEPS and not ascent.status["is_over"][0]:
            ascent.status["last_step"] = min(ascent.status["steps"][0] + steps, _STEPS)
            yield Batch(call, calls)
        self._adapt_radii(np.trunc(1.01 * (self.prices - before) / leeway))
        self._last_prices, self._promised = before, min(estimate, ascent.status["value"][0])
        return estimate

    def _adapt_radii(self, pushes: Floats) -> None:
        """A price that has used its radius gets more, unless it has swung from end to end."""
        grown = np.where(pushes * self._pushes < 0, _SHRINKING, _GROWTH) * self._radii
        idle = np.minimum(self._radii, np.maximum(_FIRST_RADIUS, self._radii / 2))
        self._radii, self._pushes = (
            np.where(pushes, grown, idle).clip(_LEAST_RADIUS, _MOST_RADIUS),
            pushes,
        )

    def _doubt(self) -> float:
        chances = self._ascent.chances.copy()
        chances[self._diagrams.choice_starts[:-1]] = 0
        return float((chances * (1 - chances)).sum())

    def cool(
        self, all_rows: Rows, temperature: float, is_rough: bool
    ) -> Steps[tuple[list[Round], int]]:
        """Go on while the bound has much to gain, yield it now and then, and return the last.

        The diagrams must be whole, and `all_rows` those of the layout.
        """
        unit, ceiling = cost_unit(all_rows), highest_cost(all_rows) - all_rows.constant
        coldest, near_share = _ROUGH_END if is_rough else _FINE_END
        rounds: list[Round] = []
        best, best_prices, proved, stays, is_cold = -math.inf, self.prices, -math.inf, 0, False
        while not is_cold:
            before = self.prices
            estimate = yield from self.settle(temperature)
            if estimate > best:
                best, best_prices = estimate, before
            rounds.append(Round(temperature, self.prices, self._doubt()))
            first, last = (self._ascent.status[name][0] for name in ("first_value", "value"))
            smoothing = estimate - first
            lags = last - first > _LAG * smoothing + 1e-3 * unit
            stays = (stays + 1) % (_MOST_STAYS + 1) if lags else 0
            is_near = smoothing <= max(_LEAST_SMOOTHING * unit, near_share * abs(estimate))
            can_dive = not is_rough or diving_temperature(rounds, unit) >= temperature
            is_cold = temperature < coldest * unit or (is_near and can_dive and not lags)
            is_cold = is_cold or best > ceiling + unit or len(rounds) == _MOST_ROUNDS
            temperature *= 1 if stays else _COOLING
            if (is_cold or not len(rounds) % _ROUNDS_PER_PROOF) and best > proved:
                bound = yield from self._bound_at(all_rows, best_prices)
                proved = bound - all_rows.constant
                yield News(found=Bound(bound))
        return rounds, bound

    def _bound_at(self, all_rows: Rows, near: Floats) -> Steps[int]:
        """Round the prices towards 0, and count the bound in integers."""
        diagrams, rows = self._diagrams, self._priced.rows
        lengths, unit = np.diff(rows.starts), cost_unit(all_rows)
        size = (
            np.abs(rows.costs).sum(dtype=float)
            + (np.abs(near) * self._priced.largest * lengths).sum()
        )
        scale = 1 << max(_BITS - int(size).bit_length(), 0)
        # The factor keeps a price that has been rounded at its limit within the true limit.
        prices = (near * scale * (1 - 1e-14)).astype(np.int64)
        costs, paths = rows.costs * scale, np.empty(len(diagrams.tops), np.int64)
        np.subtract.at(costs, rows.variables, np.repeat(prices, lengths) * rows.coefficients)
        recounted, income = checked_costs(rows, prices, scale)

        def walk(run: range) -> None:
            cheapest_costs(
                diagrams, run.start, run.stop, costs, np.empty(diagrams.most_nodes, np.int64), paths
            )
            check_paths(diagrams, run, recounted, paths)

        yield by_blocks(diagrams.sizes, walk, 2 * _PASS_WORK)
        total = int(paths.sum()) + int(prices @ np.where(prices > 0, rows.lows, rows.highs))
        bound = rows.constant - (-total // (scale * unit)) * unit
        check_total(all_rows, income + sum(paths.tolist()), scale, bound)
        return bound


def highest_cost(rows: Rows) -> int:
    """Return a cost that no assignment exceeds, so that a higher bound refutes the rows."""
    spreads = np.add.reduceat(np.abs(rows.coefficients), rows.starts[:-1])
    weights = np.maximum(np.maximum(rows.under, rows.over), 0)
    penalties = int(weights @ np.where(rows.is_per_unit, spreads, 1))
    return rows.constant + int(np.maximum(rows.costs, 0).sum()) + penalties
