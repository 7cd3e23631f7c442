"""The one loop of time slices.

In a run that must repeat, a subsolver is charged for the work that it reports. In any other run
it is charged for the time that it took.
"""

import contextlib
import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue

from combine.incumbent import Candidate
from combine.pool.kind import Role
from combine.pool.lineup import Entry, Lineup
from combine.pool.pool import Pool
from combine.pool.shares import Change, Standing, by_cost, reward
from combine.pool.subsolver import Outcome, TimeSlice
from combine.workers.budget import SECONDS_PER_WORK, Patience
from combine.workers.workers import Worker, Workers
from sls_runtime.child import ChildError
from sls_runtime.jit.kernel import NotCompiledError, waiting_until

_SLACK = 2  # a stage may take this many times as long as its work is expected to


class Scheduler:
    """There is one for each run. It gives out time slices, and tells the incumbent the outcomes."""

    def __init__(self, pool: Pool, warn: Callable[[str], None]) -> None:
        self._pool, self._warn = pool, warn
        self._dedicated: list[Future[None]] = []

    def run(self, workers: Workers, lineup: Lineup, work: float = math.inf) -> None:
        """Go on until the view is settled, the stage has had enough, or each thread did `work`.

        A thread that has no processor waits, and takes over from one that has spent its steps.
        """
        patience = workers.patience(workers.view.formula.num_variables)
        work_left: SimpleQueue[float] = SimpleQueue()  # for each processor that no thread is on
        for _ in range(workers.at_once):
            work_left.put(work)

        def serve(worker: Worker) -> None:
            _wait_for_first_slice(worker, lineup)
            with worker.unlocked() if work_left.empty() else contextlib.nullcontext():
                left = work_left.get()
            try:
                left = self._give_slices(worker, lineup, patience, left)
            finally:
                work_left.put(left)

        workers.run(serve)

    def dedicate(
        self, worker: Workers, entry: Entry, work: float, on_end: Callable[[], None]
    ) -> Future[None]:
        """Give a subsolver all the time of one more thread, while the later stages run.

        Those stages are halted when the subsolver finds the answer, or raises an error.
        """
        halt = worker.budget.halt

        def serve() -> None:
            try:
                self.run(worker, Lineup([entry], by_cost), work)
            except BaseException:
                halt.request(f"{entry.subsolver.name} failed")
                raise
            finally:
                self._pool.retire(entry)
                on_end()
            if worker.incumbent.settles(worker.view):
                halt.request("the answer is known")

        thread = ThreadPoolExecutor(1)
        self._dedicated.append(thread.submit(serve))
        thread.shutdown(wait=False)
        return self._dedicated[-1]

    def wait_for_dedicated(self) -> None:
        """Wait for all dedicated threads, and then raise the first of their errors."""
        ended, self._dedicated = self._dedicated, []
        if error := next(filter(None, [each.exception() for each in ended]), None):
            raise error

    def _give_slices(
        self, worker: Worker, lineup: Lineup, patience: Patience, left: float
    ) -> float:
        """Each worker runs this, under the workers' lock. Return the work that is still left."""
        workers, incumbent = worker.workers, worker.workers.incumbent
        while left > 0 and worker.wanted and not incumbent.settles(workers.view):
            if lineup.has_begun and not worker.active:  # the first slice needs no step to spend
                break
            if entry := lineup.next_entry(_has_model(workers)):
                outcome, spent = self._give_slice(worker, lineup, entry, left)
                left -= 0 if entry.is_background else max(outcome.work, spent / _SLACK, 1)
                _record(workers, lineup, entry, outcome)
                if outcome.is_done or entry.subsolver.is_done:
                    self._pool.retire(entry)
                if candidate := incumbent.candidate:
                    effort = spent if workers.view.is_maxsat else outcome.steps
                    patience.record(effort / workers.at_once, candidate.cost)
                if incumbent.settles(workers.view) or workers.gives_up(patience):
                    workers.finish()
            elif lineup.is_worth_waiting():
                worker.rest()
            else:
                break
        lineup.has_begun = True
        return left

    def _give_slice(
        self, worker: Worker, lineup: Lineup, entry: Entry, left: float
    ) -> tuple[Outcome, float]:
        """Return the outcome, and the work that the subsolver has been charged for."""
        kind, statistics = entry.subsolver.kind, entry.statistics
        first, longest = kind.slice_work
        work: float = min(first << min(statistics.slices, 30), longest)
        if kind.role in (Role.COMPLETE, Role.SPECIALIST) and len(lineup.entries) == 1:
            work = left  # no other subsolver needs the thread, so this one is never paused
        work = work if entry.is_background else min(work, left)
        time_slice = TimeSlice(
            worker, work, worker.workers.budget.must_repeat, bool(lineup.on_derived)
        )
        share, expected = lineup.share_of(entry), min(work, longest)
        lineup.charge_ahead(entry, expected / share)
        entry.running.append(time_slice)
        try:
            outcome = self._outcome_of(lineup, entry, time_slice)
        finally:
            entry.running.remove(time_slice)
        seconds = time.monotonic() - time_slice.began
        spent = outcome.work if time_slice.is_counted else seconds / SECONDS_PER_WORK
        entry.charged += (max(spent, 1) - expected) / share
        statistics.is_starting = entry.subsolver.is_starting
        statistics.add_slice(spent, outcome.steps, seconds)
        return outcome, spent

    def _outcome_of(self, lineup: Lineup, entry: Entry, time_slice: TimeSlice) -> Outcome:
        subsolver = entry.subsolver
        able = lineup.able(_has_model(time_slice.worker.workers))
        others = [each for each in able if each is not entry]
        # While its kernel is compiled, a subsolver leaves its time to others that can use it.
        can_sit_out = not (time_slice.is_counted or entry.statistics.steps) and any(
            each.statistics.steps or each.role is Role.COMPLETE for each in others
        )
        try:
            with waiting_until(lambda: True) if can_sit_out else contextlib.nullcontext():
                return subsolver.run_slice(time_slice)
        except NotCompiledError as missing:
            if not can_sit_out:
                raise
            entry.missing = missing
            return Outcome()
        except MemoryError:
            if not others:
                raise
            self._warn(f"{subsolver.kind.title} ran out of memory; going on without it")
        except ChildError as error:
            if not subsolver.is_done:
                self._warn(f"{subsolver.kind.title} {error}; going on without it")
        return Outcome(is_done=True)


def _wait_for_first_slice(worker: Worker, lineup: Lineup) -> None:
    """One slice settles an easy formula, so the other threads wait for that of the first."""
    if worker.number and not worker.workers.view.is_maxsat:
        while not lineup.has_begun and worker.active:
            worker.rest()


def _has_model(workers: Workers) -> bool:
    candidate = workers.incumbent.candidate
    return candidate is not None and candidate.is_model


def _record(workers: Workers, lineup: Lineup, entry: Entry, outcome: Outcome) -> None:
    """Tell the incumbent the outcome, and tell the shares what has come of it."""
    incumbent, subsolver, found = workers.incumbent, entry.subsolver, outcome.found
    view, whole = subsolver.view, found if outcome.block is None else None
    lineup.has_begun = True
    before = Standing(incumbent.candidate, incumbent.lower_bound)
    incumbent.raise_bound(view, outcome.bound)
    if outcome.part_bounds is not None:
        incumbent.raise_bound(view, incumbent.components_of(view).raise_bounds(outcome.part_bounds))
    # An assignment that settles the view is checked at once, and need not become the candidate.
    has_settled = incumbent.confirm(whole)
    if found and not has_settled:
        _propose(workers, lineup, entry, outcome)
    if outcome.derived and lineup.on_derived:
        lineup.join(lineup.on_derived(subsolver, outcome.derived))
    if outcome.refutation:
        incumbent.refute(view, outcome.refutation, subsolver.name)
    if workers.view.is_maxsat and _has_model(workers):
        incumbent.confirm(incumbent.candidate)
    after = Standing(whole if has_settled else incumbent.candidate, incumbent.lower_bound)
    own = Standing(whole, view.whole_cost(outcome.bound))
    everyone = [each.statistics for each in lineup.entries]
    reward(entry.statistics, everyone, Change(before, after, own, outcome.progress))


def _propose(workers: Workers, lineup: Lineup, entry: Entry, outcome: Outcome) -> None:
    incumbent, view, found = workers.incumbent, workers.view, outcome.found
    assert found
    if view.is_maxsat and incumbent.candidate:
        entry.merge_pace.merge(incumbent, outcome, lineup.splits)
    elif view.is_maxsat and found.view is not view:
        # Crossover needs the candidate on the stage's own view.
        incumbent.propose(Candidate.counted(view, found.values_in(view), found.finder))
    else:
        incumbent.propose(found)
