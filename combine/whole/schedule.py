"""Algorithms take turns on all the threads, and those that have done best get the most.

Turns are counted in *work*, not by the clock, so that a run repeats. A unit of work is about as
long as a step of probSAT on a small 3-SAT formula, whatever the algorithm and the formula.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from combine.crew.crew import Crew, Worker
from combine.crew.executor import AnySearcher
from combine.crew.standings import Standings
from combine.crew.start import Start
from formula.formula import Formula
from formula.index import count_occurring, index_of
from formula.values import Values
from sls.algorithms import AlgorithmChoice
from sls.families.searches import slicing_gain

# The first turn settles an easy formula before a second kernel is loaded, or compiled.
_FIRST_TURN, _LONGEST_TURN = 2**17, 2**19
_OCCURRENCES_PER_UNIT = 40  # a flip visits these in the time of the rest of its step
# A low cost is a good sign but no promise, so every algorithm keeps this share of the leader's.
_LEAST_SHARE = 1 / 10


@dataclass(eq=False)
class Entrant:
    algorithm: AlgorithmChoice
    formula: Formula
    turn: int = _FIRST_TURN
    charged: float = 0  # its work so far, each turn's divided by its share at the time
    steps: int = 0
    best_cost: float = math.inf
    idle: list[AnySearcher] = field(default_factory=list)
    step_work: float = field(init=False)

    def __post_init__(self) -> None:
        index = index_of(self.formula)
        density = len(index.literals) / max(count_occurring(index), 1) / _OCCURRENCES_PER_UNIT
        if self.algorithm.entry.slices:  # by the estimate alone, so that machines agree
            density /= max(slicing_gain(index), 1)
        self.step_work = (1 + density) * self.algorithm.entry.work_on(self.formula.num_variables)


class Schedule:
    """Each entrant searches its own formula. A model of any must be one of the first's."""

    def __init__(
        self,
        crew: Crew,
        entrants: Sequence[tuple[AlgorithmChoice, Formula]],
        start: Start,
        work: int | None = None,
    ) -> None:
        self._crew, self._start = crew, start
        self.entrants = [Entrant(*entrant) for entrant in entrants]
        self._work = work or math.inf  # of each thread
        self._standings = Standings(crew, entrants[0][1].num_variables)
        self._spare = crew.threads + len(entrants)  # searchers that may still be made
        self._has_begun = False

    def run(self) -> Start:
        self._crew.run(self._take_turns)
        return self._standings.best() or self._start

    def best_on(self, formula: Formula) -> Values | None:
        """After the run, return the best assignment of the entrants that searched this formula."""
        own = [
            each for entrant in self.entrants if entrant.formula is formula for each in entrant.idle
        ]
        return min(own, key=lambda each: each.best_cost).best() if own else None

    def _take_turns(self, worker: Worker) -> None:
        left = self._work
        if worker.number == 0 and worker.wanted:  # with no step to spend, it still offers a start
            left -= self._take_turn(worker, left)
            self._has_begun = True
        while left > 0 and worker.active:
            if self._has_begun:
                left -= self._take_turn(worker, left)
            else:
                worker.rest()

    def _share(self, entrant: Entrant) -> float:
        best = min(each.best_cost for each in self.entrants)
        if entrant.best_cost in (best, math.inf):
            return 1.0
        return max((best / entrant.best_cost) ** 2, _LEAST_SHARE)

    def _take_turn(self, worker: Worker, most_work: float) -> float:
        entrant = min(self.entrants, key=lambda each: each.charged)
        work = min(entrant.turn, most_work)
        entrant.charged += work / self._share(entrant)
        entrant.turn = min(2 * entrant.turn, _LONGEST_TURN)
        searcher = entrant.idle.pop(0) if entrant.idle else self._new_searcher(worker, entrant)
        steps = worker.advance(searcher, math.ceil(work / entrant.step_work))
        entrant.steps += steps
        entrant.idle.append(searcher)
        entrant.idle.sort(key=lambda each: each.best_cost)
        entrant.best_cost = min(entrant.best_cost, searcher.best_cost)
        self._standings.record(searcher, steps)
        return work

    def _new_searcher(self, worker: Worker, entrant: Entrant) -> AnySearcher:
        if self._spare:
            self._spare -= 1
        else:  # more are idle than there are entrants, so one entrant has two
            max(self.entrants, key=lambda each: len(each.idle)).idle.pop()
        return worker.new_searcher(entrant.formula, entrant.algorithm, self._start)
