"""Making the runs that an experiment's folder does not have yet."""

import shutil
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from formula.io.reader import read_formula
from formula.weights import Cost
from partition.methods.choose import FALLBACK
from pipeline.bench.experiment import Experiment
from pipeline.bench.files import InstanceFiles, digest_of, prepare
from pipeline.bench.journal import Row, csv_text, open_journal
from pipeline.bench.partitions import PartitionFile, paired
from pipeline.bench.solvers import Contender
from pipeline.bench.trial import Trial, make_run
from sls_runtime.atomic import write_text
from sls_runtime.cpus import usable_cpus
from sls_runtime.errors import InputError, shown_path

# (what is being done, how much of it is done, out of how much)
OnProgress = Callable[[str, int, int], None]
RunAll = Callable[[Sequence[Trial]], Iterable[Row]]


def run_here(trials: Sequence[Trial]) -> Iterator[Row]:
    """Where only flips count, runs on one thread share the machine."""
    if any(trial.is_timed or trial.solver.threads > 1 for trial in trials):
        yield from map(make_run, trials)
        return
    pool = ThreadPoolExecutor(usable_cpus())
    try:
        yield from pool.map(make_run, trials)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def complete(
    experiment: Experiment,
    folder: Path,
    on_progress: OnProgress,
    notice: Callable[[str], None],
    run_all: RunAll = run_here,
) -> list[Row]:
    """Return a row for each run of the experiment, and keep results.csv current."""
    with open_journal(folder) as journal:
        trials = _plan(experiment, folder, on_progress)
        inputs = [each for trial in trials for each in (trial.files, trial.solver.partition)]
        for warning in dict.fromkeys(w for each in inputs if each for w in each.warnings):
            notice(warning)
            experiment.notices.append(warning)
        missing = [trial for trial in trials if trial.key not in journal.rows]
        kept = len(trials) - len(missing)
        if kept:
            notice(f"{kept} of {len(trials)} runs are already in {folder}")
        if others := len(journal.rows) - kept:
            notice(f"{others} stored runs have other settings; they stay, but are not reported")
        if journal.damaged:
            notice(f"{journal.damaged} damaged lines of runs.jsonl are skipped")

        def current() -> list[Row]:
            return _cross_checked(
                replace(
                    journal.rows[trial.key],
                    family=trial.files.instance.family,
                    solver=trial.solver.name,
                )
                for trial in trials
                if trial.key in journal.rows
            )

        table = folder / "results.csv"
        write_text(table, csv_text(current()))
        on_progress("runs", kept, len(trials))
        for done, row in enumerate(run_all(missing), kept + 1):
            journal.add(row)
            with table.open("a", encoding="utf-8", errors="backslashreplace", newline="") as file:
                file.write(csv_text([row], with_header=False))
            on_progress("runs", done, len(trials))
        write_text(table, csv_text(current()))
        for text in _fallbacks(current()):
            notice(text)
            experiment.notices.append(text)
        return current()


def _fallbacks(rows: Sequence[Row]) -> Iterator[str]:
    """A solver's name may promise KaHyPar, so say where something else ran."""
    for name, count in Counter(row.solver for row in rows if FALLBACK in row.detail).items():
        yield (
            f"in {count} runs of {name}, KaHyPar failed and the spectral method took its place; "
            "results.csv says why"
        )


def _plan(experiment: Experiment, folder: Path, on_progress: OnProgress) -> list[Trial]:
    programs = {
        solver.name: digest_of(shutil.which(solver.command[0]) or solver.command[0])
        for solver in experiment.solvers
        if solver.command
    }
    prepared: list[InstanceFiles] = []
    for instance in experiment.instances:
        on_progress("instances", len(prepared), len(experiment.instances))
        prepared.append(prepare(instance, folder / "instances", bool(programs), experiment.maxsat))
    # The solvers are innermost, so that a noisy minute falls on all of them alike.
    measures = {experiment.measure, *(claim.measure for claim in experiment.claims)}
    is_timed = not (
        experiment.in_process and experiment.max_flips and measures <= {"flips", "cost"}
    )
    limits = (experiment.timeout, experiment.max_flips, experiment.maxsat)
    on_each = [_on_each_instance(solver, prepared) for solver in experiment.solvers]
    return [
        Trial(
            files,
            solver,
            programs.get(solver.name, ""),
            seed,
            *limits,
            experiment.in_process,
            is_timed,
        )
        for files, *solvers in zip(prepared, *on_each, strict=True)
        for seed in experiment.seeds
        for solver in solvers
    ]


def _on_each_instance(solver: Contender, prepared: Sequence[InstanceFiles]) -> list[Contender]:
    """Return the solver with each instance's partition file, if it has such files."""
    if not solver.partition_paths:
        return [solver] * len(prepared)
    solvers, formulas = [], [files.path for files in prepared]
    for formula, own in zip(formulas, paired(formulas, solver.partition_paths), strict=True):
        if len(own) != 1:
            raise InputError(
                f"{solver.name} has {len(own)} partition files for {shown_path(formula)}; it needs "
                "one, whose name begins like the formula's, as f.hgr.part.2 does for f.cnf"
            )
        partition = PartitionFile.read(own[0], read_formula(formula).num_variables)
        solvers.append(replace(solver, partition=partition))
    return solvers


def _cross_checked(rows: Iterable[Row]) -> list[Row]:
    """A refutation or an optimum cannot be verified, but another run's assignment can refute it."""
    rows = list(rows)
    least: dict[str, Cost] = {}
    for row in rows:
        if row.cost is not None and row.status != "WRONG":
            least[row.instance] = min(row.cost, least.get(row.instance, row.cost))
    feasible = {row.instance for row in rows if row.status in ("FEASIBLE", "OPTIMUM")}

    def is_refuted(row: Row) -> bool:
        if row.status == "OPTIMUM":
            return row.cost != least[row.instance]
        has_model = least.get(row.instance) == 0 or row.instance in feasible
        return row.status == "UNSATISFIABLE" and has_model

    detail = "another run's verified assignment refutes it"
    return [replace(row, status="WRONG", detail=detail) if is_refuted(row) else row for row in rows]
