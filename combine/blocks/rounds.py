"""What Li's second and third approaches share: parts that are solved to the end, round by round."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from combine.workers.executor import AnySearcher
from combine.workers.start import Start
from combine.workers.workers import Worker, Workers
from formula.check import false_clauses
from formula.values import UNSET, Values
from partition.blocks import Block
from partition.partition import Partition
from sls.table import AlgorithmChoice

_SLICE_STEPS = 2**14
# A cycling run makes thousands of rounds a second, and its record must not fill the memory.
MOST_RECORDS = 10_000
# Rounds in a row. An algorithm that propagates units can solve its part without a step, for ever.
_MOST_STEPLESS = 100


@dataclass(eq=False)
class Part:
    """A sub-formula whose searcher lives on from round to round, and keeps its flip counts."""

    block: Block
    searcher: AnySearcher | None = None
    values: Values | None = None  # its best in this round, if it got a time slice


class RoundScheme(ABC):
    def __init__(
        self,
        workers: Workers,
        partition: Partition,
        algorithms: Sequence[AlgorithmChoice],
        start: Start,
    ) -> None:
        self.workers, self.partition, self.algorithms, self.start = (
            workers,
            partition,
            algorithms,
            start,
        )
        size = partition.formula.num_variables
        self.values = np.full(size, UNSET, np.int8) if start.values is None else start.values.copy()
        self.count = 0
        self.records: list[dict[str, Any]] = []
        self._parts: list[Part] = []  # that have a searcher

    @abstractmethod
    def play_round(self) -> dict[str, Any]:
        """Move `values` on by a round, and return the round's record."""

    def run(self, most_rounds: int | None) -> Start:
        workers, size = self.workers, len(self.values)
        patience, stepless = workers.patience(size), 0
        while self.count != most_rounds and not workers.interrupted:
            before = workers.budget.total.steps
            record = self.play_round()
            steps = workers.budget.total.steps - before
            self.count += 1
            if self.count <= MOST_RECORDS:
                self.records.append(record | {"steps": steps})
            assert workers.incumbent.candidate is not None
            # A round recounts the whole formula, which is work too, however few its steps.
            patience.record(steps // workers.threads + size, workers.incumbent.candidate.cost)
            stepless = 0 if steps else stepless + 1
            is_spent = stepless == _MOST_STEPLESS or not any(w.steps_left for w in workers.each)
            if workers.incumbent.candidate.cost == 0 or is_spent or workers.gives_up(patience):
                break
        return (
            Start(workers.incumbent.candidate.values, self._flip_counts())
            if workers.incumbent.candidate
            else self.start
        )

    def conflicts(self) -> dict[str, Any]:
        """Count the false clauses in each H_i and in I, and keep `values` if they are the best."""
        partition, workers = self.partition, self.workers
        false = false_clauses(partition.formula, self.values)
        if workers.incumbent.candidate is None or len(false) < workers.incumbent.candidate.cost:
            workers.announce(self.values.copy(), len(false), self.algorithms[0].name)
        counts = np.bincount(partition.edge_blocks[false], minlength=partition.count + 1)
        if workers.budget.observer:
            workers.budget.observer.see_values(self.values, counts)
        *inside, cut = counts.tolist()
        return {"block_conflicts": inside, "cut_conflicts": cut}

    def solve(self, parts: Sequence[Part]) -> None:
        """Search the parts concurrently from `values`, each until it is solved or stalls."""
        waiting = deque(parts)
        for part in parts:
            part.values = None

        def work(worker: Worker) -> None:
            while waiting and worker.active:
                self._solve_part(worker, waiting.popleft())

        self.workers.run(work)

    def _solve_part(self, worker: Worker, part: Part) -> None:
        variables, searcher = part.block.variables, part.searcher
        if searcher is None:
            algorithm = self.algorithms[len(self._parts) % len(self.algorithms)]
            self._parts.append(part)
            start = Start(self.values, self.start.flip_counts).on(variables)
            searcher = part.searcher = worker.new_searcher(part.block.formula, algorithm, start)
            self.workers.variables_of[searcher] = variables[: part.block.owned]
        else:
            with worker.unlocked():
                searcher.restart(np.maximum(self.values[variables], 0), forget_best=True)
        patience = self.workers.patience(len(variables))
        while searcher.best_cost and worker.active and not patience.stalled:
            patience.record(worker.advance(searcher, _SLICE_STEPS), searcher.best_cost)
        part.values = searcher.best()

    def _flip_counts(self) -> Any:
        given = self.start.flip_counts
        before = np.zeros(len(self.values), np.int64) if given is None else given
        counts = before.copy()
        for part in self._parts:
            if part.searcher is not None:
                variables = part.block.variables
                counts[variables] += part.searcher.flip_counts() - before[variables]
        return counts
