"""The subsolver `diagrams`: compile and cool on all threads, dive on each, and again."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from combine.incumbent import Candidate, Refutation
from combine.pool.kind import Kind
from combine.pool.shares import Statistics
from combine.pool.subsolver import Context, Neighbourhoods, Outcome, Spec, Subsolver, TimeSlice
from combine.subsolvers.diagrams.compiling import compiled
from combine.subsolvers.diagrams.cooling import (
    Bound,
    Cooling,
    cost_unit,
    diving_temperature,
    highest_cost,
    hottest,
)
from combine.subsolvers.diagrams.cuts import Cut, can_be_priced, cut_along, cut_between, guessed_cut
from combine.subsolvers.diagrams.dives import DivePlanner, Ended, Found, Settled, dive
from combine.subsolvers.diagrams.layers import layers_of
from combine.subsolvers.diagrams.layout import Layout, layout_of
from combine.subsolvers.diagrams.strands import News, Steps, Strand
from combine.workers.budget import SECONDS_PER_WORK
from formula.linear.convert import rows_in
from formula.view import View
from formula.weights import gap_between
from partition.partition import Partition
from sls_runtime.cpus import usable_cpus
from sls_runtime.memory import available_memory

_WORK_PER_STEP = 4  # what its work counts as, against a limit on steps
_LEAST_WORK = 200  # of a job, for what Python does around it
_CUT_WORK, _LAYOUT_WORK = 0.5, 3.0  # for each entry of the rows

# The first diagrams have room for a roster's short rows, and price its long ones. That is several
# times as quick as to begin with all rows, whose cores are large while it is hot.
_FIRST_ARCS_PER_CHOICE, _FIRST_ARCS = 48, 200_000
_GROWTH, _LEAST_GROWTH = 16, 4  # of the room, from one compilation to the next
_MOST_ARCS = 100_000_000
_WORK_PER_ARC = 3.0  # of room, to compile and cool
_SHARE_OF_TIME = 0.35  # that is left, for one compilation
_BYTES_PER_ARC = 20  # with its copy while the diagrams are joined
_BYTES_PER_CORE_ARC = 12  # which each thread sets aside
_SHARE_OF_MEMORY = 0.5
_WARMING = 5  # Later coolings begin at so many times the dives' temperature.
_FIRST_DIVES = 3  # in which it must find a model, or be judged without
_DIVES_BEFORE_REFINING = 2
_DIVE_SHARE = 0.4  # of the time that is left

# It gives up after this much work without a gain, or so many times its work until the last one.
_LEAST_PATIENCE, _PATIENCE = 10_000_000, 4.0
# If none of its models has been the best, it gives up after so many dives: with a wide gap, or not.
_DIVES_WHILE_FAR, _DIVES_WHILE_BEHIND = 2, 5
_NARROW_GAP, _WIDE_GAP = 0.02, 0.4
_NEAR_PATIENCE = 30_000_000  # With a narrow gap, no other method gained on rosters or assignments.


@dataclass(frozen=True)
class DiagramsSpec(Spec):
    blocks: str = "auto"  # or "partition", or the controls "none" and "random"
    partition: Partition | None = None  # With "auto", it competes with the guesses.
    arcs: int | None = None  # of all diagrams, which otherwise grows

    @classmethod
    def as_method(cls, kind: Kind, neighbourhoods: Neighbourhoods) -> Self:
        partition = neighbourhoods.partition
        return cls(
            kind, "partition" if partition and partition.method == "metadata" else "auto", partition
        )

    def build(self, context: Context) -> "BlockDiagrams":
        return BlockDiagrams(self, context.view)

    def cut_in(self, view: View, seed: np.random.SeedSequence) -> Cut | None:
        """Return None if it is left to us, and nothing is useful."""
        if not view.formula.has_sums or not can_be_priced(rows := rows_in(view)):
            return None
        if self.blocks == "none":
            return cut_along(rows, layers_of(rows))
        cuts = [cut_between(rows, self.partition.block_of)] if self.partition else []
        if self.blocks == "partition":
            return cuts[0]
        best = max([*cuts, guessed_cut(view)], key=lambda cut: cut.merit)
        if self.blocks == "random":
            return cut_along(rows, np.random.default_rng(seed).permutation(best.block_of))
        return best if best.is_useful else None


class _Laid(NamedTuple):
    cut: Cut
    layout: Layout


class BlockDiagrams(Subsolver):
    """The *lead* strand finds the blocks, or compiles and cools them. Each dive is a strand too."""

    def __init__(self, spec: DiagramsSpec, view: View) -> None:
        super().__init__(spec.kind, view)
        self.is_starting = True
        self._spec = spec
        self._lead: Strand | None = None
        self._dives: list[Strand] = []
        self._laid: _Laid | None = None
        self._settled: Settled | None = None
        self._planner, self._bound = DivePlanner(), 0
        self._work = self._lead_work = self._gained_at = 0.0
        self._has_led = False  # one of its models has been the stage's best
        self._must_stop: Callable[[], bool] = bool  # of the latest time slice

    @property
    def has_task(self) -> bool:
        return True

    def run_slice(self, time_slice: TimeSlice) -> Outcome:
        worker, outcome, self._must_stop = time_slice.worker, Outcome(), time_slice.must_stop
        work = min(time_slice.work, _WORK_PER_STEP * worker.steps_left)
        while not (outcome.is_done or self.is_done or time_slice.must_stop()):
            if strand := self._next_strand(time_slice):
                outcome = self._after(self._do_job(strand, time_slice), outcome, time_slice)
            else:
                worker.rest()
            is_late = not time_slice.is_counted and time_slice.seconds_left <= 0
            if outcome.found or is_late or outcome.work >= work:
                break
        worker.spend(outcome.work / _WORK_PER_STEP)
        return outcome._replace(
            bound=self._bound, is_done=outcome.is_done or self._gives_up(time_slice)
        )

    def _gives_up(self, time_slice: TimeSlice) -> bool:
        if self.is_starting or self._lead:
            return False
        gap = self._gap(time_slice)
        if not self._has_led and time_slice.model and self._next_lead(time_slice) is None:
            dives = _DIVES_WHILE_FAR if gap > _WIDE_GAP else _DIVES_WHILE_BEHIND
            if self._planner.ended >= dives:
                return True
        least = _NEAR_PATIENCE if gap < _NARROW_GAP else _LEAST_PATIENCE
        return self._work > self._gained_at + max(least, _PATIENCE * self._gained_at)

    def _gap(self, time_slice: TimeSlice) -> float:
        """Return that between the stage's best model and our bound, in the user's terms."""
        if (model := time_slice.model) is None:
            return math.inf
        offset = self.view.original.offset
        cost, bound = model.whole_cost + offset, self.view.whole_cost(self._bound) + offset
        return gap_between(cost, bound) or 0

    def _next_strand(self, time_slice: TimeSlice) -> Strand | None:
        """The lead comes first, except that one thread dives while there is no model."""
        needs_dive = self.is_starting and not any(each.is_busy for each in self._dives)
        if not (self._settled and needs_dive):
            if self._lead is None and (steps := self._next_lead(time_slice)):
                self._lead = Strand(steps)
            if self._lead:
                return self._lead if self._lead.has_job else None
        idle = next((each for each in self._dives if not each.is_busy), None)
        if idle is None:
            self._dives.append(idle := Strand(self._next_dive(time_slice)))
        return idle

    def _do_job(self, strand: Strand, time_slice: TimeSlice) -> News:
        job, result = strand.take_job(), None
        try:
            with time_slice.worker.unlocked():
                result = job()
        finally:  # After an error, such as a missing kernel, the strand is begun anew.
            news = strand.finish_job(result)
            if strand.is_over and strand is self._lead:
                self._lead = None
            elif strand.is_over and strand in self._dives:
                self._dives.remove(strand)
        work = max(news.work, _LEAST_WORK)
        self._work += work
        self._lead_work += work * (strand is self._lead)
        return news._replace(work=work)

    def _after(self, news: News, outcome: Outcome, time_slice: TimeSlice) -> Outcome:
        """Take in what a job has found."""
        outcome = outcome._replace(work=outcome.work + news.work)
        found, best = news.found, time_slice.candidate
        if isinstance(found, _Laid):
            self._laid = found
        elif isinstance(found, Settled):
            self._settled = found
        elif isinstance(found, Ended):
            self._planner.note(found)
            self.is_starting &= found.cost == math.inf and self._planner.ended < _FIRST_DIVES
        elif isinstance(found, Bound):
            known = time_slice.worker.workers.incumbent.lower_bound
            if self.view.whole_cost(found.cost) > known:
                self._gained_at = self._work
            self._bound = max(self._bound, found.cost)
        elif isinstance(found, Found):
            candidate = Candidate.counted(self.view, found.values, self.name)
            if candidate.is_model and (best is None or candidate.whole_cost < best.whole_cost):
                self._gained_at, self._has_led = self._work, True
            return outcome._replace(found=candidate)
        elif isinstance(found, Outcome):
            return found._replace(work=outcome.work)
        return outcome

    def _next_lead(self, time_slice: TimeSlice) -> Steps[None] | None:
        workers = time_slice.worker.workers
        if self._laid is None:
            return self._lay_out(workers.seed())
        layout, room = self._laid.layout, self._wanted_room(self._laid.layout, time_slice)
        if room > _FIRST_ARCS and (memory := available_memory()) is not None:
            per_arc = _BYTES_PER_ARC + _BYTES_PER_CORE_ARC * workers.at_once
            room = min(room, int(_SHARE_OF_MEMORY * memory / per_arc))
        # The threads of a step spin while they wait, so each needs a processor.
        threads = (
            workers.threads if workers.budget.deterministic else min(workers.threads, usable_cpus())
        )
        if self._settled is None or room >= _LEAST_GROWTH * self._settled.room:
            return self._compile_and_cool(layout, self._settled, room, threads)
        if self._settled.is_rough and self._planner.ended >= _DIVES_BEFORE_REFINING:
            return self._cool_further(self._settled, threads)
        return None

    def _wanted_room(self, layout: Layout, time_slice: TimeSlice) -> int:
        """The third diagrams, and later ones, wait until the dives have had half of the work."""
        first = max(_FIRST_ARCS, _FIRST_ARCS_PER_CHOICE * layout.rows.num_variables)
        if self._settled is None:
            return self._spec.arcs or first
        is_early = self._settled.room > first and self._work < 2 * self._lead_work
        if (
            self._spec.arcs
            or not self._settled.rows_left_out
            or is_early
            or (self._planner.may_try_loose and self._gap(time_slice) > _WIDE_GAP)
        ):
            return 0
        work = _SHARE_OF_TIME * _work_left(time_slice) * time_slice.worker.workers.at_once
        return int(min(_GROWTH * self._settled.room, _MOST_ARCS, work / _WORK_PER_ARC))

    def _lay_out(self, seed: np.random.SeedSequence) -> Steps[None]:
        if (cut := self._spec.cut_in(self.view, seed)) is None:
            yield News(found=Outcome(is_done=True))
            return
        rows = rows_in(self.view)
        yield News(_CUT_WORK * len(rows.variables))
        yield News(_LAYOUT_WORK * len(rows.variables), _Laid(cut, layout_of(rows, cut)))

    def _compile_and_cool(
        self, layout: Layout, before: Settled | None, room: int, threads: int
    ) -> Steps[None]:
        rows = layout.rows
        temperature = _WARMING * before.temperature if before else hottest(rows)
        prices = before.prices_at(temperature) if before else np.zeros(rows.num_rows)
        worth = before.worth() if before else prices
        whole = yield from compiled(
            layout, room / rows.num_variables, worth, lambda: self._must_stop()
        )
        if not whole.has_paths:
            yield _refuted("a block's diagram is empty")
            return
        cooling = Cooling(whole, rows.costs.astype(float), prices[whole.priced.numbers], threads)
        is_rough = before is None and whole.priced.rows.num_rows > layout.row_starts[0]
        rounds, bound = yield from cooling.cool(rows, temperature, is_rough)
        if bound > highest_cost(rows):
            yield _refuted("prices on the cut show that the blocks cannot agree")
        diving = before.temperature if before else diving_temperature(rounds, cost_unit(rows))
        yield News(found=Settled(layout, whole, rounds, diving, room, is_rough))

    def _cool_further(self, settled: Settled, threads: int) -> Steps[None]:
        """There is no time for larger diagrams, so get the best bound that these have."""
        rows, last = settled.layout.rows, settled.rounds[-1]
        cooling = Cooling(settled.compiled, rows.costs.astype(float), last.prices, threads)
        rounds, _ = yield from cooling.cool(rows, last.temperature, is_rough=False)
        yield News(found=settled._replace(rounds=settled.rounds + rounds, is_rough=False))

    def _next_dive(self, time_slice: TimeSlice) -> Steps[None]:
        assert self._settled
        model, random = time_slice.model, np.random.default_rng(time_slice.worker.next_seed())
        work = _DIVE_SHARE * _work_left(time_slice)
        plan = self._planner.next_dive(
            self._settled, self._gap(time_slice) > _WIDE_GAP, work, random
        )
        formula = self.view.weighted if self.view.is_maxsat else self.view.formula
        return dive(
            formula, self._settled, plan, model.values_in(self.view) if model else None, random
        )

    def report(self, statistics: Statistics) -> dict[str, Any]:
        if self._laid is None:
            return {}
        report = {"blocks": self._laid.cut.num_blocks, "cut_rows": self._laid.cut.size}
        if settled := self._settled:
            report["arcs"] = len(settled.compiled.diagrams.arcs)
            report |= {"rows_left_out": settled.rows_left_out, "dives": self._planner.ended}
        return report


def _refuted(reason: str) -> News:
    return News(found=Outcome(refutation=Refutation(reason), is_done=True))


def _work_left(time_slice: TimeSlice) -> float:
    """Return what one thread can still do in this stage."""
    worker, deadline = time_slice.worker, time_slice.worker.workers.deadline or math.inf
    seconds = deadline - time.monotonic()
    return max(min(seconds / SECONDS_PER_WORK, _WORK_PER_STEP * worker.steps_left), 1)
