"""The subsolver `highs`: HiGHS on a whole view, in a child process."""

import math

import numpy as np

from combine.incumbent import Candidate, Refutation
from combine.pool.kind import Kind
from combine.pool.subsolver import Context, Outcome, Spec, Subsolver, TimeSlice
from combine.subsolvers.highs.messages import Findings
from combine.subsolvers.highs.program import IntegerProgram, program_of
from combine.workers.budget import SECONDS_PER_WORK
from formula.linear.convert import fits_rows, rows_in
from formula.values import UNSET, Values
from formula.view import View
from sls_runtime.child import Child, ChildError

WORK_PER_STEP = 4  # what its work counts as, against a limit on steps
# Its work before it is judged by its gains, if it has no bound by then. On programs of up to
# 340 000 entries, the first bound came within three seconds.
_STARTING_WORK = 30_000_000
# On sums, if the others keep a thread of their own, it has this much in any case. Its cuts come
# after its first bound, and they are what our own prices lack.
_STARTING_WORK_BESIDE = 60_000_000


class HighsSpec(Spec):
    def build(self, context: Context) -> "Highs":
        return Highs(self.kind, context.view)


class Highs(Subsolver):
    """Each model of HiGHS is recounted. Its other claims count only if the program is trusted."""

    def __init__(self, kind: Kind, view: View) -> None:
        super().__init__(kind, view)
        self.is_starting, self.is_done = True, not fits_rows(view.formula)
        self._child: Child | None = None
        self._program: IntegerProgram | None = None
        self._known_cost = math.inf  # of the best model that HiGHS has, as the original counts
        self._last_values: Values = np.full(1, UNSET, np.int8)
        self._work = 0.0

    def run_slice(self, time_slice: TimeSlice) -> Outcome:
        worker, model = time_slice.worker, time_slice.model
        work = max(min(time_slice.work, worker.steps_left * WORK_PER_STEP), 1)
        with worker.unlocked():
            if (news := self._news(time_slice, model, work)) is None:
                return Outcome(work)
            outcome = self._checked(news)
        work = news.work if time_slice.is_counted else work
        worker.spend(work / WORK_PER_STEP)
        self._work += work
        if worker.workers.at_once > 1 and self.view.formula.has_sums:
            self.is_starting &= self._work < _STARTING_WORK_BESIDE
        else:
            self.is_starting &= self._work < _STARTING_WORK and not outcome.bound
        return outcome._replace(work=work)

    def _news(self, time_slice: TimeSlice, model: Candidate | None, work: float) -> Findings | None:
        """Let the child work for a slice. Return None if that has become pointless."""
        better = None
        if model and model.whole_cost < self._known_cost:
            better, self._known_cost = model.values_in(self.view), model.whole_cost
        if self._child is None:
            self._child = Child(self.kind.served)
            self._program = program_of(rows_in(self.view))
            seed = int(time_slice.worker.next_seed().generate_state(1)[0])
            self._child.send("load", self._program, seed, better)
            better = None
        child = self._child
        limits = (work, None) if time_slice.is_counted else (math.inf, work * SECONDS_PER_WORK)
        child.send("advance", better, *limits)
        child.resume()
        news: Findings | None = child.wait(time_slice.must_stop)
        child.pause()
        return news

    def _checked(self, news: Findings) -> Outcome:
        program, view, found = self._program, self.view, None
        assert program
        if news.values is not None and not np.array_equal(news.values, self._last_values):
            self._last_values = news.values
            found = Candidate.counted(view, news.values, self.name)
            if found.is_model:
                self._known_cost = min(self._known_cost, found.whole_cost)
            elif program.is_trusted:
                raise ChildError("has claimed a model that is none")
            else:  # which is to be expected with such numbers, and its next may be one
                found = None
        bound = program.safe_bound(news.bound) if view.is_maxsat else 0
        is_refuted = news.is_infeasible and program.is_trusted
        if (math.inf if is_refuted else view.whole_cost(bound)) > self._known_cost:
            raise ChildError("has made a claim that a model refutes")
        refutation = Refutation("HiGHS refutes it") if is_refuted else None
        return Outcome(found=found, bound=bound, refutation=refutation, is_done=news.is_over)

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()
