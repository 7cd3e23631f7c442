"""Coupled search: every block searches its own part of one shared assignment.

A block holds its clauses and the cut clauses that touch it; other blocks' variables in them are
ghosts. A slice starts by catching up with the ghosts' published values and ends by publishing.
Short slices keep the dynamics of one search on the whole formula, while each thread works on
arrays that are small enough for its cache.

The search ends when no block is being searched, none has a false clause, and none has a ghost
that changed since it last looked. All blocks then see the same assignment, and every clause lies
in some block: so that assignment is a model.
"""

import itertools
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

import combine.blocks.relief as relief
from combine.blocks.board import look_up, new_board, publish
from combine.workers.start import Start
from combine.workers.workers import Worker, Workers
from formula.check import false_clauses
from formula.index import build_index
from formula.values import Values
from partition.blocks import Block, Splitter
from partition.partition import Partition
from sls.families.scores import Scores
from sls.searcher import Searcher
from sls.table import AlgorithmChoice
from sls_runtime.arrays import Ints

# Stale ghosts cost flips: near the threshold, with a cut of 1%, slices of 50 000 steps need twice
# as many as slices of 2 000. So a slice visits each false clause only a few times, and is longer
# the smaller the cut is. But where several blocks share a core's cache, a slice must above all
# repay bringing its block in.
_TIGHT_CUT = 0.01
_SLICE_PER_FALSE_CLAUSE = 10
_SLICE_PER_VARIABLE = 4
_POSTS_PER_STEP = 4  # and any slice must repay its exchange
# Against ghosts that stand still a block may have no model, and its weights then grow in vain.
_WEIGHTING_STEPS = 100
_SLICE_STEPS = (2500, 50_000)
# Passing a clause to a ghost's owner is free while slices are full, but near the end each pass
# costs an exchange. So among many blocks, one that finished its last slice early counts this many
# more breaks against a ghost. On 100 communities that saves most exchanges, and costs no flips.
_RELUCTANCE = 7
# Near the end most slices are over in microseconds, and waking another thread takes longer.
_FEW_FALSE_CLAUSES = 8
_BRIEF_STEPS = 500
_VISITS_IN_A_ROW = 16
_VARIABLES_PER_STEP = 64  # that a step repays copying
_NO_BREAKS = np.empty(0, np.int32)


@dataclass(eq=False)
class _Part:
    number: int
    block: Block
    boundary: Ints  # the local numbers of its own variables in the cut
    searcher: Searcher
    cost: int  # at the end of its last slice
    is_struggling: bool = True  # it used all of that slice
    is_engaged: bool = True  # it is ready, or being searched
    has_had_relief: bool = False
    model: Values | None = None  # of its own clauses, to go on from at its next slice
    values: Values = field(init=False)  # a recent copy; replaced, never changed
    steps: int = 0  # as of its last slice. The searcher's own count moves without the lock.
    steps_since_copy: int = 0
    first_post: int = field(init=False)
    ghost_posts: Ints = field(init=False)


class Coupled:
    def __init__(
        self,
        workers: Workers,
        partition: Partition,
        algorithms: Sequence[AlgorithmChoice],
        start: Start,
        slice_steps: int | None = None,
        uses_surveys: bool = True,
    ) -> None:
        self.workers, self.partition, self.algorithms, self.start = (
            workers,
            partition,
            algorithms,
            start,
        )
        self.slice_steps, self.uses_surveys = slice_steps, uses_surveys
        self.is_crowded = partition.count > 2 * workers.threads
        self.looseness = (
            int(_TIGHT_CUT * partition.formula.num_clauses / (len(partition.cut) + 1)) or 1
        )
        self.patience = workers.patience(partition.formula.num_variables)
        self.parts: list[_Part] = []
        self.exchanges = self.relieved = 0

    def run(self) -> Start:
        self._make_searchers()
        if len(self.parts) < self.partition.count:
            return self.start
        self.parts.sort(key=lambda part: part.number)
        self.ready = deque(self.parts)
        # Blocks whose false clauses all wait for a ghost. To try again at once would only spin.
        self.waiting: dict[int, _Part] = {}
        self.busy = 0
        self._open_board()
        self.cost = sum(part.cost for part in self.parts)
        self.best_cost, self.best_parts = max(self.cost, 1), self._parts()
        self.announced_at = self.noted_at = 0.0
        self._announce()
        self.workers.run(self._work)
        for part in self.parts:
            self._copy_values(part)
        if not self.best_cost:
            self.best_parts = self._parts()
        values = self._announce()
        if self.best_cost:  # an estimate, which may have flattered that assignment
            formula, last = self.partition.formula, self._joined(self._parts())
            values = min(values, last, key=lambda each: len(false_clauses(formula, each)))
        return Start(values, self._joined([each.searcher.flip_counts() for each in self.parts]))

    def _make_searchers(self) -> None:
        self.splitter, numbers = Splitter(self.partition), deque(range(self.partition.count))
        on_cut = np.zeros(self.partition.formula.num_variables, bool)
        on_cut[self.partition.boundary] = True

        def new_searcher(worker: Worker) -> None:
            while numbers and worker.wanted:
                number = numbers.popleft()
                algorithm, seed = self.algorithms[number % len(self.algorithms)], worker.next_seed()
                with worker.unlocked():
                    block = self.splitter.with_cut(number)
                    index = build_index(block.formula, ghosts=len(block.ghosts))
                    start = self.start.on(block.variables)
                    searcher = Searcher(index, algorithm, seed, start.values, start.flip_counts)
                self.workers.variables_of[searcher] = block.variables[: block.owned]
                boundary = np.flatnonzero(on_cut[block.variables[: block.owned]])
                self.parts.append(_Part(number, block, boundary, searcher, searcher.cost))

        self.workers.run(new_searcher)

    def _open_board(self) -> None:
        post_of, posts = np.empty(self.partition.formula.num_variables, np.intp), 0
        for part in self.parts:
            part.first_post, posts = posts, posts + len(part.boundary)
            post_of[part.block.variables[part.boundary]] = np.arange(part.first_post, posts)
        for part in self.parts:
            part.ghost_posts = post_of[part.block.ghosts]
        self.board = new_board(posts, [part.ghost_posts for part in self.parts])
        for part in self.parts:
            self._publish(part)
            self._copy_values(part)

    def _work(self, worker: Worker) -> None:
        for visit in itertools.count(1):
            if visit % _VISITS_IN_A_ROW == 0 and self.workers.lock.is_awaited:
                worker.rest()  # the other thread may have the very news that this one needs
            if not worker.wanted:
                return
            # Without steps left a thread can still look at news, which may complete a model.
            if part := self._next_with_work(can_search=worker.active):
                self._take_slice(worker, part)
            elif not worker.active:
                return
            elif part := self._hard_block():
                self._relieve(worker, part)
            else:
                worker.rest()

    def _hard_block(self) -> _Part | None:
        if not self.uses_surveys or self.cost < relief.LEAST_COST:
            return None
        for part in self.parts:
            is_hard = relief.is_hard(part.block.owned, part.cost, part.steps)
            if is_hard and not part.has_had_relief:
                return part
        return None

    def _relieve(self, worker: Worker, part: _Part) -> None:
        part.has_had_relief = True
        threads = max(
            self.workers.threads // max(self.busy, 1) - 1, 1
        )  # its share of the idle ones
        with worker.unlocked():
            formula = self.splitter.alone(part.number).formula
        part.model = relief.model_by_surveys(worker, formula, threads)
        if part.model is not None:
            self.board.stale[part.number] = True
            self._wake(part)

    def _next_with_work(self, can_search: bool) -> _Part | None:
        """Take the block that has waited longest among those that have something to do."""
        if not (self.ready or self.busy) and can_search:
            self._retry_waiting()
        while self.ready:
            part = self.ready.popleft()
            if can_search or self.board.stale[part.number]:
                return part
            part.is_engaged, self.waiting[part.number] = False, part
        return None

    def _take_slice(self, worker: Worker, part: _Part) -> None:
        board, searcher, posts = self.board, part.searcher, part.ghost_posts
        board.stale[part.number] = False
        self.busy += 1
        if part.model is not None:
            self._adopt(part, part.model)
        reluctance = _RELUCTANCE * (self.is_crowded and not part.is_struggling)
        values, breaks = np.empty(len(posts), np.int8), np.empty(len(posts), np.int32)
        look_up(board, posts, reluctance, values, breaks)
        searcher.follow(values, breaks)
        allowed = self._slice_of(part, worker)
        steps = self._search(worker, searcher, allowed)
        part.is_struggling = steps == allowed
        if steps:
            self._publish(part)
        self.cost += searcher.cost - part.cost
        part.cost, part.steps = searcher.cost, searcher.steps
        self.busy -= 1
        self.exchanges += 1
        self._file(part)
        part.steps_since_copy += steps
        if part.steps_since_copy * _VARIABLES_PER_STEP >= part.block.owned:
            self._copy_values(part)
        self._take_stock(steps)

    def _adopt(self, part: _Part, model: Values) -> None:
        ghosts = part.searcher.current()[len(model) :]
        part.searcher.restart(np.concatenate([model, ghosts]))
        part.model, self.relieved = None, self.relieved + 1
        self._publish(part)
        self._copy_values(part)

    def _file(self, part: _Part) -> None:
        """Put a block whose slice has ended where it belongs."""
        part.is_engaged = False
        if part.is_struggling:
            self._retry_waiting()
        if self.board.stale[part.number] or (part.cost and part.is_struggling):
            self._wake(part)
        elif part.cost:
            self.waiting[part.number] = part

    def _wake(self, part: _Part) -> None:
        if not part.is_engaged:
            part.is_engaged = True
            self.waiting.pop(part.number, None)
            self.ready.append(part)

    def _retry_waiting(self) -> None:
        for part in list(self.waiting.values()):
            self._wake(part)

    def _slice_of(self, part: _Part, worker: Worker) -> int:
        shortest, longest = _SLICE_STEPS
        if self.is_crowded:
            steps = _SLICE_PER_VARIABLE * part.block.owned
        else:
            steps = self.looseness * max(_SLICE_PER_FALSE_CLAUSE * part.searcher.cost, shortest)
        if (
            isinstance(part.searcher.setup.state, Scores)
            and self.looseness == 1
            and not self.is_crowded
        ):
            steps = shortest = _WEIGHTING_STEPS
        steps = max(steps, len(part.boundary) // _POSTS_PER_STEP)
        steps = self.slice_steps or min(max(steps, shortest), longest)
        return int(min(steps, worker.steps_left / len(self.parts) + shortest))

    def _search(self, worker: Worker, searcher: Searcher, steps: int) -> int:
        made = 0
        if searcher.cost <= (_FEW_FALSE_CLAUSES if self.is_crowded else 0):
            brief = min(steps, _BRIEF_STEPS)
            made = worker.advance_briefly(searcher, brief)
            if made < brief:
                return made
        return made + worker.advance(searcher, steps - made)

    def _publish(self, part: _Part) -> None:
        values, breaks = part.searcher.walk.values, part.searcher.setup.break_counts
        breaks = _NO_BREAKS if breaks is None else breaks
        woken = publish(self.board, part.first_post, part.boundary, values, breaks)
        for number in self.board.woken[:woken].tolist():
            self._wake(self.parts[number])

    def _copy_values(self, part: _Part) -> None:
        # This way of copying keeps the GIL.
        part.values = np.frombuffer(bytes(part.searcher.walk.values.data), np.int8)
        part.steps_since_copy = 0

    def _take_stock(self, steps: int) -> None:
        workers = self.workers
        is_quiet = not (self.busy or self.ready or self.waiting)
        # Short of a model, the blocks' costs are an estimate: their views of the cut may differ.
        cost = self.cost or (0 if is_quiet else 1)
        self.patience.record(steps / workers.threads + 1, cost)
        elapsed = self.patience.steps - self.noted_at
        if cost < self.best_cost and (elapsed >= len(self.parts) or not cost):
            self.best_cost, self.best_parts, self.noted_at = (
                cost,
                self._parts(),
                self.patience.steps,
            )
        is_due = self.patience.steps - self.announced_at > 2 * len(self.partition.block_of)
        if (
            is_due
            and workers.incumbent.candidate
            and 0 < self.best_cost < workers.incumbent.candidate.cost
        ):
            self._announce()
        if cost == 0 or workers.gives_up(self.patience):
            workers.finish()

    def _parts(self) -> list[Values]:
        return [part.values for part in self.parts]

    def _joined(self, parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        whole = np.empty(len(self.partition.block_of), parts[0].dtype)
        for variables, part in zip(self.partition.variables, parts, strict=True):
            whole[variables] = part[: len(variables)]
        return whole

    def _announce(self) -> Values:
        """Tell the incumbent of the best assignment. Joining it takes a pass over all variables."""
        names = ",".join(dict.fromkeys(algorithm.name for algorithm in self.algorithms))
        values = self._joined(self.best_parts)
        self.workers.announce(values, self.best_cost, names)
        self.announced_at = self.patience.steps
        return values
