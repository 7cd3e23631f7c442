"""The comment with which an OPB or WBO file declares its size."""

import re
from typing import NamedTuple

from formula.constraints.limits import MAX_CLAUSES, MAX_VARIABLES, bytes_to_index, bytes_to_search
from sls_runtime.errors import InputError, quoted
from sls_runtime.memory import require_memory

_HEADER = re.compile(
    rb"^[ \t]*\*?[ \t]*#variables?[ \t]*=[ \t]*(\d{1,60})\b"
    rb"(?:[ \t]*#constraints?[ \t]*=[ \t]*(\d{1,60})\b)?.*",
    re.MULTILINE | re.IGNORECASE,
)
_NO_COMMENT = re.compile(rb"^[ \t]*([^*#\s].*)", re.MULTILINE)
_STATEMENT = re.compile(rb"^[ \t]*(?:[^*#\s].*[;=]|(?:min|max|soft) *:|[-+\[])", re.M | re.I)
_GLANCE = 2**16  # bytes


class Declared(NamedTuple):
    line: int = 0  # of the header, or 0 if there is none
    start: int = 0  # of that line, in bytes
    variables: int = 0
    constraints: int | None = None
    warnings: tuple[str, ...] = ()

    def doubts(self, name: str, variables: int, constraints: int) -> list[str]:
        """Return all warnings, given what the file turns out to have."""
        doubts, place = list(self.warnings), f"{name}, line {self.line}: the header declares"
        if self.constraints is not None and constraints != self.constraints:
            doubt = "it may be cut short; if not, " if constraints < self.constraints else ""
            doubts.append(
                f"{place} {self.constraints} constraints and the file has {constraints}; "
                f"{doubt}correct the header"
            )
        if self.line and variables > self.variables:
            doubts.append(
                f"{place} {self.variables} variables and the file has {variables}; "
                "correct the header"
            )
        return doubts


def declared_in(data: bytes, name: str) -> Declared:
    """Find the header before the first statement. Other text above it is taken for a title."""
    found = _HEADER.search(data, 0, _GLANCE)
    if not found or _STATEMENT.search(data, 0, found.start()):
        return Declared()
    line, warnings = data.count(b"\n", 0, found.start()) + 1, []
    if title := _NO_COMMENT.search(data, 0, found.start()):
        number = data.count(b"\n", 0, title.start()) + 1
        warnings.append(
            f"{name}, line {number}: {quoted(title[1].rstrip())} above the header is neither a "
            "constraint nor a comment; start it with `*`"
        )
    variables, constraints = int(found[1]), int(found[2] or 0)
    place = f"{name}, line {line}: {quoted(found[0].strip(), 60)}"
    if variables > MAX_VARIABLES or constraints > MAX_CLAUSES:
        raise InputError(
            f"{place} is past the limit of {MAX_VARIABLES} variables and {MAX_CLAUSES} "
            "constraints; correct the header or shrink the formula"
        )
    require_room(variables, constraints, constraints, place)
    counted = constraints if found[2] else None
    return Declared(line, found.start(), variables, counted, tuple(warnings))


def require_room(variables: int, constraints: int, terms: int, purpose: str) -> None:
    """Refuse what could not be searched even if its constraints were clauses."""
    needed = bytes_to_index(variables, constraints, terms) + bytes_to_search(variables, constraints)
    require_memory(needed, purpose)
