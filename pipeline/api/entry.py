"""The one way into a run, for `pipeline.solve` and the command line alike.

`checked` imports no numerics, so that a usage error comes at once.
"""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.api.options import checked_options
from pipeline.api.outputs import check_outputs, picture_format
from pipeline.engine.options import Options
from sls_runtime.atomic import save
from sls_runtime.errors import InputError, UsageError

if TYPE_CHECKING:
    from pipeline.engine.result import Result
    from pipeline.running.supervise import Listener


def checked(problem: Any, **given: Any) -> Options:
    """Check the options, and that the run's files do not get in each other's way."""
    options = checked_options(problem, **given)
    if options.strict and options.warnings:
        raise InputError(options.warnings[0])
    sources = (problem, options.partition_file, options.phases)
    if sum(isinstance(each, str) and each == "-" for each in sources) > 1:
        raise UsageError("only one input can be standard input")
    if options.labels is not None and options.partition_file is not None:
        raise UsageError("give a partition or a partition file, not both")
    if options.plot:
        picture_format(options.plot)
    resumes = _resumes(options)
    read = (problem, options.partition_file, options.workflow, None if resumes else options.phases)
    check_outputs(options.outputs, read, start=options.json if resumes else None)
    return options


def _resumes(options: Options) -> bool:
    """Tell whether the report will replace the file of the start."""
    report, start = options.json, options.phases
    if not (report and isinstance(start, str | os.PathLike) and start != "-"):
        return False
    return Path(start).resolve() == report.resolve()


def carry_out(
    options: Options,
    listener: "Listener",
    began: float | None = None,
    on_answer: "Callable[[Result], None]" = lambda _: None,
) -> "Result":
    """Make the run and write its files. `on_answer` is called before those, which take time."""
    began = began or time.monotonic()
    from pipeline.engine.answer import minisat_chunks, report_chunks
    from pipeline.engine.moments import csv_chunks
    from pipeline.running.plan import plan
    from pipeline.running.supervise import supervise

    result = supervise(options, plan, listener, began)
    on_answer(result)
    if options.result_file:
        save(options.result_file, minisat_chunks(result))
    if _resumes(options) and result._literals is None:
        listener.warn(f"{options.json} keeps its assignment, since this run has none")
    elif options.json:
        save(options.json, report_chunks(result))
    if options.trace:
        save(options.trace, csv_chunks(result._moments or []))
    if options.plot and result.trace:
        from pipeline.plots.trace import trace_picture

        save(options.plot, [trace_picture(result.trace, picture_format(options.plot))])
    return result
