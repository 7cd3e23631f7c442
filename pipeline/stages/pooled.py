"""What the stages that use the pool have in common: running a lineup, and reporting on it."""

import math
from collections.abc import Sequence

from combine.incumbent import Candidate
from combine.pool.lineup import Entry, Lineup
from combine.pool.subsolver import Spec
from combine.subsolvers.search import SearchSpec
from combine.subsolvers.table import KINDS
from combine.workers.start import Start
from formula.view import View
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State
from sls.table import AlgorithmChoice
from sls_runtime.cpus import usable_cpus


def entry_for(state: State, spec: Spec, view: View | None = None, weight: float = 1.0) -> Entry:
    """Take a spec's subsolver from the pool. By default it works on the run's view."""
    view = view or state.view
    view = view if spec.reads_sums else state.encoding_of(view)
    return Entry(state.pool.get(spec, state.context(view)), weight)


def searches_for(
    state: State, algorithms: Sequence[AlgorithmChoice], view: View | None = None
) -> list[Entry]:
    """For MaxSAT they follow the incumbent, with which their results are merged."""
    specs = [SearchSpec(KINDS["search"], each, state.view.is_maxsat) for each in algorithms]
    return [entry_for(state, spec, view) for spec in specs]


def run_lineup(
    state: State,
    lineup: Lineup,
    algorithms: Sequence[AlgorithmChoice] = (),
    work: int | None = None,
    first: Candidate | None = None,
) -> None:
    """Run it for the stage's share of the budget, and hand on the best assignment.

    `algorithms` are those of its searches, for their memory. `first` is the candidate to beat.
    """
    incumbent = state.incumbent
    threads = state.budget.threads
    at_once = threads if state.budget.deterministic else min(threads, usable_cpus())
    workers = state.new_workers(algorithms, searchers=len(algorithms) + at_once - 1)
    if first:
        incumbent.propose(first)
        incumbent.confirm(first)
    state.scheduler.run(workers, lineup, work or math.inf)
    if (best := incumbent.candidate) and not state.is_settled:
        # The candidate drifts, and which of its equals has been recounted depends on the clock.
        incumbent.offer(best.view, best.values, best.finder, wins_tie=True)
        peers = [entry.subsolver for entry in lineup.entries if entry.subsolver.view is best.view]
        counts = (subsolver.flip_counts_at(best.cost) for subsolver in peers)
        start = Start(None, next((each for each in counts if each is not None), None))
        flip_counts = start.renumbered(state.view.origins_in(best.view)).flip_counts
        state.start = Start(best.values_in(state.view), flip_counts)


def reports_of(entries: Sequence[Entry]) -> StageReport:
    """Join the subsolvers' own fields. Lists and dictionaries are joined, and numbers add up."""
    report: StageReport = {}
    for entry in entries:
        for name, value in entry.subsolver.report(entry.statistics).items():
            if name in report:
                value = report[name] | value if isinstance(value, dict) else report[name] + value
            report[name] = value
    return report


def answer_of(state: State, entries: Sequence[Entry]) -> StageReport:
    """Return the field of a report that says which of these subsolvers has settled the view."""
    finder = state.incumbent.finder
    is_theirs = any(entry.subsolver.name == finder for entry in entries)
    return {"found_by": finder} if state.is_settled and is_theirs else {}
