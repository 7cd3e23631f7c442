"""FeinInit (Li 3.4, algorithms 9 and 10): solve the blocks, ignoring the cut, and merge them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from combine.budget import Patience
from combine.crew import Best, Crew, Worker
from combine.start import Start
from formula.arrays import UNSET, Ints
from formula.index import Index, build_index
from partition.blocks import Splitter
from partition.partition import Partition
from sls.algorithms import AlgorithmChoice
from sls.searcher import Searcher

# Long enough to repay bringing a block into the cache.
_TURN_STEPS = 2**16


@dataclass(eq=False)
class _Block:
    number: int
    variables: Ints
    patience: Patience
    best_cost: int  # every clause counts as false until a searcher says otherwise
    searched: bool = False
    closed: bool = False  # solved, or given up
    busy: int = 0  # threads that are on it now
    index: Index | None = None
    waiting: list[Searcher] = field(default_factory=list)


class FeinInit:
    """Threads take the open block that has the fewest of them.

    So each starts on a block of its own, and one that finishes helps with another, by racing on
    it from the same start with a searcher of its own. Blocks that outnumber the threads take
    turns, so that an unsatisfiable one does not keep the others from their share.
    """

    def __init__(
        self, crew: Crew, partition: Partition, algorithms: Sequence[AlgorithmChoice], start: Start
    ) -> None:
        self.crew, self.algorithms, self.start = crew, algorithms, start
        self.splitter = Splitter(partition)
        size = partition.formula.num_variables
        self.values = np.full(size, UNSET, np.int8) if start.values is None else start.values.copy()
        self.flip_counts = np.zeros(size, np.int64)
        if start.flip_counts is not None:
            self.flip_counts[:] = start.flip_counts
        self.blocks = [
            _Block(number, variables, crew.patience(len(variables)), len(partition.inside[number]))
            for number, variables in enumerate(partition.variables)
        ]
        self.open = [block for block in self.blocks if len(block.variables)]
        self.cost = sum(block.best_cost for block in self.blocks)
        self.hired = 0

    def run(self) -> Start:
        self.crew.run(self.work)
        return Start(self.values, self.flip_counts)

    def work(self, worker: Worker) -> None:
        while self.open and worker.wanted:
            block = min(self.open, key=lambda block: (block.busy, block.patience.steps))
            if not worker.active:
                # With no step to spend, a block is still given its algorithm's start.
                fresh = [block for block in self.open if not (block.searched or block.busy)]
                if not fresh:
                    return
                block = fresh[0]
            block.busy += 1
            self.take_turn(worker, block)
            block.busy -= 1

    def take_turn(self, worker: Worker, block: _Block) -> None:
        searcher = block.waiting.pop() if block.waiting else self.hire(worker, block)
        turn = int(min(_TURN_STEPS, worker.steps_left / max(len(self.open), 1) + 1))
        steps = worker.advance(searcher, turn, needless=lambda: block.closed)
        if block.closed:
            return
        if searcher.best_cost < block.best_cost or not block.searched:
            self.cost += searcher.best_cost - block.best_cost
            block.best_cost, block.searched = searcher.best_cost, True
            self.values[block.variables] = searcher.best()
            self.crew.best = Best(self.values, self.cost)
        if searcher.best_cost == block.best_cost:
            self.flip_counts[block.variables] = searcher.flip_counts()
        block.patience.record(steps // block.busy, block.best_cost)
        block.waiting.append(searcher)
        if block.best_cost == 0 or self.crew.gives_up(block.patience):
            block.closed, block.index, block.waiting = True, None, []
            self.open.remove(block)

    def hire(self, worker: Worker, block: _Block) -> Searcher:
        algorithm = self.algorithms[self.hired % len(self.algorithms)]
        self.hired += 1
        index = block.index
        if index is None:
            with worker.apart():
                index = build_index(self.splitter.alone(block.number).formula)
            block.index = index
        return worker.hire(index, algorithm, self.start.on(block.variables))
