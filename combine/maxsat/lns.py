"""Large-neighbourhood search: hold all but a few variables, and optimise those exactly.

Neighbourhoods that share no clause are optimised at once, and their gains add up.
"""

import numpy as np

from combine.crew.crew import Crew, Worker
from combine.maxsat.helper import PROVER, Helper
from combine.maxsat.methods import WORK_PER_STEP
from combine.maxsat.neighbourhoods import at_random, clauses_of, grown, of_partition
from combine.maxsat.team import Board, Method
from formula.check import cost_of, false_clauses
from formula.formula import Formula
from formula.index import count_occurring, degrees, index_of
from formula.values import UNSET, Values
from sls_runtime.arrays import Ints, starts_of

_FIRST_SIZE, _LEAST_SIZE = 100, 8
_WORK = 500_000  # for one neighbourhood
# A neighbourhood grows while it is solved, and shrinks faster when it is not.
_GROWTH, _SHRINKAGE = 1.1, 0.8
_LOOKED_AT = 8  # waiting neighbourhoods, in search of an independent one
_WORK_TO_SET_UP = 10_000


class Neighbourhoods:
    """What the threads share. The crew's lock guards it."""

    def __init__(self, crew: Crew, kind: str, size: int | None, first: list[Ints]) -> None:
        self._kind, self._waiting, self._is_fixed = kind, first, size is not None
        self._random = np.random.default_rng(crew.seed())
        self.size: float = size or _FIRST_SIZE
        self._drawn_size: float = self.size
        self.values: Values = np.empty(0, np.int8)  # a best model, which also moves sideways
        self.cost: int | None = None
        self.taken: dict[int, Ints] = {}  # the clauses that each thread works on
        self.count = 0

    def catch_up(self, board: Board) -> None:
        assert board.model
        if self.cost is None or board.model.cost < self.cost:
            self.values, self.cost = board.model.values, board.model.cost

    def take(self, worker: Worker, board: Board) -> tuple[Ints, Ints]:
        """Return variables and their clauses, if possible none that another thread has."""
        formula = board.weighted
        if not self._drawn_size / 2 <= self.size <= 2 * self._drawn_size:
            self._waiting = []
        while not self._waiting:
            self._drawn_size = self.size
            random, size = self._random.spawn(1)[0], int(self.size)
            with worker.apart():
                self._waiting = self._drawn(formula, size, random, board)
        best: tuple[int, int, Ints] | None = None
        for place in range(max(len(self._waiting) - _LOOKED_AT, 0), len(self._waiting))[::-1]:
            clauses = clauses_of(index_of(formula), self._waiting[place])
            shared = sum(int(np.isin(clauses, other).sum()) for other in self.taken.values())
            if best is None or shared < best[0]:
                best = shared, place, clauses
            if not shared:
                break
        assert best
        self.taken[worker.number] = best[2]
        return self._waiting.pop(best[1]), best[2]

    def _drawn(
        self, formula: Formula, size: int, random: np.random.Generator, board: Board
    ) -> list[Ints]:
        if self._kind == "grown" and size < count_occurring(index_of(formula)):
            return grown(formula, size, random, self.values)
        if self._kind == "partition" and size < count_occurring(index_of(formula)):
            return of_partition(formula, size, random, board.crew.budget.halt)
        return at_random(formula, size, random)

    def adapt(self, variables: int, is_solved: bool) -> None:
        """Blocks that were drawn at another size say nothing about this one."""
        is_telling = 2 * variables >= self.size if is_solved else variables <= 2 * self.size
        if is_telling and not self._is_fixed:
            self.size = max(self.size * (_GROWTH if is_solved else _SHRINKAGE), _LEAST_SIZE)


def _remainder(part: Formula, variables: Ints, values: Values) -> Formula:
    """Return what the held variables leave of the clauses, renumbered onto the free ones."""
    names = np.zeros(len(values), np.int32)
    names[variables] = np.arange(1, len(variables) + 1)
    rest = part.select(false_clauses(part, np.where(names > 0, np.int8(UNSET), values)))
    literals = names[np.abs(rest.literals) - 1] * np.sign(rest.literals)
    starts = starts_of(literals != 0)[rest.starts]
    return Formula(len(variables), literals[literals != 0], starts, rest.weights)


class Lns(Method):
    name = "lns"
    is_slow_to_start = True

    def __init__(self, crew: Crew, shared: Neighbourhoods) -> None:
        super().__init__()
        self._helper, self._shared = Helper(PROVER, crew), shared

    def is_ready(self, board: Board) -> bool:
        return board.model is not None  # another method has to find the first

    def take_turn(self, worker: Worker, board: Board, work: float) -> float:
        shared = self._shared
        shared.catch_up(board)
        variables, clauses = shared.take(worker, board)
        values, formula = shared.values, board.weighted
        with worker.apart():
            part = formula.select(clauses)
            problem = _remainder(part, variables, values)
            is_loaded = self._helper.load(problem, 0)
            reply = is_loaded and self._helper.advance(values[variables], _WORK, False)
        del shared.taken[worker.number]
        if not reply or reply.best is None:
            return work
        shared.count += 1
        shared.adapt(len(variables), reply.bound == reply.cost)
        self._merge(board, part, variables, reply.best)
        index = index_of(formula)
        if degrees(index)[variables].sum() == len(index.literals):  # nothing was held
            board.raise_bound(reply.bound)
        spent = reply.work + _WORK_TO_SET_UP + len(part.literals)
        worker.spend(spent / WORK_PER_STEP)
        return spent

    def _merge(self, board: Board, part: Formula, variables: Ints, found: Values) -> None:
        """The model may have changed meanwhile, so the gain is counted against it as it is now."""
        shared = self._shared
        shared.catch_up(board)
        values = shared.values.copy()
        values[variables] = found
        old, new = (cost_of(part, false_clauses(part, each)) for each in (shared.values, values))
        assert old is not None and shared.cost is not None
        if new is not None and new <= old:
            shared.values, shared.cost = values, shared.cost + new - old
            self.improvements += board.offer(values, self.name, shared.cost)

    def close(self) -> None:
        self._helper.close()
