"""The subsolver `lns` on a view with sums. Each thread that is on it has a child process."""

from typing import Any

from combine.incumbent import Candidate
from combine.pool.kind import Kind
from combine.pool.shares import Statistics
from combine.pool.subsolver import Neighbourhoods, Outcome, Subsolver, TimeSlice
from combine.subsolvers.highs.messages import Repair
from combine.subsolvers.highs.subsolver import WORK_PER_STEP
from combine.workers.budget import SECONDS_PER_WORK
from formula.linear.convert import rows_in
from formula.view import View
from sls_runtime.child import Child

_SERVED = "combine.subsolvers.highs.lns_child:NeighbourhoodSolver"
_STARTING_BLOCKS = 4  # one for each way to choose them


class LnsOnRows(Subsolver):
    """The incumbent merges each block by crossover, which recounts it in integers."""

    def __init__(self, kind: Kind, view: View, neighbourhoods: Neighbourhoods) -> None:
        super().__init__(kind._replace(title="HiGHS, which solves the blocks of lns,"), view)
        self.is_starting = True
        self._settings = neighbourhoods
        self._children: list[Child] = []
        self._idle: list[Child] = []
        self._count = 0  # of the blocks that have been searched

    def run_slice(self, time_slice: TimeSlice) -> Outcome:
        worker, model = time_slice.worker, time_slice.model
        assert model
        child = self._idle.pop() if self._idle else self._new_child(time_slice)
        with worker.unlocked():
            work_seconds = None if time_slice.is_counted else SECONDS_PER_WORK
            child.send("repair", model.values_in(self.view), work_seconds)
            child.resume()
            repair: Repair | None = child.wait(time_slice.must_stop)
        self._idle.append(child)
        if repair is None:
            child.pause()
            return Outcome(time_slice.work)
        worker.spend(repair.work / WORK_PER_STEP)
        if not len(repair.block):
            return Outcome(repair.work, is_done=repair.bound is not None)
        self._count += 1
        self.is_starting = self._count < _STARTING_BLOCKS
        return Outcome(
            repair.work,
            found=Candidate(self.view, repair.values, 0, self.name),
            block=repair.block,
            bound=repair.bound or 0,
            is_done=repair.bound is not None,
        )

    def _new_child(self, time_slice: TimeSlice) -> Child:
        settings, worker = self._settings, time_slice.worker
        seed = int(worker.next_seed().generate_state(1)[0])
        self._children.append(child := Child(_SERVED))
        block_of = settings.partition.block_of if settings.partition else None
        with worker.unlocked():
            child.send("load", rows_in(self.view), seed, settings.way, settings.size, block_of)
        return child

    def report(self, statistics: Statistics) -> dict[str, Any]:
        return {"neighbourhoods": self._count}

    def close(self) -> None:
        self._idle.clear()
        while self._children:
            self._children.pop().close()
