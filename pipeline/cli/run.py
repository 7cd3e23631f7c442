"""`pipeline run`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from pipeline.api.options import DEFAULT_SEED, checked_options
from pipeline.cli import process
from pipeline.cli.common import Cluster, FormatOption, FormulaFile, MaxSat, Seed, Strict, save
from pipeline.engine.options import Inputs
from sls_runtime import VERSION
from sls_runtime.atomic import check_writable
from sls_runtime.errors import InputError, UsageError, printable

EXIT_CODES = {"UNKNOWN": 0, "SATISFIABLE": 10, "UNSATISFIABLE": 20, "OPTIMUM": 30}


def run(
    file: FormulaFile,
    stages: Annotated[
        str | None, Option(metavar="S", help="Such as partition:blocks=4,feininit,portfolio.")
    ] = None,
    workflow: Annotated[
        str | None, Option(metavar="NAME|FILE", help="Named stages and algorithms, such as thesis.")
    ] = None,
    algorithm: Annotated[
        str | None, Option(metavar="A", help="Such as probsat:cb=2.3,swpsat; dealt to the threads.")
    ] = None,
    threads: Annotated[int | None, Option(metavar="N", help="Default: the usable CPUs.")] = None,
    seed: Seed = DEFAULT_SEED,
    timeout: Annotated[
        float | None, Option(metavar="SECONDS", help="Wall time, from the start of the process.")
    ] = None,
    max_flips: Annotated[
        int | None, Option(metavar="N", help="Steps of each thread, over all stages.")
    ] = None,
    deterministic: Annotated[
        bool, Option("--deterministic", help="Make a run on several threads repeatable.")
    ] = False,
    partition_file: Annotated[
        str | None, Option(metavar="F", help="One block number a line, a line per variable.")
    ] = None,
    init: Annotated[
        str | None, Option(metavar="F", help="Start from literals, `v` lines or a JSON report.")
    ] = None,
    assume: Annotated[
        list[str] | None, Option(metavar="LITERALS", help='Fix literals, such as "1 -7".')
    ] = None,
    maxsat: MaxSat = False,
    format: FormatOption = None,
    strict: Strict = False,
    json: Annotated[
        Path | None, Option(metavar="F", help="Write a report, also after a time-out or a signal.")
    ] = None,
    cluster: Cluster = None,
    quiet: Annotated[bool, Option("--quiet", "-q", help="No comments and no progress.")] = False,
) -> None:
    """Solve a formula.

    `pipeline list` shows the stages and the algorithms. The exit code is 10 for satisfiable,
    20 for unsatisfiable, 30 for an optimum, 0 for unknown, 1 for bad input and 2 for bad usage.
    """
    options = checked_options(
        stages=stages,
        algorithm=algorithm,
        workflow=workflow,
        threads=threads,
        seed=seed,
        timeout=timeout,
        max_flips=max_flips,
        deterministic=deterministic,
        cluster=cluster,
    )
    if strict and options.warnings:
        raise InputError(options.warnings[0])
    if [file, partition_file, init].count("-") > 1:
        raise UsageError("only one input can be standard input")
    inputs = Inputs(file, format, strict, partition_file, init, _assumptions(assume), maxsat)
    if json:
        check_writable(json, *(Path(name) for name in (file, partition_file, workflow) if name))

    from pipeline.cli.answer import print_answer
    from pipeline.cli.display import Display
    from pipeline.engine.result import report_chunks
    from pipeline.engine.supervise import supervise
    from pipeline.stages.plan import plan

    with Display(quiet) as display:
        where = f"cluster {printable(cluster)}" if cluster else f"threads {options.threads}"
        display.note(f"sls-pipeline {VERSION}, seed {seed}, {where}")
        result = supervise(inputs, options, plan, display.listener(), process.BEGAN)
        display.note(f"total: {result.seconds:.2f} s, flips {result.flips}")
    print_answer(result)
    resumes = json and init and Path(init).resolve() == json.resolve()
    if resumes and result._literals is None:
        process.complain("warning", f"{json} keeps its assignment, since this run has none")
    elif json:
        save(json, report_chunks(result))
    raise typer.Exit(EXIT_CODES[result.status])


def _assumptions(texts: list[str] | None) -> list[int] | None:
    if not texts:
        return None
    from formula.io.assignment import parse_literals

    try:
        lists = [parse_literals(text, "--assume") for text in texts]
    except InputError as error:
        raise UsageError(str(error)) from None
    return [x for literals in lists for x in (literals[:-1] if literals[-1:] == [0] else literals)]
