"""A study's own partitions. Each is made once, and its time is charged to the runs that use it."""

import contextlib
import json
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from formula.formula import Formula
from partition.methods.choose import FALLBACK
from pipeline.api.options import checked_options
from pipeline.api.partitioning import partition_only
from pipeline.bench.journal import Row
from pipeline.bench.partitions import PartitionFile
from pipeline.bench.solvers import Contender
from pipeline.bench.trial import Trial, formula_for, make_run, row_for
from sls_runtime.atomic import write_text
from sls_runtime.jit.jobs import activity

_LEAST_SECONDS = 0.001  # that a run can be given


@dataclass(frozen=True)
class Way:
    """A way to partition."""

    method: str
    blocks: int | None  # None for the file's own

    def __str__(self) -> str:
        return f"{self.method}, {self.blocks} blocks" if self.blocks else "the file's own blocks"

    @property
    def stage(self) -> str:
        return f"partition:method={self.method}" + (f":blocks={self.blocks}" if self.blocks else "")

    def taken_by(self, runs: Sequence[Row]) -> "Way":
        """In the runs of release 0.3.0, another method took over if KaHyPar failed."""
        counts = Counter(row.partition_method for row in runs if row.partition_method)
        return replace(self, method=max(counts, key=counts.__getitem__, default=self.method))


@dataclass(frozen=True)
class Scheme(Contender):
    """A solver whose stages begin with the way's."""

    way: Way = field(kw_only=True)
    has_limit_to_search: bool = field(default=False, kw_only=True)  # the charge comes on top


class Partitions:
    """Those of one formula. They are stored, so a study resumes with the same blocks and times."""

    def __init__(self, stem: Path, threads: int, seconds: float) -> None:
        self._stem, self._threads = stem, threads
        self._seconds = seconds  # that KaHyPar may take for each
        self._known: dict[Way, tuple[PartitionFile, float] | None] = {}

    def ready(self, scheme: Scheme, formula: Formula) -> tuple[Contender, float] | None:
        """Return the scheme on its finished partition, and the seconds that this took to make."""
        way = scheme.way
        if way not in self._known:
            path = Path(f"{self._stem}-{way.method}-{way.blocks}-{self._threads}.json")
            self._known[way] = _stored(path, formula) or self._made(path, way, formula)
        if (known := self._known[way]) is None:
            return None
        options = tuple(each.replace(way.stage, "partition", 1) for each in scheme.options)
        return replace(scheme, options=options, partition=known[0]), known[1]

    def _made(self, path: Path, way: Way, formula: Formula) -> tuple[PartitionFile, float] | None:
        stage = way.stage + (f":seconds={self._seconds}" if way.method == "kahypar" else "")
        options = checked_options(formula, stages=stage, threads=self._threads)
        while True:  # the time to compile is not charged
            began, requests, warnings = time.monotonic(), activity.requests, list[str]()
            partition, _ = partition_only(options, warnings.append)
            seconds = round(time.monotonic() - began, 5)
            if any(FALLBACK in warning for warning in warnings):
                return None  # the spectral method is tried under its own name
            if activity.requests == requests:
                break
        path.parent.mkdir(exist_ok=True)
        write_text(path, json.dumps({"seconds": seconds, "labels": partition.block_of.tolist()}))
        return PartitionFile(path, partition.block_of, ()), seconds

    def run(self, scheme: Scheme, trial: Trial) -> Row:
        if (ready := self.ready(scheme, formula_for(trial))) is None:
            detail = f"KaHyPar failed, or needed over {self._seconds:g} s"
            return row_for(trial, "UNKNOWN", 0, flips=0, detail=detail, charged_seconds=0)
        solver, charge = ready
        left = trial.timeout if scheme.has_limit_to_search else trial.timeout - charge
        row = make_run(replace(trial, solver=solver, timeout=max(left, _LEAST_SECONDS)))
        return replace(
            row,
            key=trial.key,
            seconds=round(row.seconds + charge, 5),
            timeout=trial.timeout,
            phases=";".join(filter(None, [f"partition {charge:.5f} 0", row.phases])),
            partition_method="random" if row.partition_method == "random" else scheme.way.method,
            charged_seconds=charge,
        )


def _stored(path: Path, formula: Formula) -> tuple[PartitionFile, float] | None:
    """A missing or damaged file is made again."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(path.read_text())
        labels = np.array(stored["labels"], np.int32).reshape(formula.num_variables)
        return PartitionFile(path, labels, ()), float(stored["seconds"])
    return None
