"""Finding prices in time slices, on as many threads as are given one."""

import math

from combine.incumbent import Candidate
from combine.pool.subsolver import TimeSlice
from combine.subsolvers.bound.check import PriceChecker
from combine.subsolvers.bound.prices import Batch, PriceSearch
from combine.subsolvers.bound.relaxation import Pricing, Relaxation, pricing_of
from formula.formula import Formula
from sls_runtime.cpus import usable_cpus

PASS_WORK_PER_LITERAL = 0.3  # of checking prices, cutting blocks, or the like
# Prices have settled when an epoch changes their bound by this share of the cost, or after so many.
_FIRST_TOLERANCE, _FIRST_EPOCHS = 2e-4, 10
_TOLERANCE_DECAY, _LATER_EPOCHS = 0.25, 2  # each time that they are taken up again


class Pricer:
    """The workers' lock guards it."""

    def __init__(self, formula: Formula, relaxation: Relaxation) -> None:
        self._relaxation, self._search = relaxation, PriceSearch(relaxation)
        self._checker = PriceChecker(formula, relaxation)
        self._check_work = PASS_WORK_PER_LITERAL * len(formula.literals)
        self._batch: Batch | None = None
        self._room = 1  # for more threads
        self._tolerance, self._epochs_left = _FIRST_TOLERANCE, _FIRST_EPOCHS
        self._last_total = math.inf  # the bound after the last epoch
        self.best: Pricing | None = None  # which has been checked
        self.has_improved = False  # since they were last taken up

    @property
    def iterations(self) -> int:
        return self._search.iterations

    @property
    def is_settled(self) -> bool:
        return not self._epochs_left

    @property
    def has_room(self) -> bool:
        return self._room > 0

    def take_up(self) -> None:
        """Go on for some more epochs."""
        self._tolerance *= _TOLERANCE_DECAY
        self._epochs_left, self.has_improved = _LATER_EPOCHS, False

    def work(self, time_slice: TimeSlice) -> float:
        """Start a batch of iterations, or help with one. Return the work that this thread did."""
        worker, search = time_slice.worker, self._search
        if self._batch is None:
            # The threads of a batch spin while they wait, so each needs a processor.
            cpus = math.inf if worker.workers.budget.deterministic else usable_cpus()
            self._room = int(max(min(worker.workers.threads, cpus, search.windows // 2), 1))
            self._batch = search.next_batch(time_slice.work * self._room)
        batch, work = self._batch, self._batch.iterations * search.iteration_work
        self._room -= 1
        with worker.unlocked():
            share = search.work_on(batch)
        work *= 1 / worker.workers.threads if time_slice.is_counted else share
        if batch is not self._batch:  # another thread has seen it end
            return work
        self._batch, self._room = None, 0
        if search.finish(batch):
            prices, work = search.restart(), work + self._check_work
            with worker.unlocked():
                pricing = pricing_of(self._relaxation, prices)
                self._checker.check(pricing)
            self._take(pricing, time_slice.model)
        self._room = 1
        return work

    def _take(self, pricing: Pricing, model: Candidate | None) -> None:
        scale = self._relaxation.scale
        cost = model.cost // scale.divisor * scale.resolution if model else 0
        total = int(pricing.bounds.sum())
        if self.best is None or total > self.best.bounds.sum():
            self.best, self.has_improved = pricing, True
        has_converged = abs(total - self._last_total) <= self._tolerance * max(abs(total), cost)
        self._epochs_left = 0 if has_converged else self._epochs_left - 1
        self._last_total = total
