"""What `pipeline run` does with its arguments."""

import gc
import re
from pathlib import Path
from typing import Any

from formula.io.archives import FORMULA_NAME
from formula.io.protect import PROOF_NAME, holds_formula
from pipeline.api.entry import carry_out, checked
from pipeline.cli import process
from pipeline.engine.options import DEFAULT_SEED
from sls_runtime import VERSION
from sls_runtime.atomic import check_writable, is_stream
from sls_runtime.errors import InputError, UsageError, printable, quoted

EXIT_CODES = {"UNKNOWN": 0, "SATISFIABLE": 10, "UNSATISFIABLE": 20, "OPTIMUM": 30}
_NAMES = re.compile(r'(?>\s*+[-~+]?(?:[^\W\d]|")\S*+)++\s*+')


def solve_file(
    file: str,
    extra: str | None = None,
    assumptions: list[str] | None = None,
    quiet: bool = False,
    **fields: Any,
) -> int:
    """Return the exit code. The other `fields` are those of `Options`."""
    fields |= _from_extra(extra, file, fields.get("seed", DEFAULT_SEED))
    options = checked(file, assumptions=_assumptions(assumptions), **fields)
    if quiet and options.verbose:
        raise UsageError("give --quiet or --verbose, not both")
    process.make_way_for(*options.outputs)

    from pipeline.cli.display import Display

    gc.freeze()
    gc.enable()
    with Display(quiet) as display:
        cluster = options.cluster
        where = f"cluster {printable(cluster)}" if cluster else f"threads {options.thread_count}"
        display.note(f"sls-pipeline {VERSION}, seed {options.seed}, {where}")
        result = carry_out(options, display.listener(), process.BEGAN, display.answer)
    return EXIT_CODES[result.status]


def _from_extra(word: str | None, file: str, seed: int) -> dict[str, Any]:
    """Take the word after the file for a seed, or else for MiniSat's result file."""
    if word is None:
        return {}
    if re.fullmatch(r"[0-9]{1,100}", word):
        if seed not in (DEFAULT_SEED, int(word)):
            raise UsageError("the seed is given twice; keep one")
        return {"seed": int(word)}
    path = Path(word)
    if PROOF_NAME.search(word):
        raise UsageError(f"{quoted(word, 80)} is named like a proof; for one, give --proof")
    if FORMULA_NAME.search(word) or holds_formula(path):
        raise UsageError(f"{quoted(word, 80)} is a second formula; give one at a time")
    check_writable(path, Path(file))
    if not _may_replace(path):
        raise UsageError(
            f"{quoted(word, 80)} is neither a seed nor a result file, so it is left as it is; "
            "name a new file for the result"
        )
    return {"result_file": path}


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


def _assumptions(texts: list[str] | None) -> list[int] | str | None:
    if not texts:
        return None
    if _NAMES.fullmatch(names := " ".join(texts)):  # which only the file can tell from mistakes
        return names
    from formula.io.assignment import parse_literals

    try:
        lists = [parse_literals(text, "--assume") for text in texts]
    except InputError as error:
        raise UsageError(str(error)) from None
    return [x for literals in lists for x in (literals[:-1] if literals[-1:] == [0] else literals)]
