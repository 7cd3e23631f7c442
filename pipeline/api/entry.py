"""The one way into a run, for `pipeline.solve` and the command line alike.

`checked` imports no numerics, so that a usage error comes at once.
"""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pipeline.api.options import DEFAULT_SEED, checked_options, checked_path
from pipeline.api.outputs import check_outputs, picture_format
from pipeline.engine.options import FilePath, Inputs, Options
from sls_runtime.atomic import save
from sls_runtime.errors import InputError, UsageError

if TYPE_CHECKING:
    from pipeline.engine.result import Result
    from pipeline.engine.supervise import Listener


@dataclass(frozen=True)
class Request:
    """What the user asks for, unchecked. `pipeline.cli.options` explains each field."""

    problem: Any
    stages: str | Sequence[str] | None = None
    workflow: FilePath | None = None
    algorithm: str | Sequence[str] | None = None
    threads: int | None = None
    seed: int = DEFAULT_SEED
    timeout: float | None = None
    max_flips: int | None = None
    deterministic: bool = False
    cluster: str | None = None
    partition_file: FilePath | None = None
    labels: Any = None
    phases: Any = None
    assumptions: Any = None
    maxsat: bool = False
    format: str | None = None
    strict: bool = False
    json: FilePath | None = None
    proof: FilePath | None = None
    trace: FilePath | None = None
    is_traced: bool = False  # even without a file for it
    plot: FilePath | None = None
    result_file: FilePath | None = None  # MiniSat's


class Order(NamedTuple):
    """A request that has been checked."""

    inputs: Inputs
    options: Options
    outputs: dict[str, Path]  # by the request's field
    resumes: bool  # the report will replace the file of the start


_OUTPUTS = ("json", "proof", "trace", "plot", "result_file")
_OPTIONS = ("stages", "algorithm", "workflow", "threads", "seed", "timeout", "max_flips")


def checked(request: Request) -> Order:
    given = vars(request)
    options = checked_options(
        **{name: given[name] for name in (*_OPTIONS, "deterministic", "cluster")}
    )
    if request.strict and options.warnings:
        raise InputError(options.warnings[0])
    sources = (request.problem, request.partition_file, request.phases)
    if sum(isinstance(each, str) and each == "-" for each in sources) > 1:
        raise UsageError("only one input can be standard input")
    if request.labels is not None and request.partition_file is not None:
        raise UsageError("give a partition or a partition file, not both")
    outputs = {n: Path(checked_path(n, given[n])) for n in _OUTPUTS if given[n] is not None}
    if "plot" in outputs:
        picture_format(outputs["plot"])
    report, start = outputs.get("json"), request.phases
    is_file = isinstance(start, str | os.PathLike) and start != "-"
    resumes = bool(report and is_file and Path(start).resolve() == report.resolve())
    read = (request.problem, request.partition_file, request.workflow, None if resumes else start)
    check_outputs(outputs.values(), read, start=report if resumes else None)
    inputs = Inputs(
        request.problem,
        request.format,
        request.strict,
        request.partition_file,
        request.phases,
        request.assumptions,
        request.maxsat,
        outputs.get("proof"),
        is_traced=request.is_traced or "trace" in outputs or "plot" in outputs,
        labels=request.labels,
    )
    return Order(inputs, options, outputs, resumes)


def carry_out(
    order: Order,
    listener: "Listener",
    began: float | None = None,
    on_answer: "Callable[[Result], None]" = lambda _: None,
) -> "Result":
    """Make the run and write its files. `on_answer` is called before those, which take time."""
    began = began or time.monotonic()
    from pipeline.engine.answer import minisat_chunks, report_chunks
    from pipeline.engine.moments import csv_chunks
    from pipeline.engine.supervise import supervise
    from pipeline.stages.plan import plan

    result, outputs = supervise(order.inputs, order.options, plan, listener, began), order.outputs
    on_answer(result)
    if "result_file" in outputs:
        save(outputs["result_file"], minisat_chunks(result))
    if order.resumes and result._literals is None:
        listener.warn(f"{outputs['json']} keeps its assignment, since this run has none")
    elif "json" in outputs:
        save(outputs["json"], report_chunks(result))
    if "trace" in outputs:
        save(outputs["trace"], csv_chunks(result._moments or []))
    if "plot" in outputs and result.trace:
        from pipeline.plots.trace import trace_picture

        save(outputs["plot"], [trace_picture(result.trace, picture_format(outputs["plot"]))])
    return result
