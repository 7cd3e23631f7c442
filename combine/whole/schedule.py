"""Algorithms take turns on all the threads, and those that have done best get the most.

Turns are counted in work, whatever the algorithm and the formula. A complete solver may have turns
too, and gets more of them the further from a model the search stays.
"""

import contextlib
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from combine.crew.budget import SECONDS_PER_WORK
from combine.crew.crew import Crew, Worker
from combine.crew.executor import AnySearcher
from combine.crew.leaderboard import Leaderboard
from combine.crew.start import Start
from formula.formula import Formula
from formula.index import count_occurring, index_of
from sls.algorithms import AlgorithmChoice
from sls.families.searches import slicing_gain
from sls_runtime.jit.kernel import NotCompiledError, waiting_until

# The first turn settles an easy formula before a second kernel is loaded, or compiled.
_FIRST_TURN, _LONGEST_TURN = 2**17, 2**19
_OCCURRENCES_PER_UNIT = 40  # a flip visits these in the time of the rest of its step
# A low cost is a good sign but no promise, so every algorithm keeps this share of the leader's.
_LEAST_SHARE = 1 / 10
# The solver's time over the searchers' is (their best cost over `_NEAR`) squared, within bounds.
_NEAR, _SOLVER_ODDS = 6, (1, 20)
# It gets as little as this share of that while the best cost has not stood as long as it took.
_WHILE_IMPROVING = 0.25
_SOLVER_TURNS = (2**20, 2**24)


class CompleteSolver(Protocol):
    has_answered: bool

    @property
    def is_over(self) -> bool: ...

    def take_turn(self, work: float, must_stop: Callable[[], bool]) -> float: ...


def step_work(algorithm: AlgorithmChoice, formula: Formula) -> float:
    index = index_of(formula)
    density = len(index.literals) / max(count_occurring(index), 1) / _OCCURRENCES_PER_UNIT
    if algorithm.entry.slices:  # by the estimate alone, so that machines agree
        density /= max(slicing_gain(index), 1)
    return (1 + density) * algorithm.entry.work_on(formula.num_variables)


@dataclass(eq=False)
class Entrant:
    algorithm: AlgorithmChoice
    formula: Formula
    turn: int = _FIRST_TURN
    charged: float = 0  # its work so far, each turn's divided by its share at the time
    steps: int = 0
    best_cost: float = math.inf
    idle: list[AnySearcher] = field(default_factory=list)
    lack: NotCompiledError | None = None  # of a kernel, for which it sits out
    step_work: float = field(init=False)

    def __post_init__(self) -> None:
        self.step_work = step_work(self.algorithm, self.formula)


class Schedule:
    """Each entrant searches its own formula. A model of any must be one of the first's."""

    def __init__(
        self,
        crew: Crew,
        entrants: Sequence[tuple[AlgorithmChoice, Formula]],
        start: Start,
        work: int | None = None,
        solver: CompleteSolver | None = None,
        solver_weight: float = 1.0,
    ) -> None:
        self._solver, self._solver_weight = solver, solver_weight
        self._owed = self._solver_work = 0.0  # to the solver, and by it
        self._searched = self._improved_at = 1.0
        self._best_cost = math.inf
        self._crew, self._start = crew, start
        self.entrants = [Entrant(*entrant) for entrant in entrants]
        self._work = work or math.inf  # of each thread
        self._leaderboard = Leaderboard(crew, entrants[0][1].num_variables)
        self._has_begun = False

    def run(self) -> Start:
        self._crew.run(self._take_turns)
        return self._leaderboard.best() or self._start

    def best_on(self, formula: Formula) -> AnySearcher | None:
        """After the run, return the best of the searchers on this formula."""
        own = [
            each for entrant in self.entrants if entrant.formula is formula for each in entrant.idle
        ]
        return min(own, key=lambda each: each.best_cost, default=None)

    def _take_turns(self, worker: Worker) -> None:
        left = self._work
        if worker.number == 0 and worker.wanted:  # with no step to spend, it still offers a start
            left -= self._take_turn(worker, left)
            self._has_begun = True
        while left > 0 and worker.active:
            if not self._has_begun:
                worker.rest()
            elif self._solver and self._is_solvers_turn:
                self._give_turn_to(self._solver, worker)
            else:
                left -= self._take_turn(worker, left)

    @property
    def _is_solvers_turn(self) -> bool:
        # Each new call costs a solver something, so its turns grow.
        shortest, longest = _SOLVER_TURNS
        return self._owed >= min(max(self._solver_work / 4, shortest), longest)

    def _give_turn_to(self, solver: CompleteSolver, worker: Worker) -> None:
        crew, self._solver = self._crew, None  # no other thread may have it meanwhile
        work = min(self._owed, _SOLVER_TURNS[1])
        self._owed = 0.0  # what one core cannot spend is not saved up

        def must_stop() -> bool:
            return crew.interrupted or (crew.finished and not crew.budget.deterministic)

        with worker.apart():
            spent = solver.take_turn(work, must_stop)
        self._owed += work - spent
        self._solver_work += spent
        if solver.has_answered:
            crew.finish()
        self._solver = None if solver.is_over else solver

    def _owe_solver(self, work: float) -> None:
        least, most = _SOLVER_ODDS
        cost = min(each.best_cost for each in self.entrants)
        self._searched += work
        if cost < self._best_cost:
            self._best_cost, self._improved_at = cost, self._searched
        stall = min(max(self._searched / self._improved_at - 1, _WHILE_IMPROVING), 1)
        self._owed += (
            work * self._solver_weight * stall * min(max((cost / _NEAR) ** 2, least), most)
        )

    def _share(self, entrant: Entrant) -> float:
        best = min(each.best_cost for each in self.entrants)
        if entrant.best_cost in (best, math.inf):
            return 1.0
        return max((best / entrant.best_cost) ** 2, _LEAST_SHARE)

    def _take_turn(self, worker: Worker, most_work: float) -> float:
        for each in self.entrants:
            if each.lack and each.lack.is_compiled():
                each.lack, each.charged = None, min(e.charged for e in self.entrants if not e.lack)
        ready = [each for each in self.entrants if not each.lack]
        entrant = min(ready, key=lambda each: each.charged)
        work = min(entrant.turn, most_work)
        entrant.charged += work / self._share(entrant)
        entrant.turn = min(2 * entrant.turn, _LONGEST_TURN)
        budget, began = self._crew.budget, time.monotonic()
        can_sit_out = not (budget.must_repeat or entrant.steps) and any(e.steps for e in ready)
        try:
            with waiting_until(lambda: True) if can_sit_out else contextlib.nullcontext():
                self._search(worker, entrant, work)
        except NotCompiledError as lack:
            if not can_sit_out:
                raise
            entrant.lack = None if entrant.steps else lack
            return 0
        elapsed = (time.monotonic() - began) / SECONDS_PER_WORK
        self._owe_solver(work if budget.must_repeat else elapsed)
        return work

    def _search(self, worker: Worker, entrant: Entrant, work: float) -> None:
        searcher = entrant.idle.pop(0) if entrant.idle else self._new_searcher(worker, entrant)
        try:
            steps = worker.advance(searcher, math.ceil(work / entrant.step_work))
        finally:
            entrant.idle.append(searcher)
        entrant.steps += steps
        entrant.idle.sort(key=lambda each: each.best_cost)
        entrant.best_cost = min(entrant.best_cost, searcher.best_cost)
        self._leaderboard.record(searcher, steps)

    def _new_searcher(self, worker: Worker, entrant: Entrant) -> AnySearcher:
        # With more idle than there are entrants, one entrant has two.
        if sum(len(each.idle) for each in self.entrants) > len(self.entrants):
            max(self.entrants, key=lambda each: len(each.idle)).idle.pop()
        return worker.new_searcher(entrant.formula, entrant.algorithm, self._start)
