"""The asynchronous team (Rodríguez et al. 2007, section 4)."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from combine.whole.portfolio import Portfolio, Racer
from combine.workers.executor import AnySearcher
from combine.workers.start import Start
from combine.workers.workers import Worker, Workers
from formula.formula import Formula
from formula.values import Values
from sls.table import AlgorithmChoice

# With no limit of any kind, the budget that sharing waits for a part of is this many windows.
_NOMINAL_WINDOWS = 10


class ElitePool:
    """The best different solutions that have been handed in."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.entries: list[tuple[int, Values]] = []  # by rising cost, the newer first among equals

    def offer(self, values: Values, cost: int) -> bool:
        if any(cost == known and np.array_equal(values, other) for known, other in self.entries):
            return False
        place = sum(known < cost for known, _ in self.entries)
        self.entries.insert(place, (cost, values))
        del self.entries[self.capacity :]
        return place < self.capacity

    def draw(self, random: np.random.Generator) -> tuple[int, Values]:
        return self.entries[random.integers(len(self.entries))]


@dataclass(frozen=True)
class TeamSettings:
    window: int  # the steps after which a racer hands in its best and starts anew
    pool: int
    after: float  # the part of the budget before sharing starts
    replace: int | None  # windows per racer between two replacements


class ATeam(Portfolio):
    def __init__(
        self,
        workers: Workers,
        formula: Formula,
        algorithms: Sequence[AlgorithmChoice],
        start: Start,
        settings: TeamSettings,
    ) -> None:
        super().__init__(workers, formula, algorithms, start)
        self.settings, self.window = settings, settings.window
        self.pool = ElitePool(settings.pool)
        self.random = np.random.default_rng(workers.seed())
        self.step_budget = sum(worker.steps_left for worker in workers.each)
        self.windows = self.shared_restarts = 0
        self.taken: dict[int, int] = {}  # the cost of the solution that a racer last took
        # A contribution is a solution that enters the pool and beats the one it started from.
        self.contributions = Counter({racer.algorithm.name: 0 for racer in self.racers})
        self.recent: Counter[int] = Counter()  # by racer, since the last replacement
        self.replacements: list[dict[str, str]] = []
        self.successors: dict[int, AlgorithmChoice] = {}

    def end_window(self, worker: Worker, racer: Racer, searcher: AnySearcher) -> None:
        self.windows += 1
        cost, taken = searcher.best_cost, self.taken.get(racer.number)
        if self.pool.offer(searcher.best(), cost) and (taken is None or cost < taken):
            self.contributions[racer.algorithm.name] += 1
            self.recent[racer.number] += 1
        if self.settings.replace and self.windows % (self.settings.replace * len(self.racers)) == 0:
            self._choose_replacement()
        if self._is_sharing():
            self.taken[racer.number], values = self.pool.draw(self.random)
            self.shared_restarts += 1
        else:
            values = self.random.integers(2, size=self.formula.num_variables, dtype=np.int8)
        if successor := self.successors.pop(racer.number, None):
            self.replacements.append({"out": racer.algorithm.name, "in": successor.name})
            racer.algorithm = successor
            racer.searcher = worker.new_searcher(self.formula, successor, Start(values))
        else:
            with worker.unlocked():
                searcher.restart(values, forget_best=True)

    def _is_sharing(self) -> bool:
        workers = self.workers
        steps = self.windows * self.settings.window + sum(each.window_steps for each in self.racers)
        if workers.deadline is not None:
            spent = (time.monotonic() - workers.started) / max(
                workers.deadline - workers.started, 1e-9
            )
            return max(spent, steps / self.step_budget) >= self.settings.after
        nominal = _NOMINAL_WINDOWS * self.settings.window * len(self.racers)
        budget = nominal if workers.budget.max_steps is None else self.step_budget
        return steps >= self.settings.after * budget

    def _choose_replacement(self) -> None:
        """The racer that has contributed least takes up the algorithm of the one with most."""
        ranking = sorted(self.racers, key=lambda racer: self.recent[racer.number])
        least, most = ranking[0], ranking[-1]
        if (
            self.recent[least.number] < self.recent[most.number]
            and least.algorithm != most.algorithm
        ):
            self.successors[least.number] = most.algorithm
        self.recent.clear()
