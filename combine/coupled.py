"""Coupled search: every block searches its own part of one shared assignment.

A block holds its clauses and the cut clauses that touch it; other blocks' variables in them are
ghosts. A slice starts by catching up with the ghosts' published values and ends by publishing.
Short slices keep the dynamics of one search on the whole formula, while each thread works on
arrays that are small enough for its cache.

The search ends when no block is being searched, none has a false clause, and none has a ghost
that changed since it last looked. All blocks then see the same assignment, and every clause lies
in some block: so that assignment is a model.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from combine.board import new_board, publish
from combine.crew import Best, Crew, Worker
from combine.start import Start
from formula.arrays import Ints
from formula.index import build_index
from partition.blocks import Block, Splitter
from partition.partition import Partition
from sls.algorithms import AlgorithmChoice
from sls.searcher import Searcher

# A slice should repay bringing its block into the cache, and yet leave the ghosts fresh.
_SLICE_PER_VARIABLE = 4
_SLICE_STEPS = (1000, 50_000)
# Passing a clause to a ghost's owner is free while slices are full, but near the end each pass
# costs an exchange. So a block that finished its last slice early counts this many more breaks
# against a ghost. On 100 communities that saves most exchanges, and costs no flips.
_RELUCTANCE = 7
_FEW_FALSE_CLAUSES = 8
_BRIEF_STEPS = 500
_NO_BREAKS = np.empty(0, np.int32)


@dataclass(eq=False)
class _Member:
    number: int
    block: Block
    boundary: Ints  # the local numbers of its own variables in the cut
    searcher: Searcher
    cost: int  # at the end of its last slice
    is_struggling: bool = True  # it used all of that slice


class Coupled:
    def __init__(
        self,
        crew: Crew,
        partition: Partition,
        algorithms: Sequence[AlgorithmChoice],
        start: Start,
        slice_steps: int | None = None,
    ) -> None:
        self.crew, self.partition, self.algorithms, self.start = crew, partition, algorithms, start
        self.slice_steps = slice_steps
        self.patience = crew.patience(partition.formula.num_variables)
        self.members: list[_Member] = []
        self.exchanges = 0

    def run(self) -> Start:
        self._hire_all()
        if len(self.members) < self.partition.count:
            return self.start
        self.members.sort(key=lambda member: member.number)
        size = self.partition.formula.num_variables
        self.board = new_board(size, [member.block.ghosts for member in self.members])
        for member in self.members:
            self._publish(member)
        self.free = deque(self.members)
        self.cost = sum(member.cost for member in self.members)
        self.crew.best = Best(self.board.values.copy(), self.partition.formula.num_clauses + 1)
        self.crew.run(self._work)
        flip_counts = np.zeros(size, np.int64)
        for member in self.members:
            block = member.block
            flip_counts[block.variables[: block.owned]] = member.searcher.flip_counts()[
                : block.owned
            ]
        return Start(self.crew.best.values, flip_counts)

    def _hire_all(self) -> None:
        splitter, numbers = Splitter(self.partition), deque(range(self.partition.count))
        on_cut = np.zeros(self.partition.formula.num_variables, bool)
        on_cut[self.partition.boundary] = True

        def hire(worker: Worker) -> None:
            while numbers and worker.wanted:
                number = numbers.popleft()
                algorithm, seed = self.algorithms[number % len(self.algorithms)], worker.next_seed()
                with worker.apart():
                    block = splitter.with_cut(number)
                    index = build_index(block.formula, ghosts=len(block.ghosts))
                    start = self.start.on(block.variables)
                    searcher = Searcher(index, algorithm, seed, start.values, start.flip_counts)
                boundary = np.flatnonzero(on_cut[block.variables[: block.owned]])
                self.members.append(_Member(number, block, boundary, searcher, searcher.cost))

        self.crew.run(hire)

    def _work(self, worker: Worker) -> None:
        while worker.wanted:
            # Without steps left a thread can still look at news, which may complete a model.
            if member := self._next_with_work(can_search=worker.active):
                self._take_slice(worker, member)
            elif worker.active:
                worker.rest()
            else:
                return

    def _next_with_work(self, can_search: bool) -> _Member | None:
        """Take the block that has waited longest among those that have something to do."""
        for _ in range(len(self.free)):
            member = self.free.popleft()
            if self.board.stale[member.number] or (member.cost and can_search):
                return member
            self.free.append(member)
        return None

    def _take_slice(self, worker: Worker, member: _Member) -> None:
        board, searcher, ghosts = self.board, member.searcher, member.block.ghosts
        board.stale[member.number] = False
        reluctance = 0 if member.is_struggling else _RELUCTANCE
        searcher.follow(board.values.take(ghosts), board.break_counts.take(ghosts) + reluctance)
        steps = self._search(worker, member)
        member.is_struggling = steps >= self._slice_of(member, worker)
        if steps:
            self._publish(member)
        self.cost += searcher.cost - member.cost
        member.cost = searcher.cost
        self.free.append(member)
        self.exchanges += 1
        self._take_stock(steps, searcher.algorithm.name)

    def _search(self, worker: Worker, member: _Member) -> int:
        searcher, steps, made = member.searcher, self._slice_of(member, worker), 0
        # Near the end most slices are over in microseconds, and waking a thread takes longer.
        if searcher.cost <= _FEW_FALSE_CLAUSES:
            brief = min(steps, _BRIEF_STEPS)
            made = worker.advance_briefly(searcher, brief)
            if made < brief:
                return made
        return made + worker.advance(searcher, steps - made)

    def _slice_of(self, member: _Member, worker: Worker) -> int:
        shortest, longest = _SLICE_STEPS
        steps = self.slice_steps or min(
            max(_SLICE_PER_VARIABLE * member.block.owned, shortest), longest
        )
        return int(min(steps, worker.steps_left / len(self.members) + shortest))

    def _publish(self, member: _Member) -> None:
        searcher, block = member.searcher, member.block
        breaks = searcher.method.break_counts
        own = block.variables[: block.owned]
        publish(
            self.board,
            own,
            member.boundary,
            searcher.walk.values,
            _NO_BREAKS if breaks is None else breaks,
        )

    def _take_stock(self, steps: int, algorithm: str) -> None:
        crew = self.crew
        is_model = (
            self.cost == 0 and len(self.free) == len(self.members) and not self.board.stale.any()
        )
        # Short of that, the blocks' costs are an estimate: their views of the cut may differ.
        cost = 0 if is_model else max(self.cost, 1)
        if crew.best is None or cost < crew.best.cost:
            crew.best = Best(self.board.values.copy(), cost, algorithm)
        self.patience.record(steps // crew.threads + 1, crew.best.cost)
        if is_model or crew.gives_up(self.patience):
            crew.finish()
