"""FeinInit (Li 3.4, algorithms 9 and 10): solve the blocks, ignoring the cut, and merge them."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from combine.workers.budget import Patience
from combine.workers.executor import AnySearcher
from combine.workers.start import Start
from combine.workers.workers import Worker, Workers
from formula.formula import Formula
from formula.values import UNSET
from partition.blocks import Splitter
from partition.partition import Partition
from sls.table import AlgorithmChoice
from sls_runtime.arrays import Ints

Chooser: TypeAlias = Callable[[Formula], Sequence[AlgorithmChoice]]  # for a block's formula

_LEAST_TURN = 2**12  # steps of one of a block's own algorithms


@dataclass(eq=False)
class _Block:
    number: int
    variables: Ints
    patience: Patience
    best_cost: int  # every clause counts as false until a searcher says otherwise
    searched: bool = False
    closed: bool = False  # solved, or given up
    busy: int = 0  # threads that are on it now
    formula: Formula | None = None
    algorithms: Sequence[AlgorithmChoice] = ()  # its own, which take turns
    searchers_made: int = 0
    leader: AnySearcher | None = None
    waiting: list[AnySearcher] = field(default_factory=list)


class FeinInit:
    """Threads take the open block that has the fewest of them.

    So each starts on a block of its own, and one that finishes helps with another, by racing on
    it from the same start with a searcher of its own. Blocks that outnumber the threads get
    time slices, so that an unsatisfiable one does not keep the others from their share.

    The `algorithms` are dealt to the searchers, unless `choose` gives each block its own.
    """

    def __init__(
        self,
        workers: Workers,
        partition: Partition,
        algorithms: Sequence[AlgorithmChoice],
        start: Start,
        choose: Chooser | None = None,
    ) -> None:
        self.workers, self.algorithms, self.start = workers, algorithms, start
        self.choose = choose
        self.splitter = Splitter(partition)
        size = partition.formula.num_variables
        self.values = np.full(size, UNSET, np.int8) if start.values is None else start.values.copy()
        self.flip_counts = np.zeros(size, np.int64)
        if start.flip_counts is not None:
            self.flip_counts[:] = start.flip_counts
        self.blocks = [
            _Block(
                number, variables, workers.patience(len(variables)), len(partition.inside[number])
            )
            for number, variables in enumerate(partition.variables)
        ]
        self.open = {block.number: block for block in self.blocks if len(block.variables)}
        self.idle = deque(self.open.values())  # the open blocks that no thread is on, in turn
        self.cost = sum(block.best_cost for block in self.blocks)
        self.searchers_made = 0

    def run(self) -> Start:
        self.workers.run(self.work)
        for block in list(self.open.values()):
            self.close(block)
        return Start(self.values, self.flip_counts)

    def work(self, worker: Worker) -> None:
        while self.open and worker.wanted:
            # With no step to spend, a block is still given its algorithm's start.
            if not worker.active and (not self.idle or self.idle[0].searched):
                return
            if self.idle:
                block = self.idle.popleft()
            else:  # the open blocks are no more than the threads
                block = min(self.open.values(), key=lambda each: (each.busy, each.patience.steps))
            block.busy += 1
            self.run_slice(worker, block)
            block.busy -= 1
            if not (block.busy or block.closed):
                self.idle.append(block)

    def run_slice(self, worker: Worker, block: _Block) -> None:
        searcher = self.next_searcher(worker, block)
        length = int(
            min(self.workers.executor.slice_steps, worker.steps_left / max(len(self.open), 1) + 1)
        )
        if block.algorithms:
            length = min(length, max(_LEAST_TURN, len(block.variables)))
        steps = worker.advance(searcher, length, needless=lambda: block.closed)
        if block.closed:
            return
        if searcher.best_cost < block.best_cost or not block.searched:
            self.cost += searcher.best_cost - block.best_cost
            block.best_cost, block.searched, block.leader = searcher.best_cost, True, searcher
            self.values[block.variables] = searcher.best()
            self.workers.announce(self.values, self.cost)
        block.patience.record(steps / block.busy, block.best_cost)
        block.waiting.append(searcher)
        if block.best_cost == 0 or self.workers.gives_up(block.patience):
            self.close(block)

    def next_searcher(self, worker: Worker, block: _Block) -> AnySearcher:
        if not block.waiting or block.searchers_made < len(block.algorithms):
            return self.new_searcher(worker, block)
        return block.waiting.pop(0 if block.algorithms else -1)

    def new_searcher(self, worker: Worker, block: _Block) -> AnySearcher:
        algorithm = self.algorithms[self.searchers_made % len(self.algorithms)]
        self.searchers_made += 1
        if block.formula is None:
            with worker.unlocked():
                made = self.splitter.alone(block.number).formula
                chosen = self.choose(made) if self.choose else ()
            block.formula, block.algorithms = block.formula or made, chosen
        if block.algorithms:
            algorithm = block.algorithms[block.searchers_made % len(block.algorithms)]
        block.searchers_made += 1
        searcher = worker.new_searcher(block.formula, algorithm, self.start.on(block.variables))
        self.workers.variables_of[searcher] = block.variables
        return searcher

    def close(self, block: _Block) -> None:
        """Take the flip counts of the block's best searcher, and free its memory."""
        if block.leader:
            self.flip_counts[block.variables] = block.leader.flip_counts()
        block.closed, block.formula, block.leader, block.waiting = True, None, None, []
        del self.open[block.number]
