"""Large-neighbourhood search on rows: HiGHS solves one neighbourhood after another.

Each way to choose one has its own size, which grows while HiGHS solves its neighbourhoods in time
and shrinks when it gains nothing. The ways that have gained most of late get most of the work.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from combine.subsolvers.highs.duals import DualFinder
from combine.subsolvers.highs.library import (
    Status,
    solution_of,
    solver_for,
    start_from,
    work_since_last_look,
)
from combine.subsolvers.highs.messages import Repair
from combine.subsolvers.highs.neighbourhoods import Chooser, held
from combine.subsolvers.highs.program import IntegerProgram, program_of
from formula.linear.rows import Rows
from formula.values import Values
from sls_runtime.arrays import Ints

# All these were measured on seven covers, set partitions, assignments and knapsacks.
_FIRST_SIZE = 300
_LEAST_SIZE = 10
_GROWTH = 1.5
_SHRINKAGE = 0.7
_BLOCK_WORK = 1_500_000
# HiGHS's own heuristics make long leaps on a large set of cheap variables, but start late.
_CORE_SIZE = 2000
_CORE_WORK = 6_000_000
_PATIENCE = 0.05  # of the work since the last gain, which any block may take
_MOST_BLOCK_WORK = 20_000_000
_RELEASED_SHARES = (0.2, 0.015)  # The first suits assignments, and the second set partitions.
_MEMORY = 0.7  # of a way's gains and work, from one of its blocks to the next
_FADING = 0.85  # of all gains, with each block
_LEAST_SHARE = 0.15
_SET_UP_WORK = 50_000
_SET_UP_WORK_PER_ENTRY = 0.5
# Rounds of cuts would take all of a block's time. With few, blocks gained up to 15 times as much.
_OPTIONS = {
    "mip_pool_soft_limit": 1,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_find_analytic_centre": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
}
# HiGHS's heuristics heed no interrupt, but only its time limit, which is this much longer.
_OVERTIME = 4


@dataclass
class _Way:
    choose: Callable[[Values, int], Ints]
    size: float = _FIRST_SIZE
    block_work: float = _BLOCK_WORK
    gain: float = 0.0  # of late
    work: float = 0.0  # of late
    charged: float = 0.0  # its work, divided by its shares


class _Limit:
    """It ends HiGHS's search of a block after some work, or later if the cost is still falling."""

    def __init__(self, program: IntegerProgram, work: float, work_seconds: float | None) -> None:
        self._program, self._work_seconds = program, work_seconds
        self._given = self._most = work
        self._began, self._cost = time.process_time(), -np.inf
        self.work = 0.0

    def look(self, event: Any) -> None:
        if self._work_seconds:
            self.work = (time.process_time() - self._began) / self._work_seconds
        else:
            self.work += work_since_last_look(self._program, event)
        if event.data_out.mip_primal_bound < self._cost < np.inf:
            self._most = min(max(self._most, self.work + self._given / 2), 2 * self._given)
        self._cost = event.data_out.mip_primal_bound
        event.interrupt(self.work > self._most)


class NeighbourhoodSolver:
    def load(
        self, rows: Rows, seed: int, way: str, size: int | None, block_of: Ints | None
    ) -> bool:
        """The last three are the stage's settings: a way other than the default is the only one."""
        self._program, self._size = program_of(rows), size
        self._random = np.random.default_rng(seed)
        chooser = self._chooser = Chooser(self._program.rows, self._random)
        self._ways = [_Way(chooser.at_random if way == "random" else chooser.local)]
        self._finder = DualFinder(self._program) if way == "partition" else None
        if self._finder:
            core = min(_CORE_SIZE, max(len(chooser.variables) // 6, _FIRST_SIZE // 3))
            self._ways[:0] = [
                _Way(chooser.cheapest, core, _CORE_WORK),
                *(_Way(partial(chooser.replacing, share)) for share in _RELEASED_SHARES),
            ]
        if block_of is not None:
            self._ways.insert(0, _Way(partial(chooser.of_blocks, block_of)))
        self._idle_work = 0.0  # since the last gain
        return True

    def repair(self, values: Values, work_seconds: float | None) -> Repair:
        """Take one step from a model. Work is counted, unless a unit's seconds are given."""
        variables, began = self._chooser.variables, time.process_time()
        way = min(self._ways, key=lambda each: each.charged)
        size = min(self._size or int(way.size), len(variables))
        is_whole = size == len(variables)
        if self._finder and not self._finder.is_done and not is_whole:
            work = self._finder.advance()
            self._chooser.duals = self._finder.duals
            return Repair(variables[:0], values[:0], work)
        block = variables if is_whole else np.unique(way.choose(values, size))
        most_work = min(max(way.block_work, _PATIENCE * self._idle_work), _MOST_BLOCK_WORK)
        repair, gain = self._solve(values, block, most_work, work_seconds)
        if work_seconds:
            repair = repair._replace(work=(time.process_time() - began) / work_seconds)
        self._learn(way, repair.work, gain)
        is_solved = repair.bound is not None
        way.size = max(size * (_GROWTH if is_solved else 1 if gain else _SHRINKAGE), _LEAST_SIZE)
        return repair if is_whole else repair._replace(bound=None)

    def _solve(
        self, values: Values, block: Ints, most_work: float, work_seconds: float | None
    ) -> tuple[Repair, float]:
        """Return the result, with a bound if the block is solved, and its gain."""
        program = program_of(held(self._program.rows, values, block))
        seconds = _OVERTIME * most_work * work_seconds if work_seconds else np.inf
        seed = int(self._random.integers(2**31))
        solver = solver_for(program, seed, is_relaxed=False, time_limit=seconds, **_OPTIONS)
        limit, start = _Limit(program, most_work, work_seconds), program.with_slacks(values[block])
        solver.cbMipInterrupt += limit.look
        start_from(solver, start)
        solver.run()
        columns = solution_of(solver)
        found = program.values_of(start if columns is None else columns)
        gain = float(program.costs @ (start - program.with_slacks(found))) * program.unit
        is_solved = solver.getModelStatus() in (Status.kOptimal, Status.kModelEmpty)
        bound = program.safe_bound(solver.getInfo().mip_dual_bound) if is_solved else None
        set_up = _SET_UP_WORK + _SET_UP_WORK_PER_ENTRY * len(self._program.rows.variables)
        return Repair(block, found, set_up + limit.work, bound), max(gain, 0)

    def _learn(self, way: _Way, work: float, gain: float) -> None:
        self._idle_work = 0 if gain else self._idle_work + work
        for each in self._ways:
            each.gain *= _FADING
        way.gain, way.work = _MEMORY * way.gain + gain, _MEMORY * way.work + work
        best = max(each.gain / each.work for each in self._ways if each.work)
        way.charged += work / (max(way.gain / way.work / best, _LEAST_SHARE) if best else 1)
