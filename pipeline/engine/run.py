"""One run: read, go through the stages, and say what was found."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from combine.crew.budget import Budget, Work
from formula.values import signed_literals
from pipeline.engine.context import StageContext
from pipeline.engine.incumbent import WrongAnswerError
from pipeline.engine.options import Inputs, Options
from pipeline.engine.prepare import first_state, load, look_before_search
from pipeline.engine.result import Progress, Result, Status
from pipeline.engine.stage import StageChoice, StageReport
from pipeline.engine.state import State
from pipeline.engine.working import Checked
from sls_runtime.halt import Halt, HaltedError
from sls_runtime.parameters import spelled

# Returns the stages to go through, once the formula is known.
Planner = Callable[[State, Options], Sequence[StageChoice]]


@dataclass(frozen=True)
class _Running:
    name: str
    began: float
    work: Work  # before it


class Run:
    """One thread calls `execute`. Another may call `progress` and `result` at any moment."""

    def __init__(
        self,
        inputs: Inputs,
        options: Options,
        plan: Planner,
        began: float,
        note: Callable[[str], None],
        warn: Callable[[str], None],
    ) -> None:
        self._inputs, self._options, self._began = inputs, options, began
        self._plan, self._note, self._on_warning = plan, note, warn
        self.halt = Halt(None if options.timeout is None else began + options.timeout)
        self._budget = Budget(
            options.threads, options.seed, options.deterministic, options.max_flips, self.halt
        )
        self.state: State | None = None
        self._fraction_read: float | None = None
        self._running: _Running | None = None
        self._reports: list[StageReport] = []
        self._companion_place: int | None = None  # among the reports
        self._warnings: list[str] = []
        self._last_checked: object = None

    def execute(self) -> None:
        for warning in self._options.warnings:
            self._warn(warning)
        try:
            formula = load(self._inputs, self._on_reading)
            self._note(f"{formula.num_variables} variables, {formula.num_clauses} clauses")
            state = first_state(formula, self._inputs, self._budget, self._note, self._warn)
            self.state = state
            look_before_search(state)
            self._go_through_stages(state)
        except HaltedError:
            pass

    def _go_through_stages(self, state: State) -> None:
        stages = self._plan(state, self._options)
        with contextlib.ExitStack() as stack:
            if self._options.cluster and not state.is_settled:
                stack.enter_context(self._on_cluster(state, self._options.cluster))
            stack.enter_context(self._with_companion(state))
            coming = self._expanded(state, stages)
            while not (state.is_settled or self.halt.requested) and (step := next(coming, None)):
                self._run_stage(state, *step)

    def _expanded(
        self, state: State, stages: Sequence[StageChoice]
    ) -> Iterator[tuple[StageChoice, StageContext]]:
        """Yield each stage to run, with its place in the run. `auto` chooses as they go."""
        for place, stage in enumerate(stages):
            later = stages[place + 1 :]
            context = StageContext(
                is_last=not later, blocks_matter=any(s.entry.uses_partition for s in later)
            )
            if not stage.entry.chooses:
                yield stage, context
                continue
            named = self._options.algorithms is not None
            for step in stage.entry.load()(state, named, **stage.settings):
                self._note(f"{stage.name}: {step.reason} ({step.stage})")
                yield step.stage, replace(context, is_last=step.is_last and not later)

    @contextlib.contextmanager
    def _with_companion(self, state: State) -> Iterator[None]:
        """Afterwards, wait for a stage that runs beside the others, and raise its error."""
        try:
            yield
        except BaseException:
            self.halt.request("a stage failed")
            raise
        finally:
            if state.companion:
                state.companion.result()

    @contextlib.contextmanager
    def _on_cluster(self, state: State, address: str) -> Iterator[None]:
        from pipeline.cluster.connection import connect
        from pipeline.cluster.remote import RemoteExecutor

        options = self._options
        with connect(address, options.threads, self.halt, self._warn) as connection:
            executor = state.executor = RemoteExecutor(connection)
            threads = options.threads if options.threads_are_given else len(executor.slots())
            self._budget = state.budget = replace(self._budget, threads=max(threads, 1))
            self._note(f"cluster: {len(connection.workers())} workers, threads {threads}")
            with contextlib.closing(executor):
                yield

    def _run_stage(self, state: State, stage: StageChoice, context: StageContext) -> None:
        settings = stage.settings
        algorithms = settings.pop("algorithm", None) or self._options.algorithms
        share, stall = settings.pop("share", None), settings.pop("stall", None)
        state.stage = replace(
            context, number=len(self._reports), algorithms=algorithms, share=share, stall=stall
        )
        start, companion = state.start, state.companion
        running = self._running = _Running(stage.name, time.monotonic(), self._budget.total)
        details = stage.entry.load()(state, **settings)
        checked = None
        if state.start is not start and state.start.values is not None:
            checked = state.offer(state.start.values)
        crew = state.stage.crew
        if crew and crew.best and crew.best.finder:
            details["found_by"] = crew.best.finder
            if crew.best.cost == 0 and not state.is_settled:
                raise WrongAnswerError(f"{crew.best.finder} claimed a model that is none")
        report = self._report(running, checked or state.incumbent.best) | details
        self._running = None
        self._reports.append(report)
        if state.companion is not companion:  # this stage has only begun
            self._companion_place = len(self._reports) - 1
        else:
            self._note(_summary(report))
        if not context.is_last:
            state.executor.end_stage()

    def _report(self, running: _Running, checked: Checked | None) -> StageReport:
        now, before = self._budget.total, running.work
        report: StageReport = {
            "name": running.name,
            "seconds": time.monotonic() - running.began,
            "flips": now.flips - before.flips,
            "steps": now.steps - before.steps,
            "cost": checked.cost if checked else None,
        }
        if now.greedy_flips > before.greedy_flips:
            report["greedy_share"] = (now.greedy_flips - before.greedy_flips) / report["flips"]
        return report

    def _on_reading(self, fraction: float | None) -> None:
        self._fraction_read = fraction
        self.halt.check()

    def _warn(self, text: str) -> None:
        self._warnings.append(text)
        self._on_warning(text)

    @property
    def is_maxsat(self) -> bool:
        return self.state is not None and self.state.working.is_maxsat

    def checked_cost(self) -> int | None:
        """Recount the running stage's best if it is new, and return the best cost so far."""
        state = self.state
        claimed = state.stage.crew.best if state and state.stage.crew else None
        # A block scheme's best is an estimate: which of them we happen to check would show.
        would_show = self._options.deterministic and state and state.blocks.partition
        if state and claimed and claimed is not self._last_checked and not would_show:
            self._last_checked = claimed
            state.offer(claimed.values)
        return state.incumbent.best.cost if state and state.incumbent.best else None

    def progress(self) -> Progress:
        seconds, work, state = time.monotonic() - self._began, self._budget.total, self.state
        if state is None:
            return Progress("read", seconds, 0, 0, None, self._fraction_read)
        running, crew, best = self._running, state.stage.crew, state.incumbent.best
        claimed = crew.best if crew else None
        cost = claimed.cost if claimed and not self.is_maxsat else best.cost if best else None
        last = self._reports[-1]["name"] if self._reports else "read"
        return Progress(running.name if running else last, seconds, work.flips, work.steps, cost)

    def _finished_companion(self) -> dict[int, StageReport]:
        """Return a finished companion's whole report, by its place among the stages'."""
        place, companion = self._companion_place, self.state and self.state.companion
        if place is None or not (companion and companion.done()):
            return {}
        return {place: self._reports[place] | companion.result()}

    def last_notes(self) -> list[str]:
        state = self.state
        if state is None:
            return []
        notes = [_summary(report) for report in self._finished_companion().values()]
        if state.incumbent.refutation:
            notes.append(f"unsatisfiable: {state.incumbent.refutation}")
        elif (
            state.working.assumed is not None
            and state.working.unavoidable_cost
            and state.is_settled
        ):
            notes.append("the cost is optimal under the assumptions")
        return notes

    def result(self) -> Result:
        """Return what has been found, also if a stage was cut off before it could hand in."""
        state, running, finished = self.state, self._running, self._finished_companion()
        reports = [finished.get(place, report) for place, report in enumerate(self._reports)]
        best, status = None, _status(state, None)
        if state is not None and state.incumbent.refutation is None:
            crew = state.stage.crew
            if running and crew and crew.best:
                state.offer(crew.best.values)
            best = state.incumbent.best or state.offer(None)
            status = _status(state, best)
        if running:
            reports.append(self._report(running, best))
        work = self._budget.total
        return Result(
            status=status,
            cost=best.cost if best else None,
            seed=self._options.seed,
            threads=self._budget.threads,
            flips=work.flips,
            steps=work.steps,
            seconds=time.monotonic() - self._began,
            stages=reports,
            partition=state.blocks.report if state else None,
            warnings=list(self._warnings),
            _literals=signed_literals(best.values) if best else None,
            _is_maxsat=self.is_maxsat,
            _falsified=best.false + 1 if best else None,
        )


def _status(state: State | None, best: Checked | None) -> Status:
    if state is not None and state.incumbent.refutation is not None:
        return "UNSATISFIABLE"
    if state is None or best is None or best.cost is None:
        return "UNKNOWN"
    if not state.working.is_maxsat:
        return "UNKNOWN" if best.cost else "SATISFIABLE"
    return "OPTIMUM" if best.cost == state.working.unavoidable_cost else "SATISFIABLE"


def _summary(report: StageReport) -> str:
    facts = [f"{report['seconds']:.2f} s"]
    for name, value in report.items():
        if name in ("name", "seconds", "steps") or value is None or isinstance(value, list | dict):
            continue
        if name != "flips" or value:
            shown = f"{value:.3g}" if isinstance(value, float) else spelled(value)
            facts.append(f"{name.replace('_', ' ')} {shown}")
    return f"{report['name']}: {', '.join(facts)}"
