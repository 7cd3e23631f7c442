"""Watching a run from the caller's thread.

The work is done on another thread, so this one is always free for signals, the deadline and
callbacks, even while a long kernel runs or a pipe blocks.
"""

import contextlib
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from formula.opb.answers import bound_name, objective_of
from formula.weights import Cost, cost_text
from pipeline.engine.options import Options
from pipeline.engine.result import Progress, Result
from pipeline.running.run import Planner, Run
from sls_runtime.jit.jobs import activity
from sls_runtime.jit.kernel import waiting_until
from sls_runtime.mailbox import Mailbox
from sls_runtime.parallel import with_threads

COMPILING = "compiling kernels; later runs will reuse them"
_NO_PROOF = (
    "the search has stalled. Local search cannot prove unsatisfiability, and few false clauses do "
    "not mean a model is near. Press Ctrl-C, set --timeout, or try a complete solver with "
    "--stages cdcl. The default run and --workflow hybrid have one, unless the formula is large "
    "and looks random"
)
_NO_MODEL = (
    "the search had stalled, and local search cannot prove unsatisfiability. Try a complete solver "
    "with --stages cdcl. The default run has one, and chooses its own algorithms"
)
_NO_OPTIMUM = (
    "the search has stalled, and the cost is not proved optimal. Press Ctrl-C, or set --timeout "
    "or --gap"
)

_POLL_SECONDS = 0.02
_PROGRESS_SECONDS = 0.1
# How long a halted run may take to hand in. After that we answer without it.
_GRACE_SECONDS = 0.2
_STALL_SECONDS = 5.0
_LAST_STALL_SECONDS = 1.0  # before a limit ends the run
_NO_SEARCH_SECONDS = 2.0  # without a step: the run is at other work, and has not stalled
_CHECKING_SHARE = 0.05  # of the time, for recounting the costs of MaxSAT
_LONGEST_LAG = 2.0  # seconds between recounts, however long they take: a killed run keeps its `o`


def _ignore(_: object) -> None:
    pass


@dataclass(frozen=True)
class Listener:
    """Callbacks, all made on the caller's thread."""

    note: Callable[[str], None] = _ignore  # what the run chose and did
    warn: Callable[[str], None] = _ignore
    hint: Callable[[str], None] = _ignore  # why the run is taking long
    progress: Callable[[Progress], object] = _ignore
    improved: Callable[[Cost], None] = _ignore  # a better objective, checked
    should_stop: Callable[[], bool] = field(default=lambda: False)


def supervise(options: Options, plan: Planner, listener: Listener, began: float) -> Result:
    """Make a run, and return its result soon after it ends or is halted."""
    calls: Mailbox[Callable[[], None] | None] = Mailbox()
    errors: list[BaseException] = []
    run = Run(
        options,
        plan,
        began,
        note=lambda text: calls.put(lambda: listener.note(text)),
        warn=lambda text: calls.put(lambda: listener.warn(text)),
    )

    def drive() -> None:
        try:
            with waiting_until(lambda: run.halt.requested), with_threads(options.thread_count):
                run.execute()
        except BaseException as error:
            errors.append(error)
        finally:
            calls.put(None)

    watch = _Watch(run, listener)
    driver = threading.Thread(target=drive, name="pipeline")
    watch.look_for_stop()
    try:
        driver.start()
        while not watch.is_overdue():
            news = calls.take_all(_POLL_SECONDS)
            for call in filter(None, news):
                call()
            if None in news:
                driver.join()
                break
            watch.look()
    except BaseException:
        run.halt.request("interrupted")
        with contextlib.suppress(RuntimeError):  # it may not have started
            driver.join(_GRACE_SECONDS)
        raise
    if errors:
        if not run.survives(errors[0]):
            raise errors[0]
        for call in filter(None, calls.take_all(0)):
            call()
    watch.look_at_cache()
    for text in run.last_notes():
        listener.note(text)
    for text in run.last_warnings():
        listener.warn(text)
    result = run.result()
    watch.announce(result.cost)
    run.write_proof(result)
    if run.halt.reason and not (run.state and run.state.incumbent.is_settled):
        listener.note(f"stopped: {run.halt.reason}")
        if watch.has_missed_a_kernel:
            listener.warn("the run ended while a kernel was compiling; run `pipeline warmup` once")
    if not watch.has_missed_a_kernel:
        watch.look_back(result)
    totals = result.seconds, result.flips, result.steps, result.cost
    stage = run.progress().stage
    listener.progress(Progress(stage, *totals, None, result.lower_bound, run.notation))
    return result


def _pause_after(seconds: float) -> float:
    """Return when the next recount is due, from the start of one that took so long."""
    return min(seconds / _CHECKING_SHARE, seconds + _LONGEST_LAG)


class _Watch:
    def __init__(self, run: Run, listener: Listener) -> None:
        self._run, self._listener = run, listener
        self._requests, self._given_up = activity.requests, activity.given_up
        self._said: set[str] = set()
        self._reported_at = self._improved_at = self._stepped_at = time.monotonic()
        self._cost: Cost | None = None
        self._least_cost: Cost | None = None  # of all stages
        self._best_at = time.monotonic()  # when that was reached
        self._has_had_help = False  # from a complete solver
        self._steps = 0
        self._bound: Cost | None = None
        self._announced: Cost | None = None
        self._next_check = 0.0
        self._halted_at: float | None = None

    def is_overdue(self) -> bool:
        if not self._run.halt.requested:
            return False
        self._halted_at = self._halted_at or time.monotonic()
        return time.monotonic() > self._halted_at + _GRACE_SECONDS

    @property
    def has_missed_a_kernel(self) -> bool:
        return activity.given_up > self._given_up

    def look(self) -> None:
        self.look_for_stop()
        self.look_at_cache()
        if time.monotonic() >= self._reported_at + _PROGRESS_SECONDS:
            self._reported_at = time.monotonic()
            self._check_best()
            with contextlib.suppress(MemoryError):  # a trace can do without one row
                self._run.tick()
            progress = self._run.progress()
            self._listener.progress(progress)
            self._look_for_stall(progress)

    def announce(self, cost: Cost | None) -> None:
        if self._run.is_maxsat and cost is not None and cost != self._announced:
            self._announced = cost
            self._listener.improved(objective_of(cost, self._run.notation))
        state, bound = self._run.state, self._run.lower_bound
        if state and state.lower_bound and bound is not None and bound != self._bound:
            self._bound = bound
            if state.is_verbose:
                shown = cost_text(objective_of(bound, self._run.notation))
                self._listener.note(f"{bound_name(self._run.notation)} {shown}")

    def _check_best(self) -> None:
        began = time.monotonic()
        if self._run.shows_checked_costs and began >= self._next_check:
            self._run.recount()
            self._next_check = began + _pause_after(time.monotonic() - began)
        self.announce(self._run.checked_cost)

    def look_for_stop(self) -> None:
        if self._listener.should_stop():
            self._run.halt.request("interrupted")

    def look_at_cache(self) -> None:
        if activity.requests > self._requests:
            self._say_once(self._listener.hint, COMPILING)
            if activity.trouble:
                self._say_once(
                    self._listener.warn,
                    f"cannot keep compiled kernels in {activity.trouble}; "
                    "using a private folder. Set NUMBA_CACHE_DIR to a directory of your own",
                )

    def _look_for_stall(self, progress: Progress) -> None:
        now, state = time.monotonic(), self._run.state
        if progress.steps != self._steps:
            self._steps, self._stepped_at = progress.steps, now
        if progress.cost != self._cost or now > self._stepped_at + _NO_SEARCH_SECONDS:
            self._cost, self._improved_at = progress.cost, now
        if progress.cost is None or self._least_cost is None or progress.cost < self._least_cost:
            self._least_cost, self._best_at = progress.cost, now
        has_help = bool(state and state.pool.has_complete_solver)
        self._has_had_help |= has_help
        has_stalled = now - self._improved_at > max(_STALL_SECONDS, progress.seconds / 2)
        if has_stalled and self._run.halt.deadline is None and not has_help:
            self._say_once(self._listener.hint, _NO_OPTIMUM if self._run.is_maxsat else _NO_PROOF)

    def look_back(self, result: Result) -> None:
        """Say what to try, if a SAT run has reached its limit long after its last progress."""
        if result.status != "UNKNOWN" or self._run.is_maxsat or self._has_had_help:
            return
        has_stalled = time.monotonic() - self._best_at > max(
            _LAST_STALL_SECONDS, result.seconds / 4
        )
        if has_stalled and result.steps and _NO_PROOF not in self._said:
            self._listener.hint(_NO_MODEL)

    def _say_once(self, say: Callable[[str], None], text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            say(text)
