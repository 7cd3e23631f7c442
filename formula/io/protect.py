"""Keeping outputs off formulas. `--proof *.cnf` would otherwise destroy the first of them."""

import re
from pathlib import Path

from formula.io.archives import FORMULA_NAME
from formula.io.dialects import is_opb
from formula.io.text import open_text, plain
from sls_runtime.atomic import check_writable, is_stream
from sls_runtime.errors import InputError, shown_path

PROOF_NAME = re.compile(r"\.([dlf]?rat|d?rup|proof)$", re.IGNORECASE)
_GLANCE = 2**20  # characters
_HEADER = re.compile(r"^ *(p *w?cnf|p +[\w+]+ +\d+ +\d|h( +-?\d+)* +0\b)", re.I | re.M)
_OUR_OUTPUTS = re.compile(r"\{\s|seconds,|(SAT|UNSAT|INDET)\n|%PDF|.PNG|<\?xml")
_CLAUSE_FIRST = re.compile(r"(?>\s*[c#].*\n)*+\s*([-+]?[\d.]+ +)+0\s", re.IGNORECASE)
_EMPTY_CLAUSE_LAST = (b"\n0\n", b"\n0")


def head_of(path: Path) -> str:
    """Return the start of a file, unpacked. Raises InputError."""
    with open_text(path) as text:
        return plain(text.read(_GLANCE)).replace("\t", " ")


def holds_formula(path: Path) -> bool:
    """Tell by the name or by the text. A file without a header may also be a proof."""
    if is_stream(path) or not path.is_file() or not path.stat().st_size:
        return False
    try:
        head = head_of(path)
    except InputError:  # an archive that is damaged or has several formulas, or a closed file
        return True
    if _OUR_OUTPUTS.match(head):
        return False
    if FORMULA_NAME.search(path.name) or _HEADER.search(head) or is_opb(head):
        return True
    return bool(_CLAUSE_FIRST.match(head + "\n")) and not _is_proof(path)


def _is_proof(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 3, 0))
        return bool(PROOF_NAME.search(path.name)) or file.read().endswith(_EMPTY_CLAUSE_LAST)


def check_output(path: Path, *inputs: Path | None, own_mark: str | None = None) -> None:
    """Fail now if `path` could not be written, or would destroy an input or a formula.

    A command that writes formulas may replace its own, which start with the pattern `own_mark`.
    """
    check_writable(path, *inputs)
    if holds_formula(path) and not (own_mark and has_mark(path, own_mark)):
        raise InputError(
            f"cannot write {shown_path(path)}: it holds a formula; name another file, or delete it"
        )


def has_mark(path: Path, mark: str) -> bool:
    try:
        return path.is_file() and bool(re.match(mark, head_of(path)))
    except InputError:
        return False
