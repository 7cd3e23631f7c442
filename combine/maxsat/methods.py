"""The team's local search, and its two uses of a SAT solver on the whole formula."""

import math

from combine.crew.crew import Best, Crew, Worker
from combine.crew.executor import AnySearcher
from combine.crew.start import Start
from combine.maxsat.helper import IMPROVER, PROVER, Helper
from combine.maxsat.team import Board, Method
from combine.whole.schedule import step_work
from sls.algorithms import AlgorithmChoice

WORK_PER_STEP = 4  # what a SAT solver's work counts as, against a limit on steps


class Search(Method):
    def __init__(self, algorithm: AlgorithmChoice, start: Start) -> None:
        super().__init__()
        self.name, self._algorithm, self._start = algorithm.name, algorithm, start
        self._searcher: AnySearcher | None = None
        self._step_work = 1.0

    def take_turn(self, worker: Worker, board: Board, work: float) -> float:
        searcher = self._searcher
        if searcher is None:
            searcher = worker.new_searcher(board.formula, self._algorithm, self._start)
            self._searcher, self._step_work = searcher, step_work(self._algorithm, board.formula)
        elif (model := board.model) and model.cost < searcher.best_cost:
            with worker.apart():
                searcher.restart(model.values)
        self.is_over = not worker.advance(searcher, math.ceil(work / self._step_work))
        if board.crew.best is None or searcher.best_cost < board.crew.best.cost:
            self.improvements += board.offer(searcher.best(), self.name, searcher.best_cost)
        return work


class _InChild(Method):
    is_slow_to_start = True

    def __init__(self, served: str, crew: Crew) -> None:
        super().__init__()
        self._helper = Helper(served, crew)
        self._is_loaded = False
        self._sent: Best | None = None

    def take_turn(self, worker: Worker, board: Board, work: float) -> float:
        news, self._sent = None if board.model is self._sent else board.model, board.model
        values = news.values if news else None
        formula, seed = board.weighted, int(worker.next_seed().generate_state(1)[0])
        work = min(work, worker.steps_left * WORK_PER_STEP)
        with worker.apart():
            self._is_loaded = self._is_loaded or self._helper.load(formula, seed)
            reply = self._is_loaded and self._helper.advance(values, work, True)
        if not reply:
            return work
        worker.spend(reply.work / WORK_PER_STEP)
        self.is_over = reply.is_over
        if reply.is_refuted:
            board.refuted_by = self.name
            board.crew.finish()
            return reply.work
        if reply.best is not None and (board.model is None or reply.cost < board.model.cost):
            self.improvements += board.offer(reply.best, self.name)
        board.raise_bound(reply.bound)
        return reply.work

    def close(self) -> None:
        self._helper.close()


class Improve(_InChild):
    name = "improve"

    def __init__(self, crew: Crew) -> None:
        super().__init__(IMPROVER, crew)


class Prove(_InChild):
    name = "prove"

    def __init__(self, crew: Crew) -> None:
        super().__init__(PROVER, crew)
        self.weight = 1.0 if crew.threads == 1 else 2.0
