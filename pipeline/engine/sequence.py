"""Going through stages, and keeping the report of each."""

import contextlib
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, TypeAlias

from combine.workers.budget import StepCounts
from formula.view import Checked
from formula.weights import cost_text
from pipeline.engine.failure import can_survive, described
from pipeline.engine.result import report_as_printed, report_in_user_units
from pipeline.engine.stage import ChosenStage, StageChoice, StageReport
from pipeline.engine.state import StageContext, State
from pipeline.engine.sums import reads_sums, work_on_clauses, work_on_sums
from sls.table import AlgorithmChoice
from sls_runtime.parameters import spelled

_MAIN_FACTS = {
    "partition": ("method", "blocks", "cut_clauses", "cut_constraints"),
    "simplify": ("clauses_left",),
    "decompose": ("blocks", "cut_rows", "cost", "objective", "lower_bound"),
}

# Stages, each with its place in the run.
_Placed: TypeAlias = Generator[tuple[StageChoice, StageContext], None, None]


@dataclass(frozen=True)
class Running:
    name: str
    began: float
    counts: StepCounts  # before it


class StageSequence:
    """One thread calls `go_through`. Another may read the reports at any moment."""

    def __init__(
        self,
        state: State,
        algorithms: tuple[AlgorithmChoice, ...] | None = None,
        mark: Callable[[], None] = lambda: None,
        within: str | None = None,
    ) -> None:
        """`mark` is called as each stage starts and ends. They may be `within` another stage."""
        self._within = within
        self._state, self._algorithms, self._mark = state, algorithms, mark
        self.running: Running | None = None
        self._reports: list[StageReport] = []
        # By place among the reports. Each gives None until its stage has ended.
        self._late_reports: dict[int, Callable[[], StageReport | None]] = {}

    @property
    def has_begun(self) -> bool:
        return bool(self.running or self._reports)

    def go_through(self, stages: Sequence[StageChoice]) -> None:
        state, halt = self._state, self._state.budget.halt
        try:
            self._run_each(self._expanded(stages))
        except BaseException:
            halt.request("a stage failed")
            raise
        finally:
            state.scheduler.wait_for_dedicated()

    def go_through_chosen(self, chosen: Iterable[ChosenStage]) -> None:
        """Run what the running stage has chosen, in its place in the run."""
        state, outer = self._state, self._state.stage
        try:
            self._run_each(self._placed(chosen, outer))
        finally:
            state.stage = outer

    def _run_each(self, stages: _Placed) -> None:
        state, halt = self._state, self._state.budget.halt
        with contextlib.closing(stages):
            while not (state.is_settled or halt.requested) and (each := next(stages, None)):
                self._run_stage(*each)

    def _explain(self, text: str) -> None:
        self._state.explain(f"{self._within}: {text}" if self._within else text)

    def _expanded(self, stages: Sequence[StageChoice]) -> _Placed:
        """Yield each stage to run, with its place in the run. `auto` chooses as they go."""
        state = self._state
        for place, stage in enumerate(stages):
            later = stages[place + 1 :]
            context = StageContext(
                is_last=not later,
                is_optional=stage.entry.is_optional and bool(later),
                blocks_matter=any(s.entry.uses_partition for s in later),
                reads_sums=reads_sums(stages[place:], self._algorithms),
            )
            if not stage.entry.chooses:
                yield stage, context
                continue
            self._show_sums_or_encoding(context)
            if state.is_settled:
                return
            chosen = stage.entry.load()(state, self._algorithms is not None, **stage.settings)
            yield from self._placed(chosen, context, f"{stage.name}: ")

    def _placed(
        self, chosen: Iterable[ChosenStage], chooser: StageContext, label: str = ""
    ) -> _Placed:
        for each in chosen:
            self._explain(f"{label}{each.reason} ({each.stage})")
            is_last = each.is_last and chooser.is_last
            context = replace(chooser, is_last=is_last, is_optional=not is_last, is_chosen=True)
            yield (
                each.stage,
                replace(context, reads_sums=reads_sums([each.stage], self._algorithms)),
            )

    def _run_stage(self, stage: StageChoice, context: StageContext) -> None:
        state, settings = self._state, stage.settings
        state.stage = replace(
            context,
            name=self._within or stage.name,
            number=len(self._reports),
            algorithms=settings.pop("algorithm", None) or self._algorithms,
            share=settings.pop("share", None),
            stall=settings.pop("stall", None),
        )
        state.incumbent.begin_stage()
        state.pool.begin_stage()
        start = state.start
        running = self.running = Running(stage.name, time.monotonic(), state.budget.total)
        self._mark()
        details = self._details_of(stage, settings)
        checked = None
        if state.start is not start and state.start.values is not None:
            checked = state.offer(state.start.values)
        if (candidate := state.incumbent.candidate) and candidate.finder:
            details.setdefault("found_by", candidate.finder)
            if not state.is_settled:
                state.incumbent.confirm(candidate)
        report = self._report(running, checked or state.incumbent.best, details)
        self._mark()
        self.running = None
        self._reports.append(report)
        if state.stage.late_report:
            self._late_reports[len(self._reports) - 1] = state.stage.late_report
        else:
            self._explain(_full_line(self._as_printed(report)))
            if not (state.is_verbose or self._within):
                state.note(_short_line(self._as_printed(report), stage))
        if not context.is_last:
            state.executor.end_stage()

    def _details_of(self, stage: StageChoice, settings: dict[str, Any]) -> StageReport:
        """Run the stage's function, and skip the stage if it fails in a way that a run survives."""
        state = self._state
        if stage.entry.uses_partition and state.blocks.partition is None:
            state.warn(f"{stage.name} has no partition, so it is skipped")
            return {}
        try:
            self._show_sums_or_encoding(state.stage)
            if state.is_settled:
                return {}
            details: StageReport = stage.entry.load()(state, **settings)
        except Exception as error:
            if not can_survive(state, error, state.stage.is_optional):
                raise
            state.warn(f"{stage.name} {described(error)}; going on without it")
            return {}
        return details

    def _show_sums_or_encoding(self, context: StageContext) -> None:
        """A stage that the policy has chosen stays on an encoding, since that was chosen too."""
        state, before = self._state, self._state.view
        if not before.original.has_sums:
            return
        if not context.reads_sums:
            work_on_clauses(state)
        elif state.formula.has_sums or not context.is_chosen:
            work_on_sums(state)
        if state.view is not before:
            self._mark()

    def _report(
        self, running: Running, checked: Checked | None, details: StageReport
    ) -> StageReport:
        now, before = self._state.budget.total, running.counts
        report: StageReport = {
            "name": running.name,
            "seconds": time.monotonic() - running.began,
            "flips": now.flips - before.flips,
            "steps": now.steps - before.steps,
            "cost": checked.cost if checked else None,
        }
        if now.greedy_flips > before.greedy_flips:
            report["greedy_share"] = (now.greedy_flips - before.greedy_flips) / report["flips"]
        return report_in_user_units(report | details, self._state.view)

    def _completed_reports(self) -> dict[int, StageReport]:
        late = {place: report() for place, report in list(self._late_reports.items())}
        return {place: self._reports[place] | more for place, more in late.items() if more}

    def _as_printed(self, report: StageReport) -> StageReport:
        return report_as_printed(report, self._state.view.original.notation)

    def last_notes(self) -> list[str]:
        line = _full_line if self._state.is_verbose else _short_line
        return [line(self._as_printed(report)) for report in self._completed_reports().values()]

    def reports(self) -> list[StageReport]:
        """Return those of all stages, also of one that was cut off."""
        running, finished = self.running, self._completed_reports()
        reports = [finished.get(place, report) for place, report in enumerate(self._reports)]
        if running:
            reports.append(self._report(running, self._state.incumbent.best, {}))
        return reports


def _fact(name: str, value: object) -> str:
    shown = f"{value:.3g}" if isinstance(value, float) else spelled(value)
    return f"{name.replace('_', ' ')} {cost_text(value) if isinstance(value, Decimal) else shown}"


def _full_line(report: StageReport) -> str:
    facts = [
        _fact(name, value)
        for name, value in report.items()
        if name not in ("name", "seconds", "steps")
        and not (value is None or isinstance(value, list | dict) or (name == "flips" and not value))
    ]
    return ", ".join([f"{report['name']}: {report['seconds']:.2f} s", *facts])


def _short_line(report: StageReport, stage: StageChoice | None = None) -> str:
    """The default run uses one stage for several things, so the line says what has worked in it."""
    name, given = report["name"], stage.given if stage else {}
    if parts := given.get("methods") or ([given["solver"]] if "solver" in given else ()):
        name += f" ({', '.join(parts)})"
    names = _MAIN_FACTS.get(name, ("cost", "objective", "clauses_left"))
    facts = [_fact(each, report[each]) for each in names if report.get(each) is not None]
    return ", ".join([f"{name}: {report['seconds']:.2f} s", *facts])
