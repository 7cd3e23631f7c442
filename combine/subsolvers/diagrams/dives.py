"""From settled prices to a model: restrict each block to its core, and let tolls do the rest."""

from typing import NamedTuple

import numpy as np

from combine.subsolvers.diagrams.compiling import Compiled, fitted
from combine.subsolvers.diagrams.cooling import Cooling, Round
from combine.subsolvers.diagrams.layout import Layout
from combine.subsolvers.diagrams.strands import News, Steps
from combine.subsolvers.diagrams.tolls import go_on, new_repair
from formula.values import Values
from sls_runtime.arrays import Floats

_WORK_PER_VISIT = 0.02  # of an arc
_VISITS_PER_CALL = 5_000_000


class Settled(NamedTuple):
    """Whole diagrams, and how their prices cooled."""

    layout: Layout
    compiled: Compiled
    rounds: list[Round]

    def round_at(self, share: float) -> Round:
        """Return the first round in which only this share of the greatest doubt was left."""
        doubts = np.array([each.doubt for each in self.rounds])
        peak = int(doubts.argmax())
        later = np.flatnonzero(doubts[peak:] <= share * doubts[peak])
        return self.rounds[peak + later[0] if len(later) else -1]

    def prices_at(self, temperature: float) -> Floats:
        return min(
            self.rounds[::-1], key=lambda each: abs(np.log(each.temperature / temperature))
        ).prices

    def for_all_rows(self, prices: Floats) -> Floats:
        spread = np.zeros(self.layout.rows.num_rows)
        spread[self.compiled.priced.numbers] = prices
        return spread


class Found(NamedTuple):
    values: Values
    broken: int  # hard rows
    cost: int


class Plan(NamedTuple):
    """Costs are in temperatures."""

    temperature: float
    margin: float = 30
    arcs_per_choice: float = 25
    noise: float = 0.1
    lean: float = 0
    step: float = 0.3
    growth: float = 0.03
    price_share: float = 3
    kept: float = 0.3
    drift: float = 0.3
    rests: int = 3
    sweeps: int = 3000
    settle: int = 3
    second_margin: float = 30


def dive(
    settled: Settled, plan: Plan, best: Values | None, seed: np.random.SeedSequence
) -> Steps[None]:
    layout, random, temperature = settled.layout, np.random.default_rng(seed), plan.temperature
    prices = settled.prices_at(temperature)
    shifts = plan.noise * random.standard_normal(layout.rows.num_variables)
    shifts[layout.choice_starts[:-1]] = 0
    leans = 0 if best is None else plan.lean * layout.choices_of(best)
    whole = Cooling(
        settled.compiled, layout.rows.costs + temperature * (shifts - leans), prices, threads=1
    )
    yield from whole.take_cores(plan.margin * temperature)
    narrow = yield from fitted(
        layout, settled.compiled.priced, prices, whole.cores, plan.arcs_per_choice
    )
    del whole
    cooling = Cooling(
        narrow,
        layout.rows.costs + temperature * (shifts - leans),
        settled.for_all_rows(prices)[narrow.priced.numbers],
        threads=1,
    )
    for _ in range(plan.settle):
        yield from cooling.settle(temperature)
    yield from cooling.take_cores(plan.second_margin * temperature)
    repair = new_repair(
        narrow.priced,
        cooling.cores,
        cooling.prices,
        plan.step * temperature,
        int(random.integers(2**62)),
    )
    tally, known = repair.tally[0], None
    for name in ("growth", "price_share", "kept", "drift"):
        tally[name] = getattr(plan, name)
    while tally["rests"] < plan.rests and tally["sweeps"] < plan.sweeps:
        before = int(tally["work"])
        go_on(
            narrow.priced, cooling.cores, repair, before + _VISITS_PER_CALL, plan.rests, plan.sweeps
        )
        rank, found = (int(tally["fewest_broken"]), int(tally["best_cost"])), None
        if rank != known:
            known, found = rank, Found(layout.values_of(repair.best), *rank)
        yield News(_WORK_PER_VISIT * (int(tally["work"]) - before), found)
