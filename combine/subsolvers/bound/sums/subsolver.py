"""The subsolver `bound` on a formula with sums: prices first, then dives, cores and blocks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from combine.incumbent import Candidate, Refutation
from combine.pool.kind import Kind
from combine.pool.shares import Statistics
from combine.pool.subsolver import Outcome, Subsolver, TimeSlice
from combine.subsolvers.bound.sums.cores import CoreSearcher, has_cores
from combine.subsolvers.bound.sums.diving import Diver, Model
from combine.subsolvers.bound.sums.narrowing import RowNarrower
from combine.subsolvers.bound.sums.pricing import RowPricing
from combine.subsolvers.bound.sums.residual import Residual, are_clauses
from combine.subsolvers.bound.sums.root import Root
from formula.linear.convert import rows_in
from formula.values import Values
from formula.view import View

_WORK_PER_STEP = 4  # what its work counts as, against a limit on steps
_LEAST_WORK = 5000  # of a slice, for what Python does in it
_SETUP_PASSES = 3
_DIVE_ERROR = 1e-3  # as a share of the cost
_LOOKING_SHARE = 0.1  # of its work, for looking at a new model
# After its last better model, it seeks another for as long again, and for the lesser of these.
_PATIENCE, _PATIENCE_PER_ENTRY = 8_000_000, 4000

_REFUTATION = Refutation("prices on the constraints show that they cannot all hold")


@dataclass(eq=False)
class _Task:
    run: Callable[[TimeSlice], Outcome]
    is_ready: Callable[[], bool]
    work: float = 0.0  # so far
    threads: int = 0  # that are on it


class SumBound(Subsolver):
    """One thread can work on the program or its dives, another on a core, and the rest on blocks.

    Of the tasks that are ready, the one that has worked least goes next.
    """

    # The first time slice makes these.
    _root: Root
    _narrower: RowNarrower

    def __init__(
        self, kind: Kind, view: View, on_clauses: Callable[[View, float], Subsolver]
    ) -> None:
        """`on_clauses` makes the subsolver for a view without sums, given its unit of cost."""
        super().__init__(kind, view)
        self.is_starting, self._on_clauses = True, on_clauses
        self._is_set_up = self._has_clauses = self._has_dived = self._wants_views = False
        self._bound = 0
        self._cost: int | None = None  # of the best model, when it last looked
        self._checked: RowPricing | None = None  # the root's, for reading while that goes on
        self._diver: Diver | None = None
        self._dived_to: Values | None = None  # where no core search has started from yet
        self._cores: CoreSearcher | None = None
        self._blocks: tuple[Residual, Subsolver] | None = None
        self._gained_at = 0.0  # the work of dives and cores, when they last improved the model
        self._look_at = 0.0  # their work, when it may next try to fix variables
        self._looked_on: int | None = None  # the model's cost, when it last did
        self._pricing = _Task(self._price, self._can_price)
        self._diving = _Task(self._dive, self._can_dive)
        self._searching = _Task(self._search_core, self._can_search)
        self._bounding = _Task(self._bound_blocks, self._can_bound_blocks)
        self._tasks = (self._pricing, self._diving, self._searching, self._bounding)

    @property
    def _seeking_work(self) -> float:
        return self._diving.work + self._searching.work

    @property
    def _is_program_free(self) -> bool:
        return not (self._pricing.threads or self._diving.threads)

    @property
    def _finds_models(self) -> bool:
        if not self._has_dived:
            return True
        patience = min(_PATIENCE, _PATIENCE_PER_ENTRY * len(self._root.rows.variables))
        return self._seeking_work < 2 * self._gained_at + patience

    def _can_price(self) -> bool:
        if self._diver is None:
            return self._is_program_free
        return self._is_program_free and self._has_dived and self._root.has_work(self._cost)

    def _can_dive(self) -> bool:
        """Beside a search it never ends, since a better model may let it fix more variables."""
        is_wanted = self._finds_models or self._wants_views
        return self._is_program_free and self._diver is not None and is_wanted

    def _can_search(self) -> bool:
        is_wanted = self._has_dived and (self._finds_models or self._wants_views)
        return self._cores is not None and not self._searching.threads and is_wanted

    def _can_bound_blocks(self) -> bool:
        if self._blocks is None:
            return self._has_clauses and self._has_dived and not self._bounding.threads
        blocks = self._blocks[1]
        return not blocks.is_done and (not self._bounding.threads or blocks.has_task)

    @property
    def has_task(self) -> bool:
        return any(task.is_ready() for task in self._tasks)

    def run_slice(self, time_slice: TimeSlice) -> Outcome:
        model, self._wants_views = time_slice.model, time_slice.wants_views and self.view.is_maxsat
        self._cost = model.whole_cost - self.view.whole_cost(0) if model else None
        if not self.has_task:
            return Outcome(is_done=not any(task.threads for task in self._tasks))
        task = min((each for each in self._tasks if each.is_ready()), key=lambda each: each.work)
        task.threads += 1
        try:
            outcome = task.run(time_slice)
        finally:
            task.threads -= 1
        work, found = max(outcome.work, _LEAST_WORK), outcome.found
        task.work += work
        if task is not self._bounding:
            time_slice.worker.spend(work / _WORK_PER_STEP)
        if found and found.is_model and (self._cost is None or found.cost < self._cost):
            self._gained_at = self._seeking_work
        self.is_starting = self._finds_models
        self._bound = max(self._bound, outcome.bound)
        return outcome._replace(work=work, bound=self._bound)

    def _set_up(self, time_slice: TimeSlice) -> Outcome:
        view = self.view
        with time_slice.worker.unlocked():
            root = Root(rows_in(view), view.whole_cost(0) + view.original.offset)
            has_clauses = view.is_maxsat and bool(are_clauses(root.rows).any())
        self._root, self._narrower = root, RowNarrower(view, root.program.is_used)
        self._is_set_up, self._has_clauses = True, has_clauses
        return Outcome(_SETUP_PASSES * root.pass_work)

    def _price(self, time_slice: TimeSlice) -> Outcome:
        if not self._is_set_up:
            return self._set_up(time_slice)
        root, worker = self._root, time_slice.worker
        with worker.unlocked():
            work = root.advance(time_slice.work, self._cost)
        self._checked = root.pricing
        if root.pricing and root.pricing.refutes:
            return Outcome(work, refutation=_REFUTATION, is_done=True)
        if root.is_rough and self._diver is None:
            seeds = worker.next_seed().spawn(2)
            self._diver = Diver(root.rows, root.program, _DIVE_ERROR * root.size, seeds[0])
            if has_cores(root.program):
                self._cores = CoreSearcher(root.rows, root.program, seeds[1])
        return Outcome(work, bound=root.pricing.bound if root.pricing else 0)

    def _with_count(self, work: float, values: Values | None) -> Outcome:
        if values is None:
            return Outcome(work)
        found = Candidate.counted(self.view, values, self.name)
        return Outcome(work + self._root.pass_work, found=found)

    def _dive(self, time_slice: TimeSlice) -> Outcome:
        assert self._diver
        known, cost = time_slice.model, self._cost
        model = Model(known.values_in(self.view), cost) if known and cost is not None else None
        is_news = cost != self._looked_on and self._seeking_work >= self._look_at
        if model and is_news and self._has_dived and self._wants_views:
            return self._look_at_model(time_slice, model)
        with time_slice.worker.unlocked():
            outcome = self._with_count(*self._diver.advance(time_slice.work, model))
        if outcome.found:
            self._has_dived, self._dived_to = True, outcome.found.values.copy()
        return outcome

    def _search_core(self, time_slice: TimeSlice) -> Outcome:
        assert self._cores and time_slice.candidate
        best = time_slice.candidate.values_in(self.view).copy()
        cores, start = self._cores, best
        # Every other search starts from the best assignment, even if there is a new dive.
        if self._dived_to is not None and cores.is_idle and cores.searches % 2 == 0:
            start, self._dived_to = self._dived_to, None
        with time_slice.worker.unlocked():
            if cores.is_idle:
                return Outcome(cores.begin(start, best))
            return self._with_count(*cores.advance(time_slice.work))

    def _look_at_model(self, time_slice: TimeSlice, model: Model) -> Outcome:
        """See whether the searches can do with fewer variables."""
        root = self._root
        assert root.pricing
        self._look_at = self._seeking_work + max(root.pass_work, _LEAST_WORK) / _LOOKING_SHARE
        self._looked_on = model.cost
        with time_slice.worker.unlocked():
            derived = self._narrower.view_for(model, root.pricing)
        return Outcome(root.pass_work, derived=derived)

    def _bound_blocks(self, time_slice: TimeSlice) -> Outcome:
        root = self._root
        if self._blocks is None:
            assert self._checked
            prices = (self._checked.prices / self._checked.scale).astype(float)
            with time_slice.worker.unlocked():
                residual = Residual(self.view, root.rows, prices)
            self._blocks = residual, self._on_clauses(residual.view, residual.unit)
            return Outcome(_SETUP_PASSES * root.pass_work)
        residual, blocks = self._blocks
        outcome = blocks.run_slice(replace(time_slice, wants_views=False))
        blocks.is_done |= outcome.is_done
        own = 0 if outcome.part_bounds is None else int(outcome.part_bounds.sum())
        return Outcome(outcome.work, bound=residual.bound_from(own))

    def report(self, statistics: Statistics) -> dict[str, Any]:
        report = self._blocks[1].report(statistics) if self._blocks else {}
        if self._is_set_up:
            report["price_iterations"] = self._root.program.iterations
        if self._diver:
            report["dives"] = self._diver.dives
        return report | ({"core_searches": self._cores.searches} if self._cores else {})
