"""From settled prices to a model: restrict each block to its core, let tolls rise, and repair."""

import math
from typing import NamedTuple

import numpy as np

from combine.subsolvers.diagrams.compiling import Compiled, fitted
from combine.subsolvers.diagrams.cooling import Cooling, Round
from combine.subsolvers.diagrams.layout import Layout
from combine.subsolvers.diagrams.paths import FAR, Cores
from combine.subsolvers.diagrams.prices import Priced
from combine.subsolvers.diagrams.strands import News, Steps
from combine.subsolvers.diagrams.tolls import Auction, Pace, new_auction, sweep
from combine.subsolvers.search import step_work
from formula.formula import Formula
from formula.values import Values
from formula.weights import HARD_COST
from sls.compact import searcher_on
from sls.table import ALGORITHMS
from sls_runtime.arrays import Floats

# These were chosen on rosters and assignments. Costs are in temperatures.
_MARGIN = 22
_NOISE = 0.1  # on each cost, which breaks ties
_ARCS_PER_CHOICE, _LEAST_ARCS = 25, 200_000  # of the restricted diagrams
_ROUNDS = 3  # in which the prices settle again on those
_QUICK = Pace(step=0.8, growth=0.15, hard_share=0.15, price_share=3.0, rests=1, sweeps=1500)
_SLOW = (
    Pace(step=0.1, growth=0.012, hard_share=0.15, price_share=10.0, rests=4, sweeps=2500),
    Pace(step=0.3, growth=0.03, hard_share=0.15, price_share=4.0, rests=6, sweeps=2000),
    Pace(step=0.2, growth=0.02, hard_share=1.0, price_share=6.0, rests=4, sweeps=2000),
)
_LEAST_PATIENCE = 500  # sweeps in which it comes no nearer to a model
_LESS_ROOM, _MORE_ROOM, _MOST_ROOM = 0.9, 1.3, 16
_HEATINGS, _ROOMS, _LEANS = (0.3, 0.6, 1, 2), (1, 1.5, 2), (0, 1, 3)  # that a dive draws from
_LEAST_HEAT, _LEAST_ROUGH_HEAT, _MOST_HEAT = 0.1, 0.5, 4.0
_LOYALTY = 0.8  # how often it dives loosely, while that has done best
_SEARCH_SETUP_WORK, _SEARCH_WORK = 0.5, 4  # for each literal
_SEARCH_WORK_PER_CALL = 100_000
_FOLDS = 15  # times that tolls grow by the factor e before the first rest, on a large roster
_BUSY_SHARE = 0.7  # of the arcs, that a sweep visits

_WORK_PER_VISIT = 0.02  # of an arc
_VISITS_PER_CALL = 5_000_000


class Settled(NamedTuple):
    """Whole diagrams, and how their prices cooled."""

    layout: Layout
    compiled: Compiled
    rounds: list[Round]
    temperature: float  # the usual one of a dive
    room: int  # that the diagrams were given, in arcs
    is_rough: bool  # the cooling has stopped early

    @property
    def rows_left_out(self) -> int:
        return int(self.compiled.priced.rows.num_rows - self.layout.row_starts[0])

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


class Dive(NamedTuple):
    heat: float  # The usual temperature of a dive is multiplied by this.
    room: float  # The size and the margin of the cores are multiplied by this.
    lean: float = 0  # towards each variable of the best model
    pace: Pace = _QUICK
    is_loose: bool = False  # the rows that its diagram lacks are added to a core only at the end
    work: float = math.inf  # that it should end within


class Ended(NamedTuple):
    dive: Dive
    cost: float  # which is infinite without a model
    has_agreed: bool  # its blocks had a model before the search


class DivePlanner:
    """The first dives are quick. Later ones vary around the best, since files differ in that.

    On a roster of half a year, a core that holds all its rows has too few paths, and a loose dive
    cost a tenth as much. On shorter ones it did worse, so it is tried only while the gap is wide.
    """

    def __init__(self) -> None:
        self.ended = self._begun = 0
        self._room = 1.0  # which grows when the cores hold no model
        self._heat = 1.0  # of the best dive
        self._costs: dict[bool, float] = {}  # the lowest so far, by `is_loose`

    @property
    def cost(self) -> float:
        return min(self._costs.values(), default=math.inf)

    @property
    def may_try_loose(self) -> bool:
        return True not in self._costs and self.cost < math.inf

    def note(self, ended: Ended) -> None:
        plan, self.ended = ended.dive, self.ended + 1
        if ended.cost < self.cost:
            self._heat = plan.heat
        self._costs[plan.is_loose] = min(self._costs.get(plan.is_loose, math.inf), ended.cost)
        if plan.heat >= 1 and not plan.is_loose:
            room = self._room * (_LESS_ROOM if ended.has_agreed else _MORE_ROOM)
            self._room = min(max(room, 1), _MOST_ROOM)

    def next_dive(
        self, settled: Settled, is_far: bool, work: float, random: np.random.Generator
    ) -> Dive:
        """`is_far` says that the best model is far from the bound."""
        self._begun += 1
        if self.cost == math.inf:  # Each try is hotter than the last, up to a point.
            return Dive(2.0 ** ((self._begun - 1) % 4), self._room)
        factor, room, lean = (float(random.choice(each)) for each in (_HEATINGS, _ROOMS, _LEANS))
        is_loose = is_far
        if True in self._costs:
            is_loose = self._costs[True] == self.cost and random.random() < _LOYALTY
        if is_loose and settled.rows_left_out:
            self._costs.setdefault(True, math.inf)
            return Dive(1.0, room, lean, _SLOW[1], True, work)
        heat = min(max(self._heat * factor, _LEAST_HEAT), _MOST_HEAT)
        if settled.is_rough:  # so it has no prices for a colder one
            heat = max(heat, _LEAST_ROUGH_HEAT)
        return Dive(heat, self._room * room, lean, _SLOW[random.integers(len(_SLOW))], False, work)


def _repaired(formula: Formula, start: Values, random: np.random.Generator) -> Steps[float]:
    """Search briefly from where the blocks have ended, and return the cost of the best model."""
    algorithm, seed = ALGORITHMS["nupbo"](), np.random.SeedSequence(int(random.integers(2**62)))
    searcher, work = searcher_on(formula, algorithm, seed, start), step_work(algorithm, formula)
    yield News(_SEARCH_SETUP_WORK * formula.num_literals)
    steps = math.ceil(_SEARCH_WORK_PER_CALL / work)
    for _ in range(math.ceil(_SEARCH_WORK * formula.num_literals / _SEARCH_WORK_PER_CALL)):
        yield News(work * searcher.advance(steps))
    broken, cost = divmod(searcher.best_cost, 1 if formula.weights is None else HARD_COST)
    yield News(found=Found(searcher.best(), broken, cost))
    return math.inf if broken else cost


def _bid(
    layout: Layout, priced: Priced, cores: Cores, auction: Auction, pace: Pace
) -> Steps[float]:
    """Yield each better assignment, and return the cost of the best model."""
    tally, known, nearer_at, goes_on = auction.tally[0], (math.inf, 0), 0, True
    while goes_on:
        before = int(tally["work"])
        goes_on = sweep(priced, cores, auction, pace, before + _VISITS_PER_CALL)
        rank, found = (int(tally["fewest_broken"]), int(tally["best_cost"])), None
        nearer_at = int(tally["sweeps"]) if rank[0] < known[0] else nearer_at
        if rank[0] and tally["sweeps"] > nearer_at + max(nearer_at, _LEAST_PATIENCE):
            goes_on = False
        if rank != known:
            known, found = rank, Found(layout.values_of(auction.best), *rank)
        yield News(_WORK_PER_VISIT * (int(tally["work"]) - before), found)
    return math.inf if known[0] else known[1]


def dive(
    formula: Formula, settled: Settled, plan: Dive, best: Values | None, random: np.random.Generator
) -> Steps[None]:
    layout, temperature, whole = settled.layout, plan.heat * settled.temperature, settled.compiled
    size, margin = layout.rows.num_variables, _MARGIN * plan.room * temperature
    per_choice = plan.room * max(_ARCS_PER_CHOICE, _LEAST_ARCS / size)
    noise = _NOISE * temperature * random.standard_normal(size)
    noise[layout.choice_starts[:-1]] = 0
    costs, prices = layout.rows.costs + noise, settled.prices_at(temperature)
    if best is not None:
        costs -= plan.lean * temperature * layout.choices_of(best)
    cooling = Cooling(whole, costs, prices[whole.priced.numbers], threads=1)
    yield from cooling.take_cores(margin)
    narrow = yield from fitted(
        layout, whole.priced, cooling.prices, cooling.cores, per_choice, not plan.is_loose
    )
    cooling = Cooling(narrow, costs, prices[narrow.priced.numbers], threads=1)
    for _ in range(_ROUNDS):
        yield from cooling.settle(temperature)
    yield from cooling.take_cores(margin)
    priced, cores, step = narrow.priced, cooling.cores, plan.pace.step * temperature
    sweeps = plan.work / (_WORK_PER_VISIT * _BUSY_SHARE * (int(cores.diagrams.sizes.sum()) + size))
    pace = plan.pace._replace(growth=max(plan.pace.growth, min(_FOLDS / sweeps, _QUICK.growth)))
    auction = new_auction(priced, cores, cooling.prices, step, random)
    cost = yield from _bid(layout, priced, cores, auction, pace)
    if plan.is_loose and cost == math.inf:
        # Add the rows around where the auction stands, and let it go on from there.
        cores.costs[:] = auction.quotes + noise
        narrow = yield from fitted(
            layout, priced, np.zeros(len(auction.rows)), cores, per_choice, True
        )
        earlier = auction.rows[np.searchsorted(priced.numbers, narrow.priced.numbers)]
        cooling = Cooling(narrow, cores.costs, np.zeros(len(earlier)), threads=1)
        yield from cooling.take_cores(float(FAR))
        auction = new_auction(narrow.priced, cooling.cores, earlier["price"], step, random)
        auction.rows["toll"] = earlier["toll"]
        cost = yield from _bid(
            layout, narrow.priced, cooling.cores, auction, pace._replace(rests=1)
        )
    repaired = yield from _repaired(formula, layout.values_of(auction.best), random)
    yield News(found=Ended(plan, min(cost, repaired), cost < math.inf))
