"""The subsolver `bound`: prices until they have settled, then a sweep of blocks, and again."""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from combine.incumbent import Candidate
from combine.pool.shares import Statistics
from combine.pool.subsolver import Context, Outcome, Spec, Subsolver, TimeSlice
from combine.subsolvers.bound.blocks import Decomposition
from combine.subsolvers.bound.cutting import grown_blocks, kahypar_by_prices, random_blocks
from combine.subsolvers.bound.narrowing import Narrower
from combine.subsolvers.bound.plan import MOST_WIDTH
from combine.subsolvers.bound.pricer import PASS_WORK_PER_LITERAL, Pricer
from combine.subsolvers.bound.relaxation import Relaxation, relaxation_of
from combine.subsolvers.bound.sweep import Sweep
from combine.workers.allowance import Allowance
from combine.workers.budget import SECONDS_PER_WORK
from formula.index import index_of
from formula.view import View
from partition.partition import Partition
from sls_runtime.arrays import Flags, Ints

_WORK_PER_STEP = 4  # what its work counts as, against a limit on steps
_SETUP_WORK_PER_LITERAL = 1.5
_LEAST_WORK = 5000  # of a slice, for what Python does in it
_FIRST_SIZE = 1000  # variables of a block. Most can then be solved exactly in the end.
_SIZE_GROWTH = 3  # from sweep to sweep
_MOST_SWEEPS = 8
_MOST_IDLE_SWEEPS = 2  # after which only the prices go on
_LEAST_GAIN = 0.25  # of a block, in units of cost
_STARTING_PASSES = 25  # work that the prices need before their gains say anything
_LOOKING_SHARE = 0.05  # of its work, for looking at a new model


@dataclass(frozen=True)
class BoundSpec(Spec):
    blocks: str | Partition = "grown"
    size: int | None = None  # of a block, which otherwise grows from sweep to sweep
    width: int = MOST_WIDTH  # with 0, there are only prices
    uses_cliques: bool = True

    def build(self, context: Context) -> Subsolver:
        if context.view.is_maxsat and not context.view.formula.has_sums:
            return Bound(self, context.view)
        from combine.subsolvers.bound.sums.subsolver import SumBound

        return SumBound(self.kind, context.view, partial(Bound, self))


class Bound(Subsolver):
    """Several threads share a batch of prices, or take a block each. The rest is for one alone."""

    # The first time slice makes these.
    _relaxation: Relaxation
    _narrower: Narrower
    _bounds: Ints  # by component, scaled
    _is_exact: Flags  # by component

    def __init__(self, spec: BoundSpec, view: View, unit: float | None = None) -> None:
        """`unit` is the least change of cost that matters, if the weights are finer than that."""
        super().__init__(spec.kind, view)
        self._unit = unit
        self._spec, self._pass_work = spec, PASS_WORK_PER_LITERAL * len(view.formula.literals)
        self.is_starting = True
        self._pricer: Pricer | None = None
        self._sweep: Sweep | None = None
        self._sweeps = 0  # that have begun
        self._idle_sweeps = 0  # that have gained nothing
        self._is_alone = False  # a thread is at something that the others must wait for
        self._work = self._look_at = 0.0  # so far, and when it next looks at the model
        self._most_work = math.inf  # that there is time for
        self._cut = 0  # the clauses between the blocks of the last sweep
        self._width = 0  # the greatest that has given a result
        self._report: dict[str, Any] = {}  # Only `report` reads this.

    @property
    def has_task(self) -> bool:
        if self._is_alone or not self._pricer:
            return False
        return self._sweep.has_job(self._most_work) if self._sweep else self._pricer.has_room

    @contextlib.contextmanager
    def _alone(self, time_slice: TimeSlice) -> Iterator[None]:
        self._is_alone = True
        try:
            with time_slice.worker.unlocked():
                yield
        finally:
            self._is_alone = False

    def run_slice(self, time_slice: TimeSlice) -> Outcome:
        deadline = time_slice.worker.workers.deadline or math.inf
        self._most_work = (deadline - time.monotonic()) / SECONDS_PER_WORK
        outcome = self._step(time_slice, self._pricer) if self._pricer else self._set_up(time_slice)
        work = max(outcome.work, _LEAST_WORK)
        self._work += work
        time_slice.worker.spend(work / _WORK_PER_STEP)
        if self._pricer is None:
            return outcome._replace(work=work)
        if self._sweep:
            is_first_pass = self._sweeps == 1 and self._sweep.is_first_pass
        else:  # it is about to begin
            is_first_pass = self._sweeps == 0 and self._pricer.is_settled
        self.is_starting = is_first_pass or self._work < _STARTING_PASSES * self._pass_work
        components = time_slice.components_of(self.view)
        bounds, parts = np.zeros_like(components.bounds), self._of_components(components.part_of)
        np.add.at(bounds, parts, self._relaxation.unscaled(self._bounds))
        is_done = outcome.is_done or bool(self._is_exact.all())
        return outcome._replace(work=work, part_bounds=bounds, is_done=is_done)

    def _of_components(self, by_variable: Any) -> Any:
        relaxation = self._relaxation
        return by_variable[relaxation.variables[relaxation.component_starts[:-1]]]

    def _set_up(self, time_slice: TimeSlice) -> Outcome:
        formula, model = self.view.weighted, time_slice.model
        if formula.weights is None or not (formula.weights > 0).any():
            return Outcome(is_done=True)
        with self._alone(time_slice):
            known_cost = model.cost if model and model.view is self.view else None
            relaxation = relaxation_of(index_of(formula), known_cost, self._spec.uses_cliques)
            pricer = Pricer(formula, relaxation)
        self._relaxation, self._narrower = relaxation, Narrower(self.view, relaxation)
        self._bounds = np.zeros(len(relaxation.totals), np.int64)
        self._is_exact, self._pricer = np.zeros(len(relaxation.totals), bool), pricer
        return Outcome(_SETUP_WORK_PER_LITERAL * len(formula.literals))

    def _step(self, time_slice: TimeSlice, pricer: Pricer) -> Outcome:
        if self._sweep and self._sweep.is_spent(self._most_work):
            self._idle_sweeps += not self._sweep.has_gained
            self._sweep = None
            pricer.take_up()
        if self._sweep:
            return self._bound_blocks(time_slice, self._sweep)
        if pricer.is_settled:
            return self._begin_sweep(time_slice, pricer)
        work = pricer.work(time_slice)
        self._report["price_iterations"] = pricer.iterations
        if pricer.best:
            np.maximum(self._bounds, pricer.best.bounds, out=self._bounds)
        return Outcome(work)

    def _begin_sweep(self, time_slice: TimeSlice, pricer: Pricer) -> Outcome:
        assert pricer.best
        spec, relaxation = self._spec, self._relaxation
        size = spec.size or _FIRST_SIZE * _SIZE_GROWTH**self._sweeps
        has_new_blocks = spec.blocks in ("grown", "kahypar") and not spec.size and spec.width
        is_news = pricer.has_improved or (has_new_blocks and self._cut > 0)
        if self._sweeps == _MOST_SWEEPS or not is_news:
            return Outcome(is_done=True)
        if not spec.width or self._idle_sweeps >= _MOST_IDLE_SWEEPS:
            self._sweeps += 1
            pricer.take_up()
            return Outcome()
        is_left = ~(self._is_exact | self._of_components(self._is_solved(time_slice)))
        with self._alone(time_slice):
            block_of = self._blocks(pricer.best.prices, size, time_slice.worker.workers)
            decomposition = Decomposition(relaxation, pricer.best, block_of, is_left)
        units = self._unit / relaxation.scale.divisor / self.view.clause_weight if self._unit else 1
        least_gain = _LEAST_GAIN * relaxation.scale.resolution * units
        self._sweep, self._look_at = Sweep(decomposition, spec.width, least_gain), 0
        self._sweeps += 1
        self._cut = decomposition.cut
        self._report |= {"bound_blocks": decomposition.count, "cut_clauses": self._cut}
        return Outcome(self._pass_work, is_done=not decomposition.count)

    def _blocks(self, prices: Ints, size: int, allowance: Allowance) -> Ints:
        way, relaxation = self._spec.blocks, self._relaxation
        rows, variables = relaxation.rows, len(relaxation.variables)
        if isinstance(way, Partition):
            return way.block_of[relaxation.variables]
        if way == "grown":
            return grown_blocks(rows, prices, variables, size, may_grow=not self._spec.size)
        if way == "kahypar":
            return kahypar_by_prices(rows, prices, variables, size, allowance)
        return random_blocks(variables, size if way == "random" else variables, allowance)

    def _is_solved(self, time_slice: TimeSlice) -> Flags:
        """Tell by variable of the view whether the model is proved optimal in its part."""
        components, model = time_slice.components_of(self.view), time_slice.model
        if model is None:
            return np.zeros(len(components.part_of), bool)
        return components.is_solved(model.values_in(self.view))[components.part_of]

    def _bound_blocks(self, time_slice: TimeSlice, sweep: Sweep) -> Outcome:
        if (model := time_slice.model) and self._work >= self._look_at:
            return self._look_at_model(time_slice, sweep, model)
        work, optima = sweep.work(time_slice, self._most_work)
        np.maximum(self._bounds, sweep.bounds, out=self._bounds)
        self._is_exact |= sweep.is_exact
        self._report["width"] = self._width = max(self._width, sweep.width)
        if optima is None:
            return Outcome(work)
        (own, values), relaxation = optima, self._relaxation
        found = Candidate(self.view, values ^ relaxation.is_negated[own], 0, self.name)
        return Outcome(work, found=found, block=relaxation.variables[own])

    def _look_at_model(self, time_slice: TimeSlice, sweep: Sweep, model: Candidate) -> Outcome:
        """See where the gap is, and whether the searches can do with fewer variables."""
        self._look_at = self._work + max(self._pass_work, _LEAST_WORK) / _LOOKING_SHARE
        values = model.values_in(self.view)
        sweep.compare_with(self._relaxation.own_values(values))
        if not time_slice.wants_views:
            return Outcome(self._pass_work)
        is_solved = self._is_solved(time_slice)
        with self._alone(time_slice):
            derived = self._narrower.view_for(values, is_solved, sweep.decomposition.pricing)
        return Outcome(self._pass_work, derived=derived)

    def report(self, statistics: Statistics) -> dict[str, Any]:
        return dict(self._report)
