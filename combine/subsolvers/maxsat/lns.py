"""Large-neighbourhood search: blocks as large as a prover can solve in a moment."""

import math
from dataclasses import dataclass
from typing import Any, Self

from combine.incumbent import Candidate
from combine.pool.kind import Kind
from combine.pool.shares import Statistics
from combine.pool.subsolver import Context, Neighbourhoods, Outcome, Spec, Subsolver, TimeSlice
from combine.subsolvers.blocks.subsolver import WORK_TO_SET_UP, BlockSubsolver
from combine.subsolvers.maxsat.optimiser import WORK_PER_STEP, send_formula
from formula.view import View
from sls_runtime.child import Child

_FIRST_EXACT_SIZE = 100
_LEAST_EXACT_SIZE = 8
_EXACT_WORK = 500_000  # for one block
_GROWTH = 1.1  # of the size, when a block is solved
_SHRINKAGE = 0.8  # and when it is not


@dataclass(frozen=True)
class LnsSpec(Spec):
    neighbourhoods: Neighbourhoods

    @classmethod
    def as_method(cls, kind: Kind, neighbourhoods: Neighbourhoods) -> Self:
        return cls(kind, neighbourhoods)

    def build(self, context: Context) -> Subsolver:
        if context.view.formula.has_sums:
            from combine.subsolvers.highs.lns import LnsOnRows

            return LnsOnRows(self.kind, context.view, self.neighbourhoods)
        return Lns(self.kind, context.view, self.neighbourhoods)


class Lns(BlockSubsolver):
    def __init__(self, kind: Kind, view: View, neighbourhoods: Neighbourhoods) -> None:
        super().__init__(kind, view, neighbourhoods)
        self.size = self.size or _FIRST_EXACT_SIZE
        self._children: dict[int, Child] = {}  # by thread

    def run_slice(self, time_slice: TimeSlice) -> Outcome:
        if (taken := self._take_block(time_slice)) is None:
            return Outcome(is_done=True)
        (block, values, formula), worker = taken, time_slice.worker
        with worker.unlocked():
            child = self._children.get(worker.number) or Child(self.kind.served)
            self._children[worker.number] = child
            send_formula(child, formula, 0)
            child.send("advance", values, _EXACT_WORK, math.inf, False)
            reply = child.wait(time_slice.must_stop)
        if not reply or reply.best is None:
            return Outcome(time_slice.work)
        assert self.generator
        self.count += 1
        self._adapt(len(block), reply.bound == reply.cost)
        work = reply.work + WORK_TO_SET_UP + len(formula.literals)
        worker.spend(work / WORK_PER_STEP)
        # The block's bound is one of the whole formula only if no variable was held.
        bound = reply.bound if len(block) == self.generator.variables else 0
        return Outcome(
            work, found=Candidate(self.view, reply.best, 0, self.name), block=block, bound=bound
        )

    def _adapt(self, variables: int, is_solved: bool) -> None:
        """Blocks of quite another size say nothing about this one."""
        is_telling = 2 * variables >= self.size if is_solved else variables <= 2 * self.size
        if is_telling and not self.neighbourhoods.size:
            self.size = max(self.size * (_GROWTH if is_solved else _SHRINKAGE), _LEAST_EXACT_SIZE)

    def report(self, statistics: Statistics) -> dict[str, Any]:
        return {"neighbourhoods": self.count}

    def close(self) -> None:
        while self._children:
            self._children.popitem()[1].close()
