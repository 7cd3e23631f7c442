"""Bounding the blocks of one decomposition, at greater widths where that promises most."""

import math
from dataclasses import dataclass

import numpy as np

from combine.pool.subsolver import TimeSlice
from combine.subsolvers.bound.blocks import Decomposition, PlacedBlock
from combine.subsolvers.bound.elimination import BlockResult, Elimination, solved
from combine.workers.workers import Worker
from formula.values import UNSET, Values
from sls_runtime.arrays import Flags, Ints

_FIRST_WIDTH = 12  # up to here, planning takes longer than the tables do
_QUICK_WIDTH = 16  # the second, which takes about twice as long
_CHEAP_WORK = 50_000  # of a job, below which the next width is tried in any case
_WIDTH_STEP = 2
_GROWTH_PER_WIDTH = 1.8  # of the work
_SURE_SHARE = 0.1  # of a block's gap, which a greater width is expected to close in any case
_LEAST_OPEN_SHARE = 0.2  # of the variables. With fewer in open blocks, the cut loses more.


@dataclass(eq=False)
class _Job:
    """One block at one width."""

    number: int
    width: int
    placed: PlacedBlock | None = None
    elimination: Elimination | None = None

    def advance(
        self, decomposition: Decomposition, worker: Worker, work: float
    ) -> tuple[BlockResult | None, float]:
        """Return the result if there is one yet, and the work that was done."""
        placed = self.placed = self.placed or decomposition.placed_block(self.number)
        executor = worker.workers.executor
        if executor.is_remote:  # if its worker is lost, another starts the block again
            result = executor.compute(worker.number, solved, placed.block, self.width)
            return result, result.work if result else 0
        before = self.elimination.work if self.elimination else 0
        if self.elimination is None:
            self.elimination = Elimination(placed.block, self.width, worker.workers.threads)
        return self.elimination.advance(work), self.elimination.work - before


class Sweep:
    """Each block keeps its best result. The workers' lock guards it."""

    def __init__(self, decomposition: Decomposition, most_width: int, least_gain: float) -> None:
        """A block that has gained less than `least_gain` at the second width is given up."""
        self.decomposition, count = decomposition, decomposition.count
        self.bounds = decomposition.pricing.bounds.copy()  # by component, scaled
        self.is_exact = np.zeros(len(self.bounds), bool)  # by component
        self.width = 0  # the greatest that has given a result
        self._most_width, self._least_gain = most_width, least_gain
        self._paused: list[_Job] = []
        self._results: dict[int, Ints] = {}  # by block, its segments' bounds
        # By block:
        self._widths = np.zeros(count, np.int64)  # the greatest that has been begun
        self._is_open = np.ones(count, bool)  # a greater width may add something
        self._jobs = np.zeros(count, np.int64)  # that have been begun and have not ended
        self._gains = np.zeros(count)  # over the prices' bound
        self._last_gains = np.zeros(count)
        self._next_work = np.zeros(count)  # an estimate
        self._slack = np.full(count, math.inf)  # of the incumbent
        self._unvisited = list(np.argsort(decomposition.sizes, kind="stable"))

    @property
    def is_first_pass(self) -> bool:
        return len(self._results) < self.decomposition.count

    @property
    def has_gained(self) -> bool:
        return bool(self._gains.max(initial=0) >= self._least_gain)

    def compare_with(self, model: Values) -> None:
        """Note by how much a model costs more than the prices' bound in each block."""
        self._slack = self.decomposition.slack_of(model).astype(float)

    def _is_wanted(self, most_work: float) -> Flags:
        is_wanted = self._is_open & (self._slack > self._gains) & (self._widths < self._most_width)
        return is_wanted & (self._next_work <= most_work)

    def has_job(self, most_work: float) -> bool:
        return bool(self._unvisited or self._paused) or bool(self._is_wanted(most_work).any())

    def is_spent(self, most_work: float) -> bool:
        """Tell whether so few blocks can gain more that other blocks would do better."""
        sizes = self.decomposition.sizes
        is_left = self._is_wanted(most_work) | (self._jobs > 0)
        return not self.is_first_pass and sizes[is_left].sum() < _LEAST_OPEN_SHARE * sizes.sum()

    def work(
        self, time_slice: TimeSlice, most_work: float
    ) -> tuple[float, tuple[Ints, Values] | None]:
        """Take job after job, but none of more than `most_work`, and return the work done.

        With it come the variables and the values of any components that were solved.
        """
        work, worker = 0.0, time_slice.worker
        optima: list[tuple[Ints, Values]] = []
        while work < time_slice.work and self.has_job(most_work) and not time_slice.must_stop():
            job, result = self._paused.pop() if self._paused else self._next_job(most_work), None
            try:
                with worker.unlocked():
                    result, spent = job.advance(self.decomposition, worker, time_slice.work - work)
            finally:
                if result is None:
                    self._paused.append(job)
            work += spent
            if result is None or time_slice.is_overdue():
                work = max(work, time_slice.work)
            if result is not None:
                optima.append(self._record(job, result))
        if not any(len(variables) for variables, _ in optima):
            return work, None
        variables, values = zip(*optima, strict=True)
        return work, (np.concatenate(variables), np.concatenate(values))

    def _next_job(self, most_work: float) -> _Job:
        """Each block is visited once. Then the one with the most to gain for its work is next."""
        if self._unvisited:
            number, width = int(self._unvisited.pop()), min(_FIRST_WIDTH, self._most_width)
        else:
            gap = np.minimum(self._slack - self._gains, 2.0**62)
            promise = np.minimum(gap, self._last_gains + _SURE_SHARE * gap) / (1 + self._next_work)
            # A block that a thread is on gets a second only if there is nothing else to do.
            scores = np.where(self._jobs > 0, -self._jobs, promise)
            number = int(np.where(self._is_wanted(most_work), scores, -math.inf).argmax())
            width = self._width_after(int(self._widths[number]))
        self._next_work[number] *= _GROWTH_PER_WIDTH**_WIDTH_STEP
        self._widths[number] = width
        self._jobs[number] += 1
        return _Job(number, width)

    def _width_after(self, width: int) -> int:
        return min(max(width + _WIDTH_STEP, _QUICK_WIDTH), self._most_width)

    def _record(self, job: _Job, result: BlockResult) -> tuple[Ints, Values]:
        assert job.placed
        number = job.number
        before = self._results.get(number, np.zeros_like(result.bounds))
        after = self._results[number] = np.maximum(before, result.bounds)
        self.bounds[job.placed.components] += after - before
        self._last_gains[number], self._gains[number] = (after - before).sum(), after.sum()
        self._jobs[number] -= 1
        # A width below the one that was asked for means that the memory is used up.
        self._is_open[number] &= result.can_gain and result.width == job.width
        if job.width >= _QUICK_WIDTH and result.work > _CHEAP_WORK:
            self._is_open[number] &= self._gains[number] >= self._least_gain
        steps = self._width_after(int(self._widths[number])) - job.width
        self._next_work[number] = result.work * _GROWTH_PER_WIDTH ** min(steps, _WIDTH_STEP)
        self.width = max(self.width, result.width)
        is_solved = result.is_exact & job.placed.is_whole & ~self.is_exact[job.placed.components]
        self.is_exact[job.placed.components[is_solved]] = True
        is_known = np.repeat(is_solved, np.diff(job.placed.block.segment_starts))
        is_known &= result.values != UNSET
        return job.placed.variables[is_known], result.values[is_known]
