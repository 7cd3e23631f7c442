"""Making the blocks' paths agree: each in turn takes its best path, given all the others.

Beside its price, a priced row has a *toll* for each unit of a miss. Both rise while the row is
missed, until a miss costs what it truly does. Then the tolls fall, and the paths can move again.
"""

import math
from typing import NamedTuple

import numpy as np

from combine.subsolvers.diagrams.paths import Cores, cheapest_ways
from combine.subsolvers.diagrams.prices import Priced
from formula.linear.rows import Rows, added_up, owners
from formula.weights import HARD
from sls_runtime.arrays import Flags, Floats, Ints, Scalars, integers, scalars
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.integers import as_int64

_ROW = np.dtype(
    [("total", np.int64), *((name, float) for name in ("price", "first_price", "toll", "step"))]
)
_TALLY = integers(
    "cost", "broken", "best_cost", "fewest_broken", "random", "work", "rests", "sweeps"
)
_KEPT_TOLL = 0.3  # at a rest
_DRIFT = 0.3  # of the way back to its first value, that a price goes at a rest
_LARGEST_TOLL = 1e18
_QUOTE_WORK = 8  # of a choice, in visits of arcs


class Pace(NamedTuple):
    """The slower the tolls rise, the better the model. A *rest* is a sweep that changes nothing."""

    step: float  # of a toll at first, in temperatures
    growth: float  # Each step also adds this share of the toll.
    hard_share: float  # of that growth, for hard rows. Tight assignments need small steps.
    price_share: float  # The price moves by so many steps.
    rests: int  # after which it ends
    sweeps: int  # likewise


class Auction(NamedTuple):
    rows: Scalars  # of _ROW, beside the priced rows
    costs: Ints  # int64, by choice: the true ones
    quotes: Floats  # by choice: what it costs, given the other blocks
    is_chosen: Flags  # by choice
    is_wanted: Flags  # by choice: it is on the path that its block would rather take
    best: Flags  # by choice, in the best assignment so far
    onward: Floats  # by node
    order: Ints  # int32, of the blocks
    least_gain: float  # of a move, so that rounding makes none
    tally: Scalars


@inlined
def _fraction(auction: Auction) -> float:
    tally = auction.tally[0]
    tally.random = tally.random * 6364136223846793005 + 1442695040888963407
    return (tally.random >> 33 & 2**31 - 1) / 2**31  # type: ignore[no-any-return]


@inlined
def _penalty(rows: Rows, number: int, total: int) -> int:
    """Return what a row truly costs at this sum, or HARD."""
    miss = max(rows.lows[number] - total, total - rows.highs[number], 0)
    weight = rows.under[number] if total < rows.lows[number] else rows.over[number]
    return weight * (miss if rows.is_per_unit[number] and weight != HARD else miss > 0)  # type: ignore[no-any-return]


@inlined
def _charge(rows: Rows, auction: Auction, number: int, total: int) -> float:
    """Return what a row is made to cost at this sum. A toll above the price makes room free."""
    row, low, high = auction.rows[number], rows.lows[number], rows.highs[number]
    within = min(max(total, low), high)
    charge = (row.price - min(max(row.price, -row.toll), row.toll)) * (low - within)
    if total == within:
        return charge  # type: ignore[no-any-return]
    toll = row.price * (within - total) + row.toll * abs(within - total)
    penalty = _penalty(rows, number, total)
    return charge + (toll if penalty == HARD else min(toll, penalty))  # type: ignore[no-any-return]


@inlined
def _switch(priced: Priced, cores: Cores, auction: Auction, block: int) -> float:
    """Exchange a block's chosen path with the wanted one. Return the change of the charges."""
    rows, columns, tally, change = priced.rows, priced.columns, auction.tally[0], 0.0
    for place in range(cores.diagrams.choice_starts[block] + 1, cores.choice_ends[block]):
        choice = cores.choices[place]
        sign = 1 * auction.is_wanted[choice] - 1 * auction.is_chosen[choice]
        if sign == 0:
            continue
        auction.is_chosen[choice], auction.is_wanted[choice] = sign > 0, sign < 0
        tally.cost += sign * auction.costs[choice]
        change += sign * auction.costs[choice]
        for entry in range(columns.starts[choice], columns.starts[choice + 1]):
            number = as_int64(columns.rows[entry])
            old = auction.rows[number].total
            new = auction.rows[number].total = old + sign * columns.coefficients[entry]
            change += _charge(rows, auction, number, new) - _charge(rows, auction, number, old)
            before, after = _penalty(rows, number, old), _penalty(rows, number, new)
            tally.cost += max(after, 0) - max(before, 0)
            tally.broken += 1 * (after == HARD) - 1 * (before == HARD)
    return change


@inlined
def _quote(priced: Priced, cores: Cores, auction: Auction, block: int) -> tuple[float, bool]:
    """Return what the block's path costs, and whether another may have become better than it."""
    rows, columns, current, is_shaken = priced.rows, priced.columns, 0.0, False
    for place in range(cores.diagrams.choice_starts[block] + 1, cores.choice_ends[block]):
        choice = cores.choices[place]
        quote, sign = 1.0 * auction.costs[choice], 1 - 2 * auction.is_chosen[choice]
        for entry in range(columns.starts[choice], columns.starts[choice + 1]):
            number = as_int64(columns.rows[entry])
            total = auction.rows[number].total
            flipped = _charge(rows, auction, number, total + sign * columns.coefficients[entry])
            quote += sign * (flipped - _charge(rows, auction, number, total))
        is_shaken |= sign * (quote - auction.quotes[choice]) < 0
        auction.quotes[choice] = quote
        current += quote * auction.is_chosen[choice]
    return current, is_shaken


@inlined
def _want_cheapest(cores: Cores, auction: Auction, block: int, top: int) -> None:
    diagrams, here, node = cores.diagrams, top, 0
    for place in range(diagrams.choice_starts[block], cores.choice_ends[block]):
        auction.is_wanted[cores.choices[place]] = False
    for number in range(diagrams.tops[block], diagrams.bottoms[block]):
        below = here - (
            diagrams.layers[number + 1].width if number + 1 < diagrams.bottoms[block] else 1
        )
        for place in range(diagrams.layers[number].first, diagrams.layers[number].last):
            arc = diagrams.arcs[place]
            if (
                arc.parent == node
                and auction.onward[here + node]
                == auction.quotes[arc.choice] + auction.onward[below + arc.child]
            ):
                auction.is_wanted[arc.choice], node = True, as_int64(arc.child)
                break
        here = below


@inlined
def _visit(priced: Priced, cores: Cores, auction: Auction, block: int) -> bool:
    """Tell whether the block has moved. At the first visit, `quotes` has the reduced costs."""
    tally, current, is_shaken = auction.tally[0], math.inf, True
    if tally.sweeps > 0:
        current, is_shaken = _quote(priced, cores, auction, block)
    tally.work += _QUOTE_WORK * (cores.choice_ends[block] - cores.diagrams.choice_starts[block])
    if not is_shaken and tally.sweeps > 1:
        return False
    top = cheapest_ways(cores.diagrams, block, auction.quotes, auction.onward)
    tally.work += cores.diagrams.sizes[block]
    if auction.onward[top] >= current - auction.least_gain:
        return False
    _want_cheapest(cores, auction, block, top)
    # The quotes mislead where a block has several variables in one row. Then it switches back.
    for attempt in range(2):
        if (_switch(priced, cores, auction, block) < 0 or tally.sweeps == 0) and attempt == 0:
            return True
    return False


@inlined
def _press(priced: Priced, auction: Auction, pace: Pace) -> bool:
    """Raise the charge of each miss that costs less than it truly does. Tell whether one did."""
    rows, has_pressed = priced.rows, False
    for number in range(len(auction.rows)):
        row = auction.rows[number]
        miss = min(max(row.total, rows.lows[number]), rows.highs[number]) - row.total
        penalty, way = _penalty(rows, number, row.total), 1 if miss > 0 else -1
        if miss == 0:  # A price may also hold the sum away from a side that does not bind.
            side = rows.lows[number] if row.price > 0 else rows.highs[number]
            if abs(row.price) <= row.toll or abs(row.total - side) < priced.largest[number]:
                continue
            way = -1 if row.price > 0 else 1
        elif penalty != HARD and row.price * miss + row.toll * abs(miss) >= penalty:
            continue
        growth = pace.growth * (pace.hard_share if penalty == HARD else 1)
        step = (row.step + growth * row.toll) * (0.5 + _fraction(auction))
        row.toll = min(row.toll + step, _LARGEST_TOLL)
        row.price = min(
            max(row.price + way * pace.price_share * step, priced.lowest[number]),
            priced.highest[number],
        )
        has_pressed = True
    return has_pressed


@kernel
def sweep(priced: Priced, cores: Cores, auction: Auction, pace: Pace, work: int) -> bool:
    """Sweep over the blocks until the tally has reached this work. Tell whether more is to come."""
    tally, order = auction.tally[0], auction.order
    while tally.rests < pace.rests and tally.sweeps < pace.sweeps:
        if tally.work >= work:
            return True
        has_moved = False
        for place in range(len(order)):
            other = place + int(_fraction(auction) * (len(order) - place))
            order[place], order[other] = order[other], order[place]
            has_moved |= _visit(priced, cores, auction, as_int64(order[place]))
        tally.sweeps += 1
        tally.work += 4 * len(auction.rows) + len(order)
        if (tally.broken, tally.cost) < (tally.fewest_broken, tally.best_cost):
            tally.fewest_broken, tally.best_cost = tally.broken, tally.cost
            for choice in range(len(auction.best)):
                auction.best[choice] = auction.is_chosen[choice]
        if not _press(priced, auction, pace) and not has_moved:
            tally.rests += 1
            for number in range(len(auction.rows)):
                row = auction.rows[number]
                row.toll *= _KEPT_TOLL
                row.price += _DRIFT * (row.first_price - row.price)
    return False


def _crowding(rows: Rows, choice_starts: Ints) -> Floats:
    """Return each row's variables for each block that it has any in.

    The price of a budget moves all of a block's variables at once, so it must move more gently.
    """
    blocks = np.searchsorted(choice_starts, rows.variables, side="right")
    pairs = np.unique(owners(rows).astype(np.int64) * len(choice_starts) + blocks)
    return np.diff(rows.starts) / np.bincount(pairs // len(choice_starts), minlength=rows.num_rows)


def new_auction(
    priced: Priced, cores: Cores, prices: Floats, step: float, random: np.random.Generator
) -> Auction:
    """It begins with each block's cheapest path at these prices. `step` is a cost."""
    given, size = priced.rows, len(cores.costs)
    rows = np.zeros(given.num_rows, _ROW)
    rows["price"] = rows["first_price"] = prices
    rows["step"] = step * np.diff(given.starts) / added_up(given, np.abs(given.coefficients))
    rows["step"] /= _crowding(given, cores.diagrams.choice_starts)
    # These are the tallies of the assignment in which nothing is chosen.
    misses = np.maximum(np.maximum(given.lows, -given.highs), 0)
    weights = np.where(given.lows > 0, given.under, given.over) * (misses > 0)
    cost = given.constant + int(np.maximum(weights, 0) @ np.where(given.is_per_unit, misses, 1))
    tally = scalars(
        _TALLY,
        cost=cost,
        broken=int((weights == HARD).sum()),
        fewest_broken=given.num_rows + 1,
        random=int(random.integers(2**62)),
    )
    quotes = cores.costs.copy()
    quotes[cores.diagrams.choice_starts[:-1]] = 0
    order = np.arange(len(cores.cheapest), dtype=np.int32)
    flags = np.zeros(size, bool), np.zeros(size, bool), np.zeros(size, bool)
    return Auction(
        rows,
        given.costs,
        quotes,
        *flags,
        np.empty(cores.diagrams.most_nodes),
        order,
        1e-6 * step,
        tally,
    )
