"""From settled prices to a model: restrict each block to its core, and let tolls do the rest."""

import math
from typing import NamedTuple

import numpy as np

from combine.subsolvers.diagrams.compiling import Compiled, fitted
from combine.subsolvers.diagrams.cooling import Cooling, Round
from combine.subsolvers.diagrams.layout import Layout
from combine.subsolvers.diagrams.strands import News, Steps
from combine.subsolvers.diagrams.tolls import Pace, new_auction, sweep
from formula.values import Values
from sls_runtime.arrays import Floats

# These were chosen on rosters and assignments. Costs are in temperatures.
_MARGIN = 22
_NOISE = 0.1  # on each cost, which breaks ties
_ARCS_PER_CHOICE, _LEAST_ARCS = 25, 200_000  # of the restricted diagrams
_ROUNDS = 3  # in which the prices settle again on those
_QUICK = Pace(step=0.8, growth=0.15, price_share=3.0, rests=1, sweeps=1500)
_SLOW = (
    Pace(step=0.1, growth=0.012, price_share=10.0, rests=4, sweeps=2500),
    Pace(step=0.3, growth=0.03, price_share=4.0, rests=6, sweeps=2000),
)
_LEAST_PATIENCE = 500  # sweeps in which it comes no nearer to a model
_FOLDS = 15  # times that tolls grow by the factor e before the first rest, on a large roster
_BUSY_SHARE = 0.7  # of the arcs, that a sweep visits

_WORK_PER_VISIT = 0.02  # of an arc
_VISITS_PER_CALL = 5_000_000


class Settled(NamedTuple):
    """Whole diagrams, and how their prices cooled."""

    layout: Layout
    compiled: Compiled
    rounds: list[Round]

    def prices_at(self, temperature: float) -> Floats:
        """Return them for all rows of the layout."""
        nearest = min(
            self.rounds[::-1], key=lambda each: abs(np.log(each.temperature / temperature))
        )
        prices = np.zeros(self.layout.rows.num_rows)
        prices[self.compiled.priced.numbers] = nearest.prices
        return prices

    def worth(self) -> Floats:
        """Return how much each row matters. Those that have fitted come first."""
        priced, worth = self.compiled.priced, np.full(self.layout.rows.num_rows, 1e300)
        worth[priced.numbers] = np.abs(self.rounds[-1].prices) * priced.largest
        return worth


class Found(NamedTuple):
    values: Values
    broken: int  # hard rows
    cost: int


class Ended(NamedTuple):
    has_model: bool


class Dive(NamedTuple):
    temperature: float
    room: float  # The size and the margin of the cores are multiplied by this.
    lean: float = 0  # towards each variable of the best model
    pace: Pace = _QUICK
    work: float = math.inf  # that it should end within


def varied_dive(first: Dive, work: float, random: np.random.Generator) -> Dive:
    """No one setting was best on all files, and each dive should find something new."""
    heat, room, lean = (
        float(random.choice(each)) for each in ([1, 1, 2, 3], [1, 1.5, 2], [0, 1, 3])
    )
    return Dive(first.temperature * heat, first.room * room, lean, _SLOW[random.integers(2)], work)


def dive(
    settled: Settled, plan: Dive, best: Values | None, random: np.random.Generator
) -> Steps[None]:
    layout, temperature, priced = settled.layout, plan.temperature, settled.compiled.priced
    size, margin = layout.rows.num_variables, _MARGIN * plan.room * temperature
    shifts = _NOISE * random.standard_normal(size)
    shifts[layout.choice_starts[:-1]] = 0
    if best is not None:
        shifts -= plan.lean * layout.choices_of(best)
    costs, prices = layout.rows.costs + temperature * shifts, settled.prices_at(temperature)
    cooling = Cooling(settled.compiled, costs, prices[priced.numbers], threads=1)
    yield from cooling.take_cores(margin)
    arcs_per_choice = plan.room * max(_ARCS_PER_CHOICE, _LEAST_ARCS / size)
    narrow = yield from fitted(layout, priced, cooling.prices, cooling.cores, arcs_per_choice)
    cooling = Cooling(narrow, costs, prices[narrow.priced.numbers], threads=1)
    for _ in range(_ROUNDS):
        yield from cooling.settle(temperature)
    yield from cooling.take_cores(margin)
    auction = new_auction(
        narrow.priced, cooling.cores, cooling.prices, plan.pace.step * temperature, random
    )
    sweeps = plan.work / (_WORK_PER_VISIT * _BUSY_SHARE * (int(narrow.diagrams.sizes.sum()) + size))
    pace = plan.pace._replace(growth=max(plan.pace.growth, min(_FOLDS / sweeps, _QUICK.growth)))
    tally, known, nearer_at, is_over = auction.tally[0], (math.inf, 0), 0, False
    while not is_over:
        before = int(tally["work"])
        is_over = not sweep(narrow.priced, cooling.cores, auction, pace, before + _VISITS_PER_CALL)
        rank, found = (int(tally["fewest_broken"]), int(tally["best_cost"])), None
        nearer_at = int(tally["sweeps"]) if rank[0] < known[0] else nearer_at
        is_over |= rank[0] > 0 and tally["sweeps"] > nearer_at + max(nearer_at, _LEAST_PATIENCE)
        if rank != known:
            known, found = rank, Found(layout.values_of(auction.best), *rank)
        yield News(_WORK_PER_VISIT * (int(tally["work"]) - before), found)
    yield News(found=Ended(not tally["fewest_broken"]))
