"""Large-neighbourhood search: hold all but a few variables, and optimise those exactly.

Neighbourhoods that share no clause are optimised at once, and their gains add up.
"""

import math

import numpy as np

from combine.crew.incumbent import Claim
from combine.maxsat.neighbourhoods import at_random, clauses_of, grown, of_partition
from combine.members.member import Member, Outcome, Turn
from combine.members.optimiser import WORK_PER_STEP, send_formula
from combine.members.table import Kind
from formula.check import cost_of, false_clauses
from formula.formula import Formula
from formula.index import count_occurring, degrees, index_of
from formula.values import UNSET, Values
from formula.view import View
from sls_runtime.arrays import Ints, starts_of
from sls_runtime.child import Child

_FIRST_SIZE, _LEAST_SIZE = 100, 8
_WORK = 500_000  # for one neighbourhood
# A neighbourhood grows while it is solved, and shrinks faster when it is not.
_GROWTH, _SHRINKAGE = 1.1, 0.8
_LOOKED_AT = 8  # waiting neighbourhoods, in search of an independent one
_WORK_TO_SET_UP = 10_000


def _remainder(part: Formula, variables: Ints, values: Values) -> Formula:
    """Return what the held variables leave of the clauses, renumbered onto the free ones."""
    names = np.zeros(len(values), np.int32)
    names[variables] = np.arange(1, len(variables) + 1)
    rest = part.select(false_clauses(part, np.where(names > 0, np.int8(UNSET), values)))
    literals = names[np.abs(rest.literals) - 1] * np.sign(rest.literals)
    starts = starts_of(literals != 0)[rest.starts]
    return Formula(len(variables), literals[literals != 0], starts, rest.weights)


class Lns(Member):
    def __init__(self, kind: Kind, view: View, way: str, size: int | None, first: list[Ints]):
        super().__init__(kind, view)
        self._way, self._waiting, self._is_fixed = way, first, size is not None
        self._size = self._drawn_size = float(size or _FIRST_SIZE)
        self._taken: dict[int, Ints] = {}  # the clauses that each thread works on
        self._children: dict[int, Child] = {}  # by thread
        self.count = 0

    def take_turn(self, turn: Turn) -> Outcome:
        worker, formula = turn.worker, self.view.weighted
        variables, clauses = self._take(turn)
        assert turn.model
        values = turn.model.values
        with worker.apart():
            part = formula.select(clauses)
            child = self._children.get(worker.number) or Child(self.kind.backend)
            self._children[worker.number] = child
            send_formula(child, _remainder(part, variables, values), 0)
            child.send("advance", values[variables], _WORK, math.inf, False)
            reply = child.wait(turn.must_stop)
        del self._taken[worker.number]
        if not reply or reply.best is None:
            return Outcome(turn.work)
        self.count += 1
        self._adapt(len(variables), reply.bound == reply.cost)
        work = reply.work + _WORK_TO_SET_UP + len(part.literals)
        worker.spend(work / WORK_PER_STEP)
        holds_nothing = degrees(index_of(formula))[variables].sum() == len(formula.literals)
        merged = self._merged(turn.model, part, variables, reply.best)
        return Outcome(work, found=merged, bound=reply.bound if holds_nothing else 0)

    def _take(self, turn: Turn) -> tuple[Ints, Ints]:
        """Return variables and their clauses, if possible none that another thread has."""
        if not self._drawn_size / 2 <= self._size <= 2 * self._drawn_size:
            self._waiting = []
        while not self._waiting:
            self._drawn_size = self._size
            self._waiting = self._drawn(turn, int(self._size))
        best: tuple[int, int, Ints] | None = None
        for place in range(max(len(self._waiting) - _LOOKED_AT, 0), len(self._waiting))[::-1]:
            clauses = clauses_of(index_of(self.view.weighted), self._waiting[place])
            shared = sum(int(np.isin(clauses, other).sum()) for other in self._taken.values())
            if best is None or shared < best[0]:
                best = shared, place, clauses
            if not shared:
                break
        assert best
        self._taken[turn.worker.number] = best[2]
        return self._waiting.pop(best[1]), best[2]

    def _drawn(self, turn: Turn, size: int) -> list[Ints]:
        formula, model = self.view.weighted, turn.model
        random = np.random.default_rng(turn.worker.next_seed())
        with turn.worker.apart():
            if self._way == "random" or size >= count_occurring(index_of(formula)):
                return at_random(formula, size, random)
            if self._way == "grown" and model:
                return grown(formula, size, random, model.values)
            return of_partition(formula, size, random, turn.worker.crew.budget.halt)

    def _adapt(self, variables: int, is_solved: bool) -> None:
        """Blocks that were drawn at another size say nothing about this one."""
        is_telling = 2 * variables >= self._size if is_solved else variables <= 2 * self._size
        if is_telling and not self._is_fixed:
            self._size = max(self._size * (_GROWTH if is_solved else _SHRINKAGE), _LEAST_SIZE)

    def _merged(self, model: Claim, part: Formula, variables: Ints, found: Values) -> Claim | None:
        """The model may have changed meanwhile, so the gain is counted against it as it is now."""
        values = model.values.copy()
        values[variables] = found
        old, new = (cost_of(part, false_clauses(part, each)) for each in (model.values, values))
        assert old is not None
        return None if new is None else Claim(values, model.cost + new - old, self.name)

    def close(self) -> None:
        while self._children:
            self._children.popitem()[1].close()
