"""What `pipeline run` does with its arguments."""

import gc
import re
from dataclasses import dataclass, replace
from pathlib import Path

from formula.io.archives import FORMULA_NAME
from formula.io.protect import PROOF_NAME, holds_formula
from pipeline.api.options import DEFAULT_SEED, checked_options
from pipeline.cli import process
from pipeline.cli.outputs import check_outputs, picture_format
from pipeline.engine.options import Inputs
from sls_runtime import VERSION
from sls_runtime.atomic import check_writable, is_stream, save
from sls_runtime.errors import InputError, UsageError, printable, quoted

EXIT_CODES = {"UNKNOWN": 0, "SATISFIABLE": 10, "UNSATISFIABLE": 20, "OPTIMUM": 30}


@dataclass(frozen=True)
class Request:
    """`pipeline.cli.commands.run` explains each."""

    file: str
    extra: str | None = None
    stages: str | None = None
    workflow: str | None = None
    algorithm: str | None = None
    threads: int | None = None
    seed: int = DEFAULT_SEED
    timeout: float | None = None
    max_flips: int | None = None
    deterministic: bool = False
    partition_file: str | None = None
    init: str | None = None
    assume: list[str] | None = None
    maxsat: bool = False
    format: str | None = None
    strict: bool = False
    json: Path | None = None
    proof: Path | None = None
    trace: Path | None = None
    plot: Path | None = None
    cluster: str | None = None
    quiet: bool = False


def solve_file(request: Request) -> int:
    """Return the exit code."""
    request, result_file = _with_extra(request)
    shared = ("stages", "algorithm", "workflow", "threads", "seed", "timeout", "max_flips")
    options = checked_options(
        **{name: getattr(request, name) for name in (*shared, "deterministic", "cluster")}
    )
    if request.strict and options.warnings:
        raise InputError(options.warnings[0])
    json, init = request.json, request.init
    if [request.file, request.partition_file, init].count("-") > 1:
        raise UsageError("only one input can be standard input")
    read = (request.file, request.partition_file, request.workflow)
    outputs = (request.proof, request.trace, request.plot, result_file)
    if request.plot:
        picture_format(request.plot)
    check_outputs(outputs, (init,))
    resumes = json and init and init != "-" and Path(init).resolve() == json.resolve()
    check_outputs((json, *outputs), read, start=json if resumes else None)
    inputs = Inputs(
        request.file,
        request.format,
        request.strict,
        request.partition_file,
        init,
        _assumptions(request.assume),
        request.maxsat,
        request.proof,
        is_traced=bool(request.trace or request.plot),
    )

    from pipeline.cli.answer import minisat_chunks, print_answer
    from pipeline.cli.display import Display
    from pipeline.engine.result import report_chunks
    from pipeline.engine.supervise import supervise
    from pipeline.engine.trace import csv_chunks
    from pipeline.stages.plan import plan

    gc.freeze()
    gc.enable()
    with Display(request.quiet) as display:
        cluster = request.cluster
        where = f"cluster {printable(cluster)}" if cluster else f"threads {options.threads}"
        display.note(f"sls-pipeline {VERSION}, seed {options.seed}, {where}")
        result = supervise(inputs, options, plan, display.listener(), process.BEGAN)
        display.note(f"total: {result.seconds:.2f} s, flips {result.flips}")
    print_answer(result)
    if result_file:
        save(result_file, minisat_chunks(result))
    if resumes and result._literals is None:
        process.complain("warning", f"{json} keeps its assignment, since this run has none")
    elif json:
        save(json, report_chunks(result))
    if request.trace:
        save(request.trace, csv_chunks(result._moments))
    if request.plot:
        from pipeline.plots.trace import trace_picture

        save(request.plot, [trace_picture(result._moments, picture_format(request.plot))])
    return EXIT_CODES[result.status]


def _with_extra(request: Request) -> tuple[Request, Path | None]:
    """Take the word after the file for a seed, or else for MiniSat's result file."""
    if (word := request.extra) is None:
        return request, None
    if re.fullmatch(r"[0-9]{1,100}", word):
        if request.seed not in (DEFAULT_SEED, int(word)):
            raise UsageError("the seed is given twice; keep one")
        return replace(request, seed=int(word)), None
    path = Path(word)
    if PROOF_NAME.search(word):
        raise UsageError(f"{quoted(word, 80)} is named like a proof; for one, give --proof")
    if FORMULA_NAME.search(word) or holds_formula(path):
        raise UsageError(f"{quoted(word, 80)} is a second formula; give one at a time")
    check_writable(path, Path(request.file))
    if not _may_replace(path):
        raise UsageError(
            f"{quoted(word, 80)} is neither a seed nor a result file, so it is left as it is; "
            "name a new file for the result"
        )
    return request, path


def _may_replace(path: Path) -> bool:
    try:
        if is_stream(path):
            return True
        with path.open("rb") as file:
            return file.readline(8).strip() in (b"SAT", b"UNSAT", b"INDET") or not file.tell()
    except FileNotFoundError:
        return True
    except OSError:
        return False


def _assumptions(texts: list[str] | None) -> list[int] | None:
    if not texts:
        return None
    from formula.io.assignment import parse_literals

    try:
        lists = [parse_literals(text, "--assume") for text in texts]
    except InputError as error:
        raise UsageError(str(error)) from None
    return [x for literals in lists for x in (literals[:-1] if literals[-1:] == [0] else literals)]
