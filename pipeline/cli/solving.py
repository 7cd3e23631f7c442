"""What `pipeline run` does with its arguments."""

import gc
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from formula.io.archives import FORMULA_NAME
from formula.io.protect import PROOF_NAME, holds_formula
from pipeline.api.entry import Request, carry_out, checked
from pipeline.api.options import DEFAULT_SEED
from pipeline.cli import process
from sls_runtime import VERSION
from sls_runtime.atomic import check_writable, is_stream
from sls_runtime.errors import InputError, UsageError, printable, quoted

EXIT_CODES = {"UNKNOWN": 0, "SATISFIABLE": 10, "UNSATISFIABLE": 20, "OPTIMUM": 30}


def solve_file(
    file: str,
    extra: str | None = None,
    assume: list[str] | None = None,
    quiet: bool = False,
    **fields: Any,
) -> int:
    """Return the exit code. The other `fields` are those of a `Request`."""
    order = checked(_with_extra(Request(file, assumptions=_assumptions(assume), **fields), extra))
    process.make_way_for(*order.outputs.values())

    from pipeline.cli.display import Display

    gc.freeze()
    gc.enable()
    with Display(quiet) as display:
        options, cluster = order.options, order.options.cluster
        where = f"cluster {printable(cluster)}" if cluster else f"threads {options.threads}"
        display.note(f"sls-pipeline {VERSION}, seed {options.seed}, {where}")
        result = carry_out(order, display.listener(), process.BEGAN, display.answer)
    return EXIT_CODES[result.status]


def _with_extra(request: Request, word: str | None) -> Request:
    """Take the word after the file for a seed, or else for MiniSat's result file."""
    if word is None:
        return request
    if re.fullmatch(r"[0-9]{1,100}", word):
        if request.seed not in (DEFAULT_SEED, int(word)):
            raise UsageError("the seed is given twice; keep one")
        return replace(request, seed=int(word))
    path = Path(word)
    if PROOF_NAME.search(word):
        raise UsageError(f"{quoted(word, 80)} is named like a proof; for one, give --proof")
    if FORMULA_NAME.search(word) or holds_formula(path):
        raise UsageError(f"{quoted(word, 80)} is a second formula; give one at a time")
    check_writable(path, Path(request.problem))
    if not _may_replace(path):
        raise UsageError(
            f"{quoted(word, 80)} is neither a seed nor a result file, so it is left as it is; "
            "name a new file for the result"
        )
    return replace(request, result_file=path)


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
