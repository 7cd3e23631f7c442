"""Methods take turns on all the threads, and share every better model at once.

A method that has improved the cost of late gets most of the time.
"""

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from combine.crew.budget import SECONDS_PER_WORK
from combine.crew.crew import Best, Crew, Worker
from combine.crew.start import Start
from formula.check import cost_of, false_clauses
from formula.formula import Formula
from formula.index import formula_of, index_of
from formula.values import Values
from sls.searcher import HARD_COST
from sls_runtime.child import ChildError

_FIRST_TURN, _LONGEST_TURN = 2**18, 2**20
_HOPE_WORK = 5_000_000  # without an improvement, after which a method's share has halved
_LEAST_HOPE = 0.25
_WAIT_PER_LITERAL = 5  # about half of the work that loading it into a SAT solver takes


class Board:
    """The best model and the lower bound, in the units of `formula`. The crew's lock guards it."""

    def __init__(
        self, crew: Crew, formula: Formula, bound: int, on_bound: Callable[[int], None]
    ) -> None:
        self.crew, self.formula, self.bound, self._on_bound = crew, formula, bound, on_bound
        self.refuted_by: str | None = None

    @cached_property
    def weighted(self) -> Formula:
        """The formula with a weight on each clause, and without tautologies."""
        formula = formula_of(index_of(self.formula))
        if formula.weights is None:
            return replace(formula, weights=np.ones(formula.num_clauses, np.int64))
        return formula

    @property
    def model(self) -> Best | None:
        best = self.crew.best
        return best if best and best.cost < HARD_COST else None

    def offer(self, values: Values, finder: str | None, cost: int | None = None) -> bool:
        """Tell whether it is the new best. Without a cost, it is counted here."""
        if cost is None:
            false = false_clauses(self.formula, values)
            cost = cost_of(self.formula, false)
            cost = HARD_COST * len(false) if cost is None else cost
        if is_better := self.crew.best is None or cost < self.crew.best.cost:
            self.crew.best = Best(values, cost, finder)
            self.raise_bound(self.bound)
        return is_better

    def raise_bound(self, bound: int) -> None:
        if bound > self.bound:
            self.bound = bound
            self._on_bound(bound)
        if self.model and self.model.cost <= self.bound:
            self.crew.finish()


class Method(ABC):
    name: str
    weight = 1.0  # its share of the time, before its success counts
    is_slow_to_start = False

    def __init__(self) -> None:
        self.turn = _FIRST_TURN
        self.work = self.charged = self.improved_at = 0.0
        self.joins_at = 0.0  # what the others are charged before its first turn
        self.improvements = 0
        self.is_busy = self.is_over = False

    @abstractmethod
    def take_turn(self, worker: Worker, board: Board, work: float) -> float:
        """Work for about so long, and return how much it was. The lock is held."""

    def is_ready(self, board: Board) -> bool:
        """Tell whether a turn now would be of use."""
        return True

    @property
    def share(self) -> float:
        return self.weight * (_LEAST_HOPE + 1 / (1 + (self.work - self.improved_at) / _HOPE_WORK))

    def close(self) -> None:  # noqa: B027
        """Free what Python would not."""


class Team:
    def __init__(
        self,
        board: Board,
        methods: Sequence[Method],
        warn: Callable[[str], None],
        work: float,
    ) -> None:
        self._board, self._crew, self.methods = board, board.crew, methods
        self._warn, self._work = warn, work
        self._patience = self._crew.patience(board.formula.num_variables)
        # A start cannot be paused, and takes seconds on a large formula. Back to back, the
        # starts would use up a short run, so the methods that are going get time between them.
        for place, method in enumerate((each for each in methods if each.is_slow_to_start), 1):
            method.joins_at = place * _WAIT_PER_LITERAL * len(board.formula.literals)

    def run(self) -> Start | None:
        with contextlib.ExitStack() as stack:
            for method in self.methods:
                stack.callback(method.close)
            if not (self._board.model and self._board.model.cost <= self._board.bound):
                self._crew.run(self._take_turns)
        return Start(self._crew.best.values) if self._crew.best else None

    def _take_turns(self, worker: Worker) -> None:
        left = self._work
        while left > 0 and worker.active:
            free = [each for each in self.methods if not (each.is_busy or each.is_over)]
            free = [each for each in free if each.is_ready(self._board)]
            if not free:
                if not any(each.is_busy for each in self.methods):
                    return
                worker.rest()
                continue
            method = min(free, key=lambda each: max(each.charged, each.joins_at))
            left -= self._give_turn(worker, method, min(method.turn, left))

    def _give_turn(self, worker: Worker, method: Method, work: float) -> float:
        crew, began, improvements = self._crew, time.monotonic(), method.improvements
        method.is_busy, method.turn = True, min(2 * method.turn, _LONGEST_TURN)
        try:
            work = method.take_turn(worker, self._board, work)
        except ChildError as error:
            self._warn(f"the SAT solver of {method.name} {error}; going on without it")
            method.is_over = True
        method.is_busy = False
        spent = work if crew.budget.must_repeat else (time.monotonic() - began) / SECONDS_PER_WORK
        method.charged += spent / method.share
        method.work += spent
        if method.improvements > improvements:
            method.improved_at = method.work
        self._patience.record(spent / crew.threads, crew.best.cost if crew.best else HARD_COST)
        if crew.gives_up(self._patience):
            crew.finish()
        return max(work, 1)
