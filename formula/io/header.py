"""Everything before the first clause: comments, titles, the `p` line and partition metadata."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

from formula.constraints.limits import MAX_CLAUSES, MAX_VARIABLES, bytes_to_index, bytes_to_search
from formula.io.dialects import complaint_about
from formula.io.text import exact_number
from formula.io.window import Window
from formula.weights import digits_of
from sls_runtime.errors import InputError, quoted
from sls_runtime.memory import require_memory

# Blank lines and whole comment lines that cannot be metadata, however many there are.
# Before Python 3.11.5, a possessive group keeps a part of a failed repeat unless it is atomic too.
_UNINTERESTING = re.compile(
    rb"(?>\s++|(?:#|c(?![ \t]++(?:blocks|[\d \t]++\n)))[^\n]*+\n)*+", re.IGNORECASE
)
_CLAUSES = re.compile(
    rb"(?:h\s|[-+]?[\d.]+(?:e[-+]?\d+)?(?:\s|$))(?>\s*+[-+]?\d*+(?:\s|$))*+(?:c\s|c$|#|%|$)", re.I
)
_SUM = re.compile(rb"(?:(?:h|[\d.e+]+)\s+)?(?:w\s+[-+]?\d+\s*\*|[-+\d\s]*[<>]=)", re.IGNORECASE)
_HEADER = re.compile(rb"p\s*(?:p?w?cnf\b|\s\d)|p\s+\S+\s+\d+\s+\d", re.IGNORECASE)
_CLAUSES_AFTER_HEADER = re.compile(rb"(p\s*cnf\s+\d+\s+\d+\s+)-?[1-9]\d*\s(?:.*\s)?0(?:\s|$)", re.I)
# No one shape is advised: under the wrong one, weights would pass for literals or the reverse.
_HEADER_SHAPES = (
    "is not a valid header; it is `p cnf VARIABLES CLAUSES` if the clauses are only literals, "
    "`p wcnf VARIABLES CLAUSES [TOP]` if each starts with its weight, and "
    "`p pwcnf VARIABLES CLAUSES TOP PARTS` if with its part and then its weight"
)
_LONGEST_METADATA = 2**24
_LONGEST_GLANCE = 2**12
_MOST_TITLE_LINES = 100


@dataclass
class Header:
    line: int = 0  # of the `p` line, or 0 if there is none
    weighted: bool = False
    has_parts: bool = False  # in UpMax's `p pwcnf`, each clause starts with its part
    has_sums: bool = False  # it is PySAT's `p cnf+` or `p wcnf+`, which counts them as clauses
    variables: int = 0
    clauses: int = 0
    top: int | None = None  # in old WCNF, the digits of the least weight of a hard clause
    top_decimals: int = 0
    block_sizes: tuple[int, ...] | None = None
    warnings: list[str] = field(default_factory=list)


def _numbers(words: list[bytes]) -> list[int] | None:
    if words and all(word.isdigit() and len(word) < 64 for word in words):
        return [int(word) for word in words]
    return None


def _li_block_sizes(numbers: list[int], header: Header) -> tuple[int, ...] | None:
    """Read `k n n1 ... nk m m1 ... mk`, if its sums agree with the header."""
    count = numbers[0]
    if len(numbers) != 2 * count + 3:
        return None
    variables, *sizes = numbers[1 : count + 2]
    clauses, *inside = numbers[count + 2 :]
    agrees = (
        sum(sizes) == variables == header.variables and sum(inside) <= clauses == header.clauses
    )
    return tuple(sizes) if agrees and sizes else None


class _Preamble:
    def __init__(self, window: Window) -> None:
        self.window = window
        self.header = Header()
        self.titles: list[tuple[int, bytes]] = []
        self.blocks_line: tuple[int, list[int]] | None = None
        self.numeric_comments: dict[int, list[int]] = {}  # the latest of each length
        self.boundary_line_may_follow = False

    def read(self) -> Header:
        window = self.window
        while not window.exhausted():
            skipped = _UNINTERESTING.match(window.data, window.position)
            window.move_to(skipped.end() if skipped else window.position)
            if window.position < len(window.data) and not self.take_line():
                break
        if self.titles:
            self.judge_titles()
        return self.header

    def take_line(self) -> bool:
        """Consume the line, unless the clauses start on it."""
        window = self.window
        line = window.rest_of_line(_LONGEST_GLANCE)
        first = line[:1].lower()
        if first in b"c#":
            if not self.header.line and first == b"c":
                self.take_comment(window.rest_of_line(_LONGEST_METADATA).lower().split())
        elif self.boundary_line_may_follow and window.word().lower() == b"i":
            self.boundary_line_may_follow = False  # the partition implies the boundary
        elif self.header.line or _CLAUSES.match(line) or _SUM.match(line):
            return False
        elif joined := _CLAUSES_AFTER_HEADER.match(line):
            self.take_header(joined[1])
            window.position += joined.end(1)
            return False
        elif _HEADER.match(line):
            self.take_header(line)
        else:
            self.titles.append((window.line, line.rstrip()))
            if len(self.titles) > _MOST_TITLE_LINES:
                return False
        window.skip_line()
        return True

    def take_comment(self, words: list[bytes]) -> None:
        if words[:2] == [b"c", b"blocks"] and (sizes := _numbers(words[2:])):
            self.blocks_line = (self.window.line, sizes)
        elif words[0] == b"c" and (numbers := _numbers(words[1:])):
            self.numeric_comments[len(numbers)] = numbers

    def take_header(self, line: bytes) -> None:
        header, window = self.header, self.window
        words = re.split(rb"\s(?:c\s|#)", line.lower() + b" ")[0][1:].split()
        if words[:1] in ([b"cnf+"], [b"wcnf+"]):
            words[0], header.has_sums = words[0][:-1], True
        kind = words.pop(0) if words[:1] in ([b"cnf"], [b"wcnf"], [b"pwcnf"]) else b"li"
        header.line, header.weighted = window.line, kind in (b"wcnf", b"pwcnf")
        header.has_parts = kind == b"pwcnf"
        given = header.weighted and words[2:] and exact_number(words[2].decode("latin-1"))
        if given and (exact := digits_of(Fraction(given))):
            words[2], header.top_decimals = b"%d" % exact[0], exact[1]
        match kind, _numbers(words):
            case b"cnf" | b"wcnf" | b"li", [variables, clauses]:
                header.variables, header.clauses = variables, clauses
            case b"wcnf", [variables, clauses, top] if 0 < top < 2**64:
                header.variables, header.clauses, header.top = variables, clauses, top
            case b"pwcnf", [variables, clauses, top, _] if 0 < top < 2**64:
                header.variables, header.clauses, header.top = variables, clauses, top
            case b"li", [variables, first, clauses, _, _] if first <= variables:
                header.variables, header.clauses = variables, clauses
                header.block_sizes = (first, variables - first)
                self.boundary_line_may_follow = True
            case _:
                raise window.error(line.rstrip(), complaint_about(line) or _HEADER_SHAPES)
        if header.variables > MAX_VARIABLES or header.clauses > MAX_CLAUSES:
            raise window.error(
                line.rstrip(),
                f"is past the limit of {MAX_VARIABLES} variables and {MAX_CLAUSES} clauses; "
                "correct the header or shrink the formula",
            )
        # Every clause is taken for a unit: this refuses only what cannot possibly fit.
        needed = bytes_to_index(header.variables, header.clauses, header.clauses)
        needed += bytes_to_search(header.variables, header.clauses)
        require_memory(needed, f"{window.name}, line {window.line}: {quoted(line.rstrip())}")
        self.take_metadata(is_li=kind == b"li")

    def take_metadata(self, is_li: bool) -> None:
        header = self.header
        if is_li:
            for numbers in self.numeric_comments.values():
                header.block_sizes = header.block_sizes or _li_block_sizes(numbers, header)
        if self.blocks_line and not header.block_sizes:
            line, sizes = self.blocks_line
            if sum(sizes) == header.variables:
                header.block_sizes = tuple(sizes)
            else:
                header.warnings.append(
                    f"{self.window.name}, line {line}: the blocks hold {sum(sizes)} variables "
                    f"and the header {header.variables}, so they are not used; correct one"
                )

    def judge_titles(self) -> None:
        """Text is a title if a header follows it. Otherwise the file is something else."""
        for number, line in self.titles:
            complaint = complaint_about(line)
            if complaint and (not self.header.line or line.endswith(b" 0")):
                raise self.window.error(line, complaint, number)
        number, line = self.titles[0]
        if not self.header.line:
            remedy = "is not DIMACS; a formula is a `p cnf` line and then clauses like `1 -2 0`"
            raise self.window.error(line, remedy, number)
        self.header.warnings.append(
            f"{self.window.name}, line {number}: {quoted(line)} above the header is neither a "
            "clause nor a comment; start it with `c`"
        )


def read_header(window: Window, format: str | None, may_be_empty: bool) -> Header:
    """Move the window to the first clause. `format` is what the user says that the file is."""
    is_blank = window.exhausted() or window.data.isspace()
    header = _Preamble(window).read()
    if header.line:
        if format and header.weighted != (format == "wcnf"):
            raise InputError(
                f"{window.name}, line {header.line}: the header is not of the format {format}; "
                "leave out --format"
            )
    elif window.exhausted() and may_be_empty:
        if is_blank:
            header.warnings.append(f"{window.name}: the file is empty; check that it is whole")
    elif window.exhausted():
        raise InputError(
            f"{window.name}: the file is empty or holds only comments; "
            "the formula without clauses is written `p cnf 0 0`"
        )
    return header
