"""Studying several formulas, each in the way that suits it, and writing the report."""

import hashlib
import math
import numbers
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from formula.formula import Formula
from formula.io.reader import read_formula
from formula.io.writer import dimacs_chunks
from formula.opb.writer import opb_chunks
from pipeline.api.kinds import Problem
from pipeline.api.options import DEFAULT_BUDGET, checked_options, joined
from pipeline.bench.files import digest_of
from pipeline.bench.journal import csv_text
from pipeline.bench.partitions import PartitionFile, paired, partition_paths, shared_names
from pipeline.bench.runner import OnProgress
from pipeline.engine.options import FilePath, Options, checked_path
from pipeline.running.prepare import load
from pipeline.study import costs, trials
from pipeline.study.advice import Verdict
from pipeline.study.family import AnyStudy, Family, verdict_on
from pipeline.study.measures import BOUND_PREFIX
from pipeline.study.methods import Function, Method, checked_methods
from pipeline.study.page import write_report
from pipeline.study.subject import Means, Subject
from pipeline.study.unmeasured import DEFAULT_RUN, Unmeasured, broken
from sls.table import can_couple, parse_algorithms
from sls_runtime.atomic import save, write_text
from sls_runtime.errors import InputError, ShortOfMemoryError, UsageError, shown_path


@dataclass(frozen=True)
class Request:
    """What the user asks of a study."""

    files: Sequence[Path]
    folder: Path
    algorithm: str | None
    threads: int
    budget: float  # seconds, for all files together
    partition_files: Sequence[str] = ()  # paths and globs
    methods: Sequence[Method] = ()
    in_memory: Mapping[Path, Formula] = field(default_factory=dict)  # by the file written for it


def _check_algorithm(algorithm: str | None, formula: Formula) -> None:
    for each in parse_algorithms(algorithm) if algorithm else ():
        if formula.weights is None and not can_couple(each):
            raise UsageError(
                "a study needs an algorithm that runs in coupled; see docs/reference.md"
            )
        if formula.weights is not None and not each.entry.weighted:
            raise UsageError("a study of MaxSAT needs an algorithm that honours weights")


def _partitions_of(files: Sequence[Path], patterns: Sequence[str]) -> list[dict[str, Path]]:
    paths = partition_paths(patterns, Path())
    own = [paths] if len(files) == 1 else paired(files, paths)
    if strays := [path for path in paths if not any(path in each for each in own)]:
        raise UsageError(
            f"cannot tell which formula {shown_path(strays[0])} is a partition of; put it beside "
            "the formula, with a name that begins alike, as f.hgr.part.2 does for f.cnf"
        )
    return shared_names(files, own)


def _opened(
    name: str, path: Path, partitions: dict[str, Path], request: Request, means: Means
) -> tuple[Subject, Formula]:
    if not path.is_file():
        raise InputError(f"cannot read {shown_path(path)}: it is no file; check the path")
    in_memory = request.in_memory.get(path)
    formula = read_formula(path) if in_memory is None else in_memory
    given = {n: PartitionFile.read(each, formula.num_variables) for n, each in partitions.items()}
    for each in given.values():
        if len(np.unique(each.labels)) < 2:
            raise InputError(f"{shown_path(each.path)} has one block; a study needs two or more")
    sizes = formula.num_variables, formula.num_clauses + formula.num_constraints, formula.decimals
    return Subject(name, path, digest_of(path), *sizes, given, means, in_memory), formula


def _study(
    name: str,
    path: Path,
    partitions: dict[str, Path],
    request: Request,
    means: Means,
    warn: Callable[[str], None],
) -> AnyStudy:
    """A fault of the formula spoils only its own study. A fault of the folder is raised."""
    try:
        subject, formula = _opened(name, path, partitions, request, means)
        _check_algorithm(request.algorithm, formula)
    except (InputError, UsageError) as error:
        return broken(name, error)
    for warning in (
        *formula.warnings,
        *(w for each in subject.files.values() for w in each.warnings),
    ):
        warn(warning)
    try:
        conduct = trials.conduct if formula.weights is None else costs.conduct_on_costs
        return conduct(subject, formula, request.algorithm)
    except (ShortOfMemoryError, UsageError) as error:
        return broken(name, error)


def study_files(
    request: Request,
    on_advice: Callable[[str, Verdict], None] = lambda *_: None,
    on_progress: OnProgress = lambda *_: None,
    warn: Callable[[str], None] = lambda _: None,
) -> tuple[Verdict, Path]:
    """Return the verdict on the one formula or on the family, and the report."""
    files, folder, budget = list(dict.fromkeys(request.files)), request.folder, request.budget
    if not (isinstance(budget, numbers.Real) and 1 <= float(budget) < math.inf):
        raise UsageError("the budget is a number of seconds, from 1")
    # A broken file keeps its share, so that the others' runs stay valid once it is mended.
    means = Means(folder, request.threads, budget / len(files), request.methods, on_progress)
    are_distinct = len({path.name for path in files}) == len(files)
    studies: list[AnyStudy] = []
    try:
        for path, partitions in zip(
            files, _partitions_of(files, request.partition_files), strict=True
        ):
            name = path.name if are_distinct and path.name else str(path)
            studies.append(study := _study(name, path, partitions, request, means, warn))
            errors = [s.error for s in studies if isinstance(s, Unmeasured) and s.error]
            if len(errors) == len(files):
                raise errors[-1]
            on_advice(name, verdict_on(study))
        write_text(folder / "results.csv", csv_text(row for each in studies for row in each.rows))
        family = Family(studies) if len(studies) > 1 else None
        report = write_report(family or studies[0], folder)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; it can be resumed"
        ) from error
    return family.verdict if family else verdict_on(studies[0]), report


def run_study(
    problem: Problem | Iterable[Problem],
    out: FilePath,
    *,
    budget: float = DEFAULT_BUDGET,
    algorithm: str | None = None,
    threads: int | None = None,
    partition_file: FilePath | Iterable[FilePath] | None = None,
    methods: Mapping[str, Function] | None = None,
) -> Verdict:
    """Find out whether partitioning helps, as `pipeline study` does, in about `budget` seconds.

    Given a list of formulas, the verdict is on the family. The folder `out` gets `report.html` and
    the runs, so the same call resumes.

    `methods` adds contenders by name. Each is called as `function(formula, seed=..., timeout=...,
    threads=...)`, and returns a `Result` for the whole formula. The study times the call and checks
    the answer. An exception is the failure of that one run. Their runs are made anew in each call.
    """
    folder = Path(checked_path("out", out))
    count = checked_options(algorithm=algorithm, threads=threads).thread_count
    own = checked_methods({} if methods is None else methods, count, _names_our_runs)
    several = isinstance(partition_file, Iterable) and not isinstance(partition_file, str)
    given: Any = partition_file if several else [] if partition_file is None else [partition_file]
    patterns = [os.fspath(checked_path("partition_file", each)) for each in given]
    in_memory: dict[Path, Formula] = {}
    files = [
        Path(each) if isinstance(each, str | os.PathLike) else _kept(each, folder, in_memory)
        for each in _problems_in(problem)
    ]
    spelled = None if algorithm is None else joined("algorithm", algorithm)
    return study_files(Request(files, folder, spelled, count, budget, patterns, own, in_memory))[0]


def _names_our_runs(name: str) -> bool:
    ours = [trials.ONE_SEARCHER, trials.PORTFOLIO, trials.ONE_THREAD, DEFAULT_RUN, costs.BLOCKS]
    ours += [*trials.SCHEMES, *trials.ON_RANDOM_BLOCKS.values(), *costs.CONTROLS]
    return name in ours or name.startswith(BOUND_PREFIX)


def _is_one_problem(given: object) -> bool:
    """Tell whether it is a formula in some other form than a plain list of clauses."""
    is_named = isinstance(given, str | bytes | os.PathLike | Formula)
    return is_named or any(hasattr(given, name) for name in ("read", "nv"))


def _problems_in(given: Any) -> list[Any]:
    """A list of clauses is one formula, and a list of anything deeper is a family."""
    if _is_one_problem(given) or isinstance(given, Mapping) or not isinstance(given, Iterable):
        return [given]
    if not (items := list(given)):
        raise UsageError("there is no formula to study; the list is empty")
    if _is_one_problem(first := items[0]):
        return items
    is_nested = isinstance(first, Collection) and any(isinstance(each, Iterable) for each in first)
    return items if is_nested else [items]


def _kept(problem: Problem, folder: Path, in_memory: dict[Path, Formula]) -> Path:
    """A study's runs are known by the bytes of their file, so a formula in memory gets one."""
    formula = load(Options(problem))
    is_plain = not (formula.has_sums or formula.offset)
    text = b"".join(dimacs_chunks(formula) if is_plain else opb_chunks(formula))
    suffix = "opb" if not is_plain else "cnf" if formula.weights is None else "wcnf"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    save(path := folder / f"{hashlib.sha256(text).hexdigest()[:12]}.{suffix}", [text])
    if not is_plain:  # the file may have more variables, and costs on another scale
        in_memory[path] = formula
    return path
