"""The Python interface. It raises exceptions; it never prints, exits or handles signals."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

from formula.formula import Formula
from formula.io.assignment import literal_array
from formula.io.text import Source
from pipeline.api.entry import carry_out, checked
from pipeline.api.kinds import Problem
from pipeline.engine.options import DEFAULT_SEED, FilePath
from pipeline.engine.result import Progress, Result
from pipeline.running.supervise import Listener
from sls_runtime.cpus import usable_cpus
from sls_runtime.parallel import with_threads

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from pipeline.api.partitioning import Partition

Literals: TypeAlias = Iterable[int] | Mapping[int, bool]
Format: TypeAlias = Literal["cnf", "wcnf", "opb", "wbo"]


def read(source: Source, *, format: Format | None = None, strict: bool = False) -> Formula:
    """Read DIMACS, OPB or WBO from a path or an open file, compressed or not.

    What is doubtful in the file goes into the formula's `warnings`, or raises if `strict`.
    `format` is needed only for a file that has neither a header nor a telling name.
    """
    from formula.io.reader import read_formula

    with with_threads(usable_cpus()):
        return read_formula(source, format=format, strict=strict)


def solve(
    problem: Problem,
    *,
    stages: str | Sequence[str] | None = None,
    algorithm: str | Sequence[str] | None = None,
    workflow: FilePath | None = None,
    threads: int | None = None,
    seed: int = DEFAULT_SEED,
    timeout: float | None = None,
    max_flips: int | None = None,
    deterministic: bool = False,
    assumptions: Literals | None = None,
    phases: Literals | FilePath | None = None,
    partition_file: FilePath | None = None,
    maxsat: bool = False,
    cluster: str | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
    proof: FilePath | None = None,
    trace: FilePath | bool | None = None,
    partition: "Partition | ArrayLike | None" = None,
    gap: float | str | None = None,
) -> Result:
    """Search for a model of a path, a `Formula`, an iterable of clauses or a PySAT formula.

    The options are those of `pipeline run`; `phases` is --init, and `timeout` counts from this
    call. `on_progress` is called on this thread, ten times a second and once at the end. Setting
    `stop` ends the run with the best assignment so far. If the formula is unsatisfiable, `proof`
    is written with a DRAT proof. With `trace` the result has the run over time; if that is a path,
    it is also written as CSV. `partition` is a `Partition`, or a block for each variable. A
    `gap` such as 0.01 or "1%" ends a MaxSAT run once its cost is proved that near to the optimum.

    Raises `InputError` for a bad formula or file, and `UsageError` for a bad option.
    """
    given = dict(locals())  # all but a few of the arguments are fields of `Options`
    began = time.monotonic()
    for name in ("on_progress", "stop", "partition"):
        del given[name]
    if not (phases is None or isinstance(phases, str | os.PathLike)):
        given["phases"] = literal_array(phases, "phases")
    if assumptions is not None:
        given["assumptions"] = literal_array(assumptions, "assumptions")
    if isinstance(trace, bool):
        given |= {"trace": None, "keeps_trace": trace}
    options = checked(**given, labels=getattr(partition, "labels", partition))
    listener = Listener(
        progress=on_progress or (lambda _: None),
        should_stop=stop.is_set if stop else lambda: False,
    )
    return carry_out(options, listener, began)
