"""A MaxSAT method on top of a SAT solver, in a child process."""

import math

from combine.incumbent import Candidate, Refutation
from combine.pool.kind import Kind
from combine.pool.subsolver import Context, Outcome, Spec, Subsolver, TimeSlice
from combine.subsolvers.maxsat.messages import PackedFormula, Reply
from formula.formula import Formula
from formula.view import View
from sls_runtime.child import Child

WORK_PER_STEP = 4  # what a SAT solver's work counts as, against a limit on steps
# A prover's work before it is judged by its gains, if it has no bound by then. On a feature model
# of 200 000 literals, the first bound came after 25 for each.
_STARTING_WORK_PER_LITERAL = 40


def send_formula(child: Child, formula: Formula, seed: int, *more: object) -> None:
    assert formula.weights is not None
    packed = PackedFormula(formula.num_variables, formula.literals, formula.starts, formula.weights)
    child.send("load", packed, seed, *more)


class ImproveSpec(Spec):
    def build(self, context: Context) -> "Optimiser":
        return Optimiser(self.kind, context.view)


class ProveSpec(Spec):
    def build(self, context: Context) -> "ComponentOptimiser":
        return ComponentOptimiser(self.kind, context.view)


class Optimiser(Subsolver):
    def __init__(self, kind: Kind, view: View) -> None:
        super().__init__(kind, view)
        self._child: Child | None = None
        self._sent: Candidate | None = None

    def run_slice(self, time_slice: TimeSlice) -> Outcome:
        worker, model = time_slice.worker, time_slice.model
        news = model.values_in(self.view) if model and model is not self._sent else None
        self._sent = model
        seed = int(worker.next_seed().generate_state(1)[0])
        work = max(min(time_slice.work, worker.steps_left * WORK_PER_STEP), 1)
        limits = (
            (work, math.inf)
            if time_slice.is_counted
            else (math.inf, max(time_slice.seconds_left, 1e-3))
        )
        to_load, to_advance = self._more_arguments(time_slice)
        with worker.unlocked():
            if self._child is None:
                self._child = Child(self.kind.served)
                send_formula(self._child, self.view.weighted, seed, *to_load)
            self._child.send("advance", news, *limits, True, *to_advance)
            reply: Reply | None = self._child.wait(time_slice.must_stop)
        if reply is None:
            return Outcome(work, is_done=True)
        worker.spend(reply.work / WORK_PER_STEP)
        if reply.is_refuted:
            return Outcome(reply.work, refutation=Refutation("Glucose refutes the hard clauses"))
        found = (
            None if reply.best is None else Candidate(self.view, reply.best, reply.cost, self.name)
        )
        return Outcome(
            reply.work,
            found=found,
            bound=reply.bound,
            part_bounds=reply.part_bounds,
            is_done=reply.is_over,
        )

    def _more_arguments(self, time_slice: TimeSlice) -> tuple[tuple[object, ...], ...]:
        """Return those for the child's `load`, and those for its `advance`."""
        return (), ()

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()


class ComponentOptimiser(Optimiser):
    """It leaves the parts that any subsolver has solved."""

    def __init__(self, kind: Kind, view: View) -> None:
        super().__init__(kind, view)
        self.is_starting = True
        self._starting_work: float = _STARTING_WORK_PER_LITERAL * len(view.formula.literals)

    def run_slice(self, time_slice: TimeSlice) -> Outcome:
        outcome = super().run_slice(time_slice)
        self._starting_work -= outcome.work
        self.is_starting &= self._starting_work > 0 and not outcome.bound
        return outcome

    def _more_arguments(self, time_slice: TimeSlice) -> tuple[tuple[object, ...], ...]:
        components, model = time_slice.components_of(self.view), time_slice.model
        is_solved = components.is_solved(model.values_in(self.view)) if model else None
        return (components.part_of,), (is_solved,)
