"""One formula under study, and how its runs are made."""

import shlex
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from formula.formula import Formula
from pipeline.bench.experiment import Experiment
from pipeline.bench.instances import Instance
from pipeline.bench.journal import Row
from pipeline.bench.partitions import PartitionFile
from pipeline.bench.runner import OnProgress, complete
from pipeline.bench.solvers import Contender
from pipeline.bench.trial import Trial, make_run
from pipeline.study.methods import Method, call_method
from pipeline.study.ways import Partitions, Scheme
from sls_runtime.errors import UsageError, quoted
from sls_runtime.jit.jobs import activity

_KAHYPAR_SHARE = 0.05  # of the budget, for each of its partitions
_COMPILE_SECONDS = 120
_SHORT_SECONDS = 2  # a run with a lower limit is also spoilt by being the first to import a stage


@dataclass(frozen=True)
class Means:
    """What a study has for each of its formulas."""

    folder: Path
    threads: int
    budget: float  # seconds
    methods: Sequence[Method]
    on_progress: OnProgress

    @property
    def names_of_methods(self) -> list[str]:
        return [method.name for method in self.methods]


@dataclass(frozen=True)
class Subject:
    """It does not hold a file's formula, since a whole family may not fit into memory."""

    name: str
    path: Path
    digest: str  # of the file's bytes
    variables: int
    constraints: int  # clauses and sums
    decimals: int  # of the weights
    files: Mapping[str, PartitionFile]  # the user's partitions, by names that a family shares
    means: Means
    formula: Formula | None = None  # if it was given in memory

    @property
    def default_command(self) -> str:
        path = f"./{self.path}" if str(self.path).startswith("-") else str(self.path)
        return shlex.join(["pipeline", "run", path])

    @cached_property
    def partitions(self) -> Partitions:
        stem, means = self.means.folder / "partitions" / self.digest[:16], self.means
        return Partitions(stem, means.threads, as_limit(_KAHYPAR_SHARE * means.budget))

    def run(self, step: str, solvers: list[Contender], seeds: list[int], limit: float) -> list[Row]:
        """Return a row for each solver and seed. Only the runs that are not stored are made."""
        names = [solver.name for solver in solvers]
        if taken := [name for name in self.means.names_of_methods if names.count(name) > 1]:
            raise UsageError(
                f"{quoted(taken[0])} names one of the study's own runs; choose another"
            )
        instances, means = [Instance(self.name, self.name, self.path)], self.means
        experiment = Experiment(
            step, "", instances, solvers, seeds, limit, None, False, "", [], [], in_process=True
        )
        rows = complete(
            experiment,
            means.folder,
            lambda _, *done: means.on_progress(step, *done),
            lambda _: None,
            lambda trials: (self._made(replace(each, formula=self.formula)) for each in trials),
        )
        theirs = means.names_of_methods
        return [_without_unproved_claim(row) if row.solver in theirs else row for row in rows]

    def on_files(self, solver: Contender, prefix: str = "") -> list[Contender]:
        """Return the solver on each partition file. Stored runs know a file by its place."""
        return [
            replace(
                solver,
                name=f"{solver.name} on {name}",
                stored_as=f"{prefix}partition file" + (f" {place}" if place > 1 else ""),
                partition=file,
            )
            for place, (name, file) in enumerate(self.files.items(), 1)
        ]

    def _made(self, trial: Trial) -> Row:
        """A run that waited for a kernel is made again. A short limit may need many tries."""
        solver, deadline = trial.solver, time.monotonic() + _COMPILE_SECONDS
        is_short = trial.timeout < _SHORT_SECONDS and not isinstance(solver, Method)

        def waits() -> int:
            return activity.requests + activity.given_up + (len(sys.modules) if is_short else 0)

        while True:
            before = waits()
            if isinstance(solver, Scheme):
                row = self.partitions.run(solver, trial)
            else:
                row = call_method(solver, trial) if isinstance(solver, Method) else make_run(trial)
            if waits() == before or time.monotonic() > deadline:
                return row


def _without_unproved_claim(row: Row) -> Row:
    """A method's word is no proof, even where no other run has refuted it."""
    if row.status == "UNSATISFIABLE":
        detail = "it claims that there is no model, which a study cannot check"
        return replace(row, status="UNVERIFIED", detail=detail)
    return replace(row, status="FEASIBLE") if row.status == "OPTIMUM" else row


def options_for(stages: str, algorithm: str | None = None) -> tuple[str, ...]:
    return (f"--stages={stages}", *([f"--algorithm={algorithm}"] if algorithm else []))


def as_limit(seconds: float) -> float:
    """Return whole milliseconds, and at least one."""
    return max(round(seconds, 3), 0.001)


def seeds_within(first: int, seconds: float, each: float, bounds: tuple[int, int]) -> list[int]:
    return list(range(first, first + min(max(int(seconds / each), bounds[0]), bounds[1])))
