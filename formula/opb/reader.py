"""Reading OPB and WBO, as a stream. docs/formats.md has the rules."""

from collections.abc import Callable, Iterator

from formula.constraints.limits import MAX_CLAUSES, MAX_LITERALS, MAX_VARIABLES
from formula.formula import Formula
from formula.opb.header import Declared, declared_in
from formula.opb.meaning import formula_of_statements
from formula.opb.parser import Parser
from formula.opb.statements import Names, Statements
from sls_runtime.errors import InputError
from sls_runtime.memory import require_memory

# The parser reads 1 to 2 MB a second.
_TINY_BYTES = 2**13  # are parsed sooner than the scanner is loaded
_SMALL_BYTES = 2**21  # are parsed sooner than the scanner is compiled
_PARSED_AT_ONCE = 2**10  # bytes, where the scanner stops, since odd statements tend to come in runs
_HEAD_BYTES = 2**16  # in which the header is looked for
# The peak of reading, rounded up from files of short sums and of one long sum.
_BYTES_A_TERM = 52
_BYTES_A_STATEMENT = 32
_BYTES_A_NAME = 200


def read_opb(chunks: Iterator[bytes], name: str, check: Callable[[], None]) -> Formula:
    """The chunks may be cut anywhere. `check` is called often, and may raise to end the work."""
    reader = _Reader(name, check)
    rest = _extended(b"", chunks, _HEAD_BYTES, name)
    declared = declared_in(rest, name)
    rest, reader.line = rest[declared.start :], declared.line or 1
    while True:
        # No word holds either of these, so none is cut.
        end = max(rest.rfind(b";"), rest.rfind(b"\n")) + 1
        rest = rest[reader.take(rest[:end]) :]
        # An unfinished statement is read again. Doubling keeps that linear, however long it is.
        longer = _extended(rest, chunks, 2 * len(rest) + 1, name)
        if len(longer) == len(rest):
            break
        rest = longer
    reader.take_last(rest + b"\n")
    return reader.formula(declared)


def _extended(data: bytes, chunks: Iterator[bytes], size: int, name: str) -> bytes:
    pieces, have = [data], len(data)
    require_memory(3 * size, f"reading a statement of {name}", "end each statement with `;`")
    while have < size and (chunk := next(chunks, None)) is not None:
        pieces.append(chunk)
        have += len(chunk)
    return b"".join(pieces)


class _Reader:
    def __init__(self, name: str, check: Callable[[], None]) -> None:
        self.name, self.check = name, check
        self.names = Names()
        self.parts: list[Statements] = []
        self.line = 1
        self.bytes = self.terms = self.statements = 0

    def take(self, data: bytes) -> int:
        """Read the whole statements, and return where the rest begins."""
        parser, position = Parser(data, self.names, self.name, self.check), 0
        scan = self.scanning(data)
        while True:
            if scan:
                found, position, self.line = scan(position, self.line)
                self.keep(found)
            until = position + _PARSED_AT_ONCE if scan else len(data)
            found, position, self.line = parser.parse(position, self.line, until)
            self.keep(found)
            if position < until or position == len(data):
                break
        self.bytes += position
        needed = _BYTES_A_TERM * self.terms + _BYTES_A_STATEMENT * self.statements
        require_memory(needed + _BYTES_A_NAME * len(self.names), f"reading {self.name}")
        return position

    def scanning(self, data: bytes) -> Callable[[int, int], tuple[Statements, int, int]] | None:
        size = self.bytes + len(data)
        if size <= _TINY_BYTES or b";" not in data:
            return None
        from formula.opb.scanner import Scanner

        scanner = Scanner(data, self.names, self.name)
        return scanner.scan if size > _SMALL_BYTES or scanner.is_compiled() else None

    def take_last(self, data: bytes) -> None:
        if (position := self.take(data)) < len(data):
            raise Parser(data, self.names, self.name, self.check).refuse_rest(position, self.line)

    def keep(self, found: Statements) -> None:
        self.parts.append(found)
        self.terms += len(found.literals)
        self.statements += len(found.lengths)
        is_past = self.terms > MAX_LITERALS or self.statements > MAX_CLAUSES
        if is_past or len(self.names) > MAX_VARIABLES:
            raise InputError(
                f"{self.name}, line {self.line}: the formula is past the limit of {MAX_VARIABLES} "
                f"variables, {MAX_LITERALS} literals and {MAX_CLAUSES} constraints; shrink it"
            )

    def formula(self, declared: Declared) -> Formula:
        if not (self.statements or declared.line):
            raise InputError(
                f"{self.name}: the file is empty or holds only comments; the formula without "
                "constraints is written `* #variable= 0 #constraint= 0`"
            )
        statements = Statements.joined(self.parts)
        self.parts.clear()
        self.check()
        return formula_of_statements(statements, self.names, declared, self.name, self.check)
