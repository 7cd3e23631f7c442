"""A MaxSAT method on top of a SAT solver, in a child process."""

import math

from combine.crew.incumbent import Claim, Refutation
from combine.maxsat.messages import PackedFormula, Reply
from combine.members.member import Member, Outcome, Turn
from combine.members.table import Kind
from formula.formula import Formula
from formula.view import View
from sls_runtime.child import Child

WORK_PER_STEP = 4  # what a SAT solver's work counts as, against a limit on steps


def send_formula(child: Child, formula: Formula, seed: int) -> None:
    assert formula.weights is not None
    packed = PackedFormula(formula.num_variables, formula.literals, formula.starts, formula.weights)
    child.send("load", packed, seed)


class Optimiser(Member):
    def __init__(self, kind: Kind, view: View) -> None:
        super().__init__(kind, view)
        self._child: Child | None = None
        self._sent: Claim | None = None

    def take_turn(self, turn: Turn) -> Outcome:
        worker, model = turn.worker, turn.model
        news, self._sent = model.values if model and model is not self._sent else None, model
        seed = int(worker.next_seed().generate_state(1)[0])
        work = min(turn.work, worker.steps_left * WORK_PER_STEP)
        limits = (work, math.inf) if turn.is_counted else (math.inf, max(turn.seconds_left, 1e-3))
        with worker.apart():
            if self._child is None:
                self._child = Child(self.kind.backend)
                send_formula(self._child, self.view.weighted, seed)
            self._child.send("advance", news, *limits, True)
            reply: Reply | None = self._child.wait(turn.must_stop)
        if reply is None:
            return Outcome(work, is_done=True)
        worker.spend(reply.work / WORK_PER_STEP)
        if reply.is_refuted:
            return Outcome(reply.work, refutation=Refutation("Glucose refutes the hard clauses"))
        found = None if reply.best is None else Claim(reply.best, reply.cost, self.name)
        return Outcome(reply.work, found=found, bound=reply.bound, is_done=reply.is_over)

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()
