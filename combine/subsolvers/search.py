"""One local-search algorithm on one view, with a searcher for each thread that is on it."""

import math
import time
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from combine.incumbent import Candidate
from combine.pool.shares import Statistics
from combine.pool.subsolver import Context, Outcome, Spec, Subsolver, TimeSlice
from combine.workers.executor import AnySearcher
from combine.workers.workers import FIRST_BURST_STEPS, Worker, first_burst
from formula.formula import Formula
from formula.index import count_occurring, index_of
from formula.weights import HARD_COST
from sls.families.searches import slicing_gain
from sls.table import AlgorithmChoice
from sls_runtime.arrays import Ints

_STREAM = 2**30  # of random numbers, well away from the stages' streams
_PATIENCE = 100  # work for each literal, before a search counts as stale
_OCCURRENCES_PER_UNIT = 40  # a flip visits these in the time of the rest of its step
_SWAP_WORK, _SWAP_CANDIDATES = 0.4, 256


def step_work(algorithm: AlgorithmChoice, formula: Formula) -> float:
    if algorithm.entry.reads_sums:  # it spreads a dear move over several steps
        return algorithm.entry.step_work
    index = index_of(formula)
    density = len(index.literals) / max(count_occurring(index), 1) / _OCCURRENCES_PER_UNIT
    if algorithm.entry.swaps:  # a step visits the clauses of each variable of a clause
        lengths = formula.lengths[formula.lengths > 1].clip(max=_SWAP_CANDIDATES)
        density *= _SWAP_WORK * lengths.sum() / max(len(lengths), 1)
    if algorithm.entry.slices:  # by the estimate alone, so that machines agree
        density /= max(slicing_gain(index), 1)
    return (1 + density) * algorithm.entry.work_on(formula.num_variables)


@dataclass(frozen=True)
class SearchSpec(Spec):
    algorithm: AlgorithmChoice
    follows: bool = False  # whether it goes on from the best model once its own search is stale

    @property
    def family(self) -> str:
        return str(self.algorithm)

    @property
    def reads_sums(self) -> bool:
        return self.algorithm.entry.reads_sums

    def build(self, context: Context) -> "Search":
        return Search(self, context)


class Search(Subsolver):
    """Its random numbers depend on the algorithm and its copy, not on the stage or the thread.

    So other subsolvers, and more threads, never cost a run a lucky search.
    """

    def __init__(self, spec: SearchSpec, context: Context) -> None:
        super().__init__(spec.kind, context.view)
        self.name, self._spec, self._context = spec.algorithm.name, spec, context
        self._idle: list[AnySearcher] = []  # the best first
        self._made = 0  # searchers
        self._step_work = 0.0
        self._steps = 0  # that its slices have been allowed
        # Its work so far, at its last better cost, and at its last restart.
        self._work = self._fresh_at = self._began_at = 0.0

    def run_slice(self, time_slice: TimeSlice) -> Outcome:
        worker, spec = time_slice.worker, self._spec
        searcher = self._idle.pop(0) if self._idle else self._new_searcher(worker)
        try:
            if spec.follows and (model := time_slice.model) and self._is_stale(searcher, model):
                self._began_at = self._fresh_at = self._work
                with worker.unlocked():
                    searcher.restart(model.values_in(self.view))
            before = searcher.best_cost
            time_slice.began = time.monotonic()  # setting up is not charged
            allowed = self._steps_of(time_slice, searcher)
            steps = worker.advance(searcher, allowed, time_slice.is_overdue)
        finally:
            self._idle = sorted([*self._idle, searcher], key=lambda each: each.best_cost)
        found = Candidate(self.view, searcher.best(), searcher.best_cost, self.name)
        self._work += time_slice.work
        if searcher.best_cost < before:
            self._fresh_at = self._work
        passing = searcher.current().copy() if spec.follows else None
        progress = before - searcher.best_cost if before < HARD_COST else 0
        # On a narrowed view, a cost of 0 need not end the run.
        is_done = spec.follows and not searcher.best_cost
        return Outcome(
            time_slice.work, steps, found, passing=passing, progress=progress, is_done=is_done
        )

    def _steps_of(self, time_slice: TimeSlice, searcher: AnySearcher) -> int:
        """Where one step may take long, the first slices are short, to show a model soon."""
        self._step_work = self._step_work or step_work(self._spec.algorithm, self.view.formula)
        steps = math.ceil(time_slice.work / self._step_work)
        if (first := first_burst(searcher.dearest_step)) < FIRST_BURST_STEPS:
            steps = min(steps, max(first, self._steps))
        self._steps += steps
        return steps

    def _is_stale(self, searcher: AnySearcher, model: Candidate) -> bool:
        """A restart costs it its clause weights, so a search that is going well is left alone."""
        own = self.view.whole_cost(searcher.best_cost)
        if model.whole_cost >= own or (model.finder == self.name and own < HARD_COST):
            return False
        literals = len(self.view.formula.literals) + len(self.view.formula.sums.literals)
        patience = max(self._fresh_at - self._began_at, _PATIENCE * literals)
        return own >= HARD_COST or self._work - self._fresh_at > patience

    def _new_searcher(self, worker: Worker) -> AnySearcher:
        context, algorithm, workers = self._context, self._spec.algorithm, worker.workers
        context.make_room()
        self._made += 1
        key = (_STREAM, zlib.crc32(str(algorithm).encode()), context.copy + 1, self._made)
        seed = np.random.SeedSequence(workers.budget.seed, spawn_key=key)
        with worker.unlocked():
            return workers.executor.searcher(
                worker.number, self.view.formula, algorithm, seed, context.start
            )

    def report(self, statistics: Statistics) -> dict[str, Any]:
        if not statistics.steps:
            return {}
        algorithm = str(self._spec.algorithm)
        return {
            "entrants": [
                {"algorithm": algorithm, "steps": statistics.steps, "cost": statistics.cost}
            ]
        }

    def flip_counts_at(self, cost: int) -> Ints | None:
        return next((each.flip_counts() for each in self._idle if each.best_cost == cost), None)

    @property
    def idle_searchers(self) -> int:
        return len(self._idle)

    def drop_searcher(self) -> None:
        self._idle.pop()

    def close(self) -> None:
        self._idle = []
