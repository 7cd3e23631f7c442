"""Moving the prices at one temperature, by L-BFGS, on as many threads as join in.

At a temperature T, a block is worth -T log of the sum of exp(-reduced cost / T) over its paths.
With what the prices earn, that is a smooth and concave *value*, whose gradient is each row's side
less its expected sum. A price is positive while the low side binds, and negative for the high.
"""

import math
from typing import NamedTuple

import numpy as np

from combine.subsolvers.diagrams.paths import Cores, Weighing, room_for_weighing, weigh
from formula.linear.rows import Columns, Rows, columns_of, reach, some_rows
from formula.weights import HARD
from sls_runtime.arrays import Floats, Ints, Scalars, integers, reduce_rows, scalars
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.intrinsics import atomic_swap

_MEMORY = 8  # steps
_LARGEST_EXPONENT = 60.0
_LARGEST_INCOME = 2.0**56  # of all hard rows, so that a bound can be counted in 64 bits
_ENOUGH_RISE = 1e-4  # of what the gradient promises
_DAMPING = 0.05  # of a row's largest coefficient squared, which is added to its variance
_SHRINKING = 0.3  # of a step that has failed


class Priced(NamedTuple):
    """The rows that are in no diagram."""

    numbers: Ints  # of the rows in the layout
    rows: Rows
    columns: Columns
    lowest: Floats  # by row: the limits of its price
    highest: Floats
    largest: Floats  # by row: the size of its largest coefficient

    def reduced_costs(self, costs: Floats, prices: Floats) -> Floats:
        paid = np.repeat(prices, np.diff(self.rows.starts)) * self.rows.coefficients
        return costs - np.bincount(self.rows.variables, paid, len(costs))

    def income(self, prices: Floats) -> float:
        return float((prices * np.where(prices > 0, self.rows.lows, self.rows.highs)).sum())


def priced_rows(all_rows: Rows, numbers: Ints) -> Priced:
    """A weight that is due only once is spread over the largest miss that there can be."""
    rows = some_rows(all_rows, numbers)
    least, most = reach(rows)
    dearest = _LARGEST_INCOME / max(float((most - least).sum()), 1.0)

    def limits(weights: Ints, misses: Ints) -> Floats:
        soft = weights / np.where(rows.is_per_unit, 1, np.maximum(misses, 1))
        return np.where(weights == HARD, dearest, soft)

    lowest, highest = -limits(rows.over, most - rows.highs), limits(rows.under, rows.lows - least)
    largest = reduce_rows(np.maximum, np.abs(rows.coefficients), rows.starts, empty=1)
    return Priced(numbers, rows, columns_of(rows), lowest, highest, largest.astype(float))


_ROW = np.dtype(
    [
        (name, float)
        for name in (
            "price",  # the best so far
            "expected",  # the row's sum at that price
            "new_expected",  # and at the price on trial
            "variance",  # of the sum, as if its variables were independent
            "slope",  # of the value, or 0 if the price cannot move that way
            "direction",
            "floor",  # The price stays between these, where the cores are the right ones.
            "ceiling",
        )
    ]
)
_STATUS = np.dtype(
    [
        (name, float)
        for name in ("temperature", "first_value", "value", "length", "stride", "promise")
    ]
    + integers("steps", "last_step", "remembered", "next_block", "blocks_done", "is_over").descr
)


class Ascent(NamedTuple):
    rows: Scalars  # of _ROW
    trial: Floats  # by row: the price that is being tried
    moves: Floats  # _MEMORY rows: the latest changes of the prices, over the temperature
    effects: Floats  # likewise: the changes of the expected sums
    products: Floats  # two rows, by remembered step: for the recursion of L-BFGS
    costs: Floats  # by choice, without the prices
    factors: Floats  # by choice
    chances: Floats  # by choice: its probability
    values: Floats  # by block
    status: Scalars
    lock: Ints


def new_ascent(priced: Priced, costs: Floats, prices: Floats, num_blocks: int) -> Ascent:
    rows, size = np.zeros(len(prices), _ROW), len(costs)
    rows["price"] = prices
    memory = np.zeros((_MEMORY, len(prices))), np.zeros((_MEMORY, len(prices)))
    by_choice = costs, np.ones(size), np.zeros(size)
    status = scalars(_STATUS, stride=0.25)
    return Ascent(
        rows,
        prices.copy(),
        *memory,
        np.zeros((2, _MEMORY)),
        *by_choice,
        np.zeros(num_blocks),
        status,
        np.zeros(1, np.int64),
    )


@inlined
def _weigh_block(priced: Priced, cores: Cores, ascent: Ascent, block: int, room: Weighing) -> None:
    columns, temperature = priced.columns, ascent.status[0].temperature
    for place in range(cores.diagrams.choice_starts[block], cores.choice_ends[block]):
        choice = cores.choices[place]
        saving = cores.costs[choice] - ascent.costs[choice]
        for entry in range(columns.starts[choice], columns.starts[choice + 1]):
            saving += columns.coefficients[entry] * ascent.trial[columns.rows[entry]]
        exponent = min(max(saving / temperature, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
        ascent.factors[choice], ascent.chances[choice] = math.exp(exponent), 0.0
    logarithm = weigh(cores, block, ascent.factors, ascent.chances, room)
    ascent.values[block] = cores.cheapest[block] - temperature * logarithm


@inlined
def _add_up(priced: Priced, cores: Cores, ascent: Ascent) -> float:
    """Return the value of the trial. One thread does this, so that the sums always round alike."""
    columns, value = priced.columns, 0.0
    for number in range(len(ascent.rows)):
        price = ascent.trial[number]
        value += price * (priced.rows.lows[number] if price > 0 else priced.rows.highs[number])
        ascent.rows[number].new_expected = ascent.rows[number].variance = 0.0
    for block in range(len(ascent.values)):
        value += ascent.values[block]
        for place in range(cores.diagrams.choice_starts[block], cores.choice_ends[block]):
            choice = cores.choices[place]
            chance = ascent.chances[choice]
            for entry in range(columns.starts[choice], columns.starts[choice + 1]):
                row, coefficient = ascent.rows[columns.rows[entry]], columns.coefficients[entry]
                row.new_expected += coefficient * chance
                row.variance += coefficient * chance * coefficient * (1 - chance)
    return value


@inlined
def _accept(priced: Priced, ascent: Ascent) -> None:
    """Move to the trial, remember the step, and find the slopes there."""
    status = ascent.status[0]
    slot = status.remembered % _MEMORY
    for number in range(len(ascent.rows)):
        row, price = ascent.rows[number], ascent.trial[number]
        if status.steps > 0:
            ascent.moves[slot, number] = (price - row.price) / status.temperature
            ascent.effects[slot, number] = row.new_expected - row.expected
        row.price, row.expected = price, row.new_expected
        row.variance += _DAMPING * priced.largest[number] ** 2
        lack = priced.rows.lows[number] - row.expected
        room = priced.rows.highs[number] - row.expected
        upwards, downwards = lack if price >= 0 else room, room if price <= 0 else lack
        row.slope = max(upwards, 0.0) * (price < row.ceiling) + min(downwards, 0.0) * (
            price > row.floor
        )
    status.remembered += status.steps > 0


@inlined
def _find_direction(ascent: Ascent) -> None:
    """Run the two loops of L-BFGS on the prices that can move, with the variances as a start."""
    status, rows, size = ascent.status[0], ascent.rows, len(ascent.rows)
    curvatures, shares = ascent.products[0], ascent.products[1]
    oldest, has_stride = max(status.remembered - _MEMORY, 0), False
    for number in range(size):
        rows[number].direction = rows[number].slope
    for step in range(status.remembered - 1, oldest - 1, -1):
        slot, curvature, along, spread = step % _MEMORY, 0.0, 0.0, 0.0
        moves, effects = ascent.moves[slot], ascent.effects[slot]
        for number in range(size):
            effect = effects[number] * (rows[number].slope != 0)
            curvature += moves[number] * effect
            along += moves[number] * rows[number].direction
            spread += effect * effect / rows[number].variance
        curvatures[slot] = curvature if curvature > 1e-9 else math.inf  # which skips the step
        shares[slot] = along / curvatures[slot]
        if not has_stride and curvature > 1e-9:
            status.stride, has_stride = min(max(curvature / spread, 1e-3), 10.0), True
        for number in range(size):
            rows[number].direction -= shares[slot] * effects[number] * (rows[number].slope != 0)
    for number in range(size):
        rows[number].direction *= status.stride / rows[number].variance
    for step in range(oldest, status.remembered):
        slot, along = step % _MEMORY, 0.0
        moves, effects = ascent.moves[slot], ascent.effects[slot]
        for number in range(size):
            along += effects[number] * rows[number].direction
        share = shares[slot] - along / curvatures[slot]
        for number in range(size):
            rows[number].direction += share * moves[number] * (rows[number].slope != 0)


@inlined
def _choose_trial(priced: Priced, ascent: Ascent) -> float:
    """Step along the direction, and return the rise that the slopes promise.

    Where a row's sides differ, the value has a kink at the price 0, so a step stops there.
    """
    status, promise = ascent.status[0], 0.0
    for number in range(len(ascent.rows)):
        row = ascent.rows[number]
        price = row.price + status.length * status.temperature * row.direction
        side = row.price if row.price != 0 else row.slope
        if price * side < 0 and priced.rows.lows[number] != priced.rows.highs[number]:
            price = 0.0
        ascent.trial[number] = min(max(price, row.floor), row.ceiling)
        promise += row.slope * (ascent.trial[number] - row.price)
    return promise


@inlined
def _step(priced: Priced, cores: Cores, ascent: Ascent) -> None:
    status, value = ascent.status[0], _add_up(priced, cores, ascent)
    if status.steps == 0:
        status.first_value = value
    if status.steps == 0 or value >= status.value + _ENOUGH_RISE * status.promise:
        _accept(priced, ascent)
        _find_direction(ascent)
        status.value, status.length = value, min(1.0, 3 * status.length)
    else:
        status.length *= _SHRINKING
    for _ in range(4):  # Limits can bend a long step downhill.
        status.promise = _choose_trial(priced, ascent)
        if status.promise > 0:
            break
        status.length *= _SHRINKING
    status.steps += 1
    status.is_over = status.promise <= 1e-4 * status.temperature
    status.remembered *= not status.is_over


@kernel
def _climb(priced: Priced, cores: Cores, ascent: Ascent, room: Weighing) -> None:
    """Each thread takes the next block, and the one that ends a step's last block makes the step.

    A thread waits only for blocks that others are working on, so any number of them may join.
    """
    status, count, block = ascent.status[0], len(ascent.values), -1
    while True:
        while atomic_swap(ascent.lock, 0, 1):
            pass
        status.blocks_done += block >= 0
        if status.blocks_done == count:
            _step(priced, cores, ascent)
            status.blocks_done = status.next_block = 0
        is_over = status.is_over or status.steps >= status.last_step
        block = status.next_block if status.next_block < count and not is_over else -1
        status.next_block += block >= 0
        atomic_swap(ascent.lock, 0, 0)
        if is_over:
            return
        if block >= 0:
            _weigh_block(priced, cores, ascent, block, room)


def begin_round(priced: Priced, ascent: Ascent, temperature: float, leeway: Floats) -> None:
    """Call this after taking new cores. No price will move by more than its `leeway`."""
    rows, status = ascent.rows, ascent.status
    ascent.trial[:], ascent.chances[:] = rows["price"], 0
    rows["floor"] = np.maximum(rows["price"] - leeway, priced.lowest)
    rows["ceiling"] = np.minimum(rows["price"] + leeway, priced.highest)
    status["temperature"], status["length"] = temperature, 1
    status["steps"] = status["last_step"] = status["is_over"] = 0


def climb(priced: Priced, cores: Cores, ascent: Ascent) -> None:
    """Make steps until `last_step`, or until none gains. Several threads may call this at once."""
    _climb(priced, cores, ascent, room_for_weighing(cores.diagrams))
