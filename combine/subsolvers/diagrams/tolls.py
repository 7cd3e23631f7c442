"""Making the blocks' paths agree: each in turn takes its best path, given all the others.

Beside its price, a priced row has a *toll* for each unit of a miss. Both rise while the row is
missed, until a miss costs what it truly does. Then the tolls fall, and the paths can move again.
"""

import math
from typing import NamedTuple

import numpy as np

from combine.subsolvers.diagrams.paths import Cores, cheapest_ways
from combine.subsolvers.diagrams.prices import Priced
from formula.linear.rows import Rows, added_up
from formula.weights import HARD
from sls_runtime.arrays import Flags, Floats, Ints, Scalars, integers, scalars
from sls_runtime.jit.decorators import inlined, kernel

_ROW = np.dtype(
    [("total", np.int64), *((name, float) for name in ("price", "first_price", "toll", "step"))]
)
_TALLY = np.dtype(
    integers(
        "cost", "broken", "best_cost", "fewest_broken", "random", "work", "rests", "sweeps"
    ).descr
    + [(name, float) for name in ("least_gain", "price_share", "growth", "kept", "drift")]
)


class Repair(NamedTuple):
    rows: Scalars  # of _ROW, beside the priced rows
    costs: Ints  # int64, by choice: the true ones
    quotes: Floats  # by choice: what it costs, given the other blocks
    is_chosen: Flags  # by choice
    is_wanted: Flags  # by choice: it is on the path that its block would rather take
    best: Flags  # by choice, in the best assignment so far
    onward: Floats  # by node
    order: Ints  # int32, of the blocks
    tally: Scalars


@inlined
def _fraction(repair: Repair) -> float:
    tally = repair.tally[0]
    tally.random = tally.random * 6364136223846793005 + 1442695040888963407
    return (tally.random >> 33 & 2**31 - 1) / 2**31  # type: ignore[no-any-return]


@inlined
def _penalty(rows: Rows, number: int, total: int) -> int:
    """Return what a row truly costs at this sum, or HARD."""
    miss = max(rows.lows[number] - total, total - rows.highs[number], 0)
    weight = rows.under[number] if total < rows.lows[number] else rows.over[number]
    return weight * (miss if rows.is_per_unit[number] and weight != HARD else miss > 0)  # type: ignore[no-any-return]


@inlined
def _charge(rows: Rows, repair: Repair, number: int, total: int) -> float:
    """Return what a row is made to cost at this sum. A toll above the price makes room free."""
    row, low, high = repair.rows[number], rows.lows[number], rows.highs[number]
    within = min(max(total, low), high)
    charge = (row.price - min(max(row.price, -row.toll), row.toll)) * (low - within)
    if total == within:
        return charge  # type: ignore[no-any-return]
    toll = row.price * (within - total) + row.toll * abs(within - total)
    penalty = _penalty(rows, number, total)
    return charge + (toll if penalty == HARD else min(toll, penalty))  # type: ignore[no-any-return]


@inlined
def _switch(priced: Priced, cores: Cores, repair: Repair, block: int) -> float:
    """Exchange a block's chosen path with the wanted one. Return the change of the charges."""
    rows, columns, tally, change = priced.rows, priced.columns, repair.tally[0], 0.0
    for place in range(cores.diagrams.choice_starts[block] + 1, cores.choice_ends[block]):
        choice = cores.choices[place]
        sign = 1 * repair.is_wanted[choice] - 1 * repair.is_chosen[choice]
        if sign == 0:
            continue
        repair.is_chosen[choice], repair.is_wanted[choice] = sign > 0, sign < 0
        tally.cost += sign * repair.costs[choice]
        change += sign * repair.costs[choice]
        for entry in range(columns.starts[choice], columns.starts[choice + 1]):
            number = columns.rows[entry] + 0
            old = repair.rows[number].total
            new = repair.rows[number].total = old + sign * columns.coefficients[entry]
            change += _charge(rows, repair, number, new) - _charge(rows, repair, number, old)
            before, after = _penalty(rows, number, old), _penalty(rows, number, new)
            tally.cost += max(after, 0) - max(before, 0)
            tally.broken += 1 * (after == HARD) - 1 * (before == HARD)
    return change


@inlined
def _quote(priced: Priced, cores: Cores, repair: Repair, block: int) -> tuple[float, bool]:
    """Return what the block's path costs, and whether another may have become better than it."""
    rows, columns, current, is_shaken = priced.rows, priced.columns, 0.0, False
    for place in range(cores.diagrams.choice_starts[block] + 1, cores.choice_ends[block]):
        choice = cores.choices[place]
        quote, sign = 1.0 * repair.costs[choice], 1 - 2 * repair.is_chosen[choice]
        for entry in range(columns.starts[choice], columns.starts[choice + 1]):
            number = columns.rows[entry] + 0
            total = repair.rows[number].total
            flipped = _charge(rows, repair, number, total + sign * columns.coefficients[entry])
            quote += sign * (flipped - _charge(rows, repair, number, total))
        is_shaken |= sign * (quote - repair.quotes[choice]) < 0
        repair.quotes[choice] = quote
        current += quote * repair.is_chosen[choice]
    return current, is_shaken


@inlined
def _want_cheapest(cores: Cores, repair: Repair, block: int, top: int) -> None:
    diagrams, here, node = cores.diagrams, top, 0
    for place in range(diagrams.choice_starts[block], cores.choice_ends[block]):
        repair.is_wanted[cores.choices[place]] = False
    for number in range(diagrams.tops[block], diagrams.bottoms[block]):
        below = here - (
            diagrams.layers[number + 1].width if number + 1 < diagrams.bottoms[block] else 1
        )
        for place in range(diagrams.layers[number].first, diagrams.layers[number].last):
            arc = diagrams.arcs[place]
            if (
                arc.parent == node
                and repair.onward[here + node]
                == repair.quotes[arc.choice] + repair.onward[below + arc.child]
            ):
                repair.is_wanted[arc.choice], node = True, arc.child + 0
                break
        here = below


@inlined
def _visit(priced: Priced, cores: Cores, repair: Repair, block: int) -> bool:
    """Tell whether the block has moved. At the first visit, `quotes` has the reduced costs."""
    tally, current, is_shaken = repair.tally[0], math.inf, True
    if tally.sweeps > 0:
        current, is_shaken = _quote(priced, cores, repair, block)
    tally.work += 8 * (cores.choice_ends[block] - cores.diagrams.choice_starts[block])
    if not is_shaken and tally.sweeps > 1:
        return False
    top = cheapest_ways(cores.diagrams, block, repair.quotes, repair.onward)
    tally.work += cores.diagrams.sizes[block]
    if repair.onward[top] >= current - tally.least_gain:
        return False
    _want_cheapest(cores, repair, block, top)
    # The quotes mislead where a block has several variables in one row. Then it switches back.
    for attempt in range(2):
        if (_switch(priced, cores, repair, block) < 0 or tally.sweeps == 0) and attempt == 0:
            return True
    return False


@inlined
def _press(priced: Priced, repair: Repair) -> bool:
    """Raise the charge of each miss that costs less than it truly does. Tell whether one did."""
    rows, tally, has_pressed = priced.rows, repair.tally[0], False
    for number in range(len(repair.rows)):
        row = repair.rows[number]
        miss = min(max(row.total, rows.lows[number]), rows.highs[number]) - row.total
        penalty, way = _penalty(rows, number, row.total), 1 if miss > 0 else -1
        if miss == 0:  # A price may also hold the sum away from a side that does not bind.
            side = rows.lows[number] if row.price > 0 else rows.highs[number]
            if abs(row.price) <= row.toll or row.total == side:
                continue
            way = -1 if row.price > 0 else 1
        elif penalty != HARD and row.price * miss + row.toll * abs(miss) >= penalty:
            continue
        step = (row.step + tally.growth * row.toll) * (0.5 + _fraction(repair))
        row.toll = min(row.toll + step, 1e18)
        row.price = min(
            max(row.price + way * tally.price_share * step, priced.lowest[number]),
            priced.highest[number],
        )
        has_pressed = True
    return has_pressed


@kernel
def go_on(priced: Priced, cores: Cores, repair: Repair, work: int, rests: int, sweeps: int) -> None:
    """Sweep over the blocks until the tally has reached this work."""
    tally, order = repair.tally[0], repair.order
    while tally.work < work and tally.rests < rests and tally.sweeps < sweeps:
        has_moved = False
        for place in range(len(order)):
            other = place + int(_fraction(repair) * (len(order) - place))
            order[place], order[other] = order[other], order[place]
            has_moved |= _visit(priced, cores, repair, order[place] + 0)
        tally.sweeps += 1
        tally.work += 4 * len(repair.rows) + len(order)
        if (tally.broken, tally.cost) < (tally.fewest_broken, tally.best_cost):
            tally.fewest_broken, tally.best_cost = tally.broken, tally.cost
            for choice in range(len(repair.best)):
                repair.best[choice] = repair.is_chosen[choice]
        if not _press(priced, repair) and not has_moved:
            tally.rests += 1
            for number in range(len(repair.rows)):
                row = repair.rows[number]
                row.toll *= tally.kept
                row.price += tally.drift * (row.first_price - row.price)


def new_repair(priced: Priced, cores: Cores, prices: Floats, step: float, seed: int) -> Repair:
    """It begins with each block's cheapest path at these prices. `step` is a cost."""
    given, size = priced.rows, len(cores.costs)
    rows = np.zeros(given.num_rows, _ROW)
    rows["price"] = rows["first_price"] = prices
    rows["step"] = step * np.diff(given.starts) / added_up(given, np.abs(given.coefficients))
    # These are the tallies of the assignment in which nothing is chosen.
    misses = np.maximum(np.maximum(given.lows, -given.highs), 0)
    weights = np.where(given.lows > 0, given.under, given.over) * (misses > 0)
    cost = given.constant + int(np.maximum(weights, 0) @ np.where(given.is_per_unit, misses, 1))
    tally = scalars(
        _TALLY,
        cost=cost,
        broken=np.count_nonzero(weights == HARD),
        fewest_broken=given.num_rows + 1,
        random=seed,
        least_gain=1e-6 * step,
    )
    quotes = cores.costs.copy()
    quotes[cores.diagrams.choice_starts[:-1]] = 0
    order = np.arange(len(cores.cheapest), dtype=np.int32)
    flags = np.zeros(size, bool), np.zeros(size, bool), np.zeros(size, bool)
    return Repair(
        rows, given.costs, quotes, *flags, np.empty(cores.diagrams.most_nodes), order, tally
    )
