"""Reading a formula, and DIMACS CNF and WCNF as a stream. docs/formats.md has the rules."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formula.constraints.kinds import Sum
from formula.constraints.limits import MAX_CLAUSES, MAX_LITERALS, MAX_VARIABLES
from formula.formula import Formula, with_stated
from formula.io.bulk import Piece, read_bulk
from formula.io.dialects import FORMATS, PSEUDO_BOOLEAN, complaint_about, format_by_name, is_opb
from formula.io.header import Header, read_header
from formula.io.scanner import COUNTS, NO_TOP, Scan, scan_clauses, scan_ordinary
from formula.io.sums import doubts_about, starts_sum, take_sum
from formula.io.text import Source, Text, open_text, plain
from formula.io.window import CHUNK_CHARACTERS, ReadProgress, Window
from formula.io.zeros import FROM_ZERO, check_lone_zero, check_loose_zero, compare_with_lines
from formula.weights import WEIGHT_RANGE, on_one_scale
from sls_runtime.arrays import Ints, scalars
from sls_runtime.errors import InputError, UsageError
from sls_runtime.jit.kernel import is_compiled
from sls_runtime.memory import require_memory
from sls_runtime.parallel import parts_for

_END_MARKS = (b"%", b"\x1a")  # SATLIB's, and DOS's
_SMALL_CLAUSES = 500_000  # are read sooner without the scanner than it is compiled
_LONGEST_ORDINARY = 2**16  # bytes of one clause or comment


def read_formula(
    source: Source,
    *,
    format: str | None = None,
    strict: bool = False,
    on_progress: ReadProgress | None = None,
) -> Formula:
    """Read a formula. What is doubtful goes into its `warnings`, or is an error if `strict`."""
    if format not in (None, *FORMATS):
        raise UsageError(f"unknown format {format!r}; use cnf, wcnf, opb or wbo")
    with open_text(source) as text:
        named = format or format_by_name(text.member) or format_by_name(text.name)
        if format in PSEUDO_BOOLEAN or (not format and is_opb(plain(text.glance()), named)):
            formula = _read_opb(text, on_progress)
        else:
            window = Window(text, on_progress)
            header = read_header(window, format, may_be_empty=named == "wcnf")
            formula = _ClauseReader(window, header, named).read()
    if strict and formula.warnings:
        raise InputError(formula.warnings[0])
    return formula


def _read_opb(text: Text, on_progress: ReadProgress | None) -> Formula:
    from formula.opb.reader import read_opb

    def report() -> None:
        if on_progress:
            on_progress(text.fraction_read())

    def chunks() -> Iterator[bytes]:
        report()
        while characters := text.read(CHUNK_CHARACTERS):
            # The scanner reads only ASCII, and a file that has these signs has them everywhere.
            characters = characters.replace("≥", ">=").replace("≤", "<=")
            yield plain(characters).encode(errors="surrogateescape")
            report()

    return read_opb(chunks(), text.name, report)


class _ClauseReader:
    def __init__(self, window: Window, header: Header, format: str | None) -> None:
        self.window, self.header, self.format = window, header, format
        self.warnings = header.warnings
        self.sums: dict[int, Sum] = {}  # by line
        # With neither a header nor a name to go by, an `h` may turn up on any line. So the
        # numbers are read as WCNF, and refused at the end if none did.
        may_be_weighted = format != "cnf" or window.word().lower() == b"h"
        weighted = header.weighted if header.line else may_be_weighted
        self.scan = Scan(
            literals=np.zeros(0, np.int32),
            starts=np.zeros(1, np.int32),
            weights=np.zeros(0, np.int64),
            decimals=np.zeros(0, np.int8),
            lines=np.zeros(0, np.uint32),
            weighted=weighted,
            has_parts=header.has_parts,
            top=np.uint64(header.top or NO_TOP),
            top_decimals=header.top_decimals,
            counts=scalars(COUNTS, line=window.line, line_is_fresh=1),
        )
        self.counts = self.scan.counts[0]
        self.first_line = (window.line, window.rest_of_line(80).rstrip())

    def read(self) -> Formula:
        window = self.window
        is_small = not self.scan.weighted and 0 < self.header.clauses <= _SMALL_CLAUSES
        if is_small and not is_compiled(scan_clauses, np.frombuffer(b" ", np.uint8), 0, self.scan):
            self.read_ordinary_clauses()
        is_large = not self.scan.weighted and self.header.clauses > _SMALL_CLAUSES
        while not window.exhausted():
            # The bulk starts at a line, so the scanner stops after the last whole one.
            end = window.data.rfind(b"\n", window.position) + 1 if is_large else 0
            self.scan_to(end or len(window.data))
            is_between_clauses = self.counts["line_is_fresh"] and not self.is_open()
            if end and is_between_clauses and not self.sums:
                read_bulk(window, parts_for(self.header.clauses), self.take_piece)
        self.require_known_format()
        # The header has counted the constraints among the clauses.
        self.header = replace(self.header, clauses=self.header.clauses - len(self.sums))
        self.warnings += doubts_about(self.sums, self.header, window.name)
        check_loose_zero(window, self.scan)
        check_lone_zero(window, self.scan)
        self.close_last_clause()
        self.drop_stray_zero()
        self.warnings += compare_with_lines(window, self.header, self.scan)
        self.compare_with_header()
        return self.finished()

    def scan_to(self, end: int) -> None:
        window = self.window
        self.make_room()
        text = np.frombuffer(window.data, np.uint8, end)
        window.position = scan_clauses(text, window.position, self.scan)
        window.line = int(self.counts["line"])
        self.check_limits()
        if window.position < end:
            self.take_odd_word()

    def take_piece(self, piece: Piece) -> None:
        counts, scan = self.counts, self.scan
        literals, clauses = int(counts["literals"]), int(counts["clauses"]) + 1
        counts["literals"] += len(piece.literals)
        counts["clauses"] += len(piece.ends)
        counts["largest"] = max(counts["largest"], piece.counts[0]["largest"])
        counts["line"] = self.window.line
        self.check_limits()
        self.grow(scan.literals, counts["literals"])
        self.grow(scan.starts, counts["clauses"] + 2)
        scan.literals[literals : counts["literals"]] = piece.literals
        np.add(piece.ends, literals, out=scan.starts[clauses : counts["clauses"] + 1])

    def read_ordinary_clauses(self) -> None:
        window = self.window
        while True:
            self.make_room()
            scan_ordinary(window, self.scan)
            is_stuck = len(window.data) - window.position > _LONGEST_ORDINARY
            if is_stuck or not window.extend():
                break
        if window.word().startswith(_END_MARKS):
            self.take_odd_word()

    def make_room(self) -> None:
        words = (len(self.window.data) - self.window.position) // 2 + 2
        literals, clauses = self.counts["literals"] + words, self.counts["clauses"] + words
        self.grow(self.scan.literals, literals)
        self.grow(self.scan.starts, clauses)
        if self.scan.weighted:
            for array in (self.scan.weights, self.scan.decimals, self.scan.lines):
                self.grow(array, clauses)

    def grow(self, array: Ints, size: int) -> None:
        if len(array) < size:
            size = max(size, len(array) + len(array) // 8)
            require_memory((size - len(array)) * array.itemsize, f"reading {self.window.name}")
            array.resize(size, refcheck=False)  # in place: large blocks are remapped, not copied

    def check_limits(self) -> None:
        if self.counts["literals"] > MAX_LITERALS or self.counts["clauses"] >= MAX_CLAUSES:
            raise InputError(
                f"{self.window.name}, line {self.window.line}: the formula is past the limit of "
                f"{MAX_LITERALS} literals and {MAX_CLAUSES} clauses; shrink it"
            )

    def take_odd_word(self) -> None:
        window = self.window
        word, line = window.word(), window.rest_of_line(200).rstrip()
        fresh = self.counts["line_is_fresh"]
        if self.header.line or self.format or self.counts["marked_hard"]:
            check_loose_zero(window, self.scan)
        if word.startswith(_END_MARKS) and (fresh or word == b"\x1a"):
            self.take_end_mark(line)
        elif word == b"0\x1a" and self.is_open() and not self.awaits_weight():
            self.close_clause()
            window.drain()
        elif fresh and (complaint := complaint_about(line)):
            raise window.error(line, complaint)
        elif starts_sum(window) and not self.scan.has_parts:
            if not self.is_open():
                self.require_known_format()
            self.sums[window.line] = take_sum(window, self.scan, self.is_open())
        elif fresh and word.lower() == b"p":
            remedy = "is a second header; keep one formula in a file"
            if not self.header.line:
                remedy = "comes after a clause; move the header to the top"
            raise window.error(line, remedy)
        else:
            if word[1:].isdigit():
                self.require_known_format()
            raise window.error(word, self.complaint_about_word(word))

    def take_end_mark(self, line: bytes) -> None:
        is_satlib = line.split() in ([b"%"], [b"%", b"0"]) and not self.scan.weighted
        if not is_satlib and line.strip(b"\x1a"):
            remedy = "could be a comment or SATLIB's end mark; start comments with `c`"
            raise self.window.error(line, remedy)
        self.window.drain()

    def complaint_about_word(self, word: bytes) -> str:
        follows_zero = not (self.counts["line_is_fresh"] or self.is_open())
        if word == b"-0":
            return f"is not a literal; {FROM_ZERO}"
        follows_part = self.scan.has_parts and self.counts["shared_line"] and self.awaits_weight()
        if self.scan.weighted and (follows_zero or follows_part) and re.fullmatch(rb"-\d+", word):
            return f"follows a 0, which ends the clause; {FROM_ZERO}; if not, remove the 0"
        if self.scan.has_parts and not self.is_open():
            return "is not the number of a part, with which each clause of `p pwcnf` starts"
        if self.awaits_weight():
            return f"is not a weight that we can hold exactly; write `h` or {WEIGHT_RANGE}"
        if re.fullmatch(rb"[-+]?0*[1-9]\d*", word):
            return f"is past the limit of {MAX_VARIABLES} variables; number them from 1"
        return "is not a literal; write whole numbers between blanks, and end a clause with 0"

    def require_known_format(self) -> None:
        if not (self.header.line or self.format or self.counts["marked_hard"]):
            number, line = self.first_line
            remedy = (
                "could be CNF or WCNF; give --format wcnf if each clause starts with its weight, "
                "or --format cnf if it is only literals"
            )
            raise self.window.error(line, remedy, number)

    def is_open(self) -> bool:
        clauses = self.counts["clauses"]
        begun = self.counts["literals"] > self.scan.starts[clauses]
        return bool(begun or max(self.counts["weighed"], self.counts["labelled"]) > clauses)

    def awaits_weight(self) -> bool:
        return bool(self.scan.weighted and self.counts["weighed"] == self.counts["clauses"])

    def close_clause(self) -> None:
        self.counts["clauses"] += 1
        self.scan.starts[self.counts["clauses"]] = self.counts["literals"]

    def close_last_clause(self) -> None:
        if not self.is_open():
            return
        counts = self.counts
        place = f"{self.window.name}, line {counts['clause_line']}"
        if counts["literals"] == self.scan.starts[counts["clauses"]]:
            follows_zero = counts["shared_line"] == counts["clause_line"]
            doubt = FROM_ZERO if follows_zero else "is the file cut short?"
            raise InputError(f"{place}: a weight has no clause; {doubt}")
        spans_lines = counts["last_line"] > counts["clause_line"]
        if spans_lines and counts["clauses"] + 1 != self.header.clauses:
            raise InputError(
                f"{place}: no 0 follows, so the remaining lines could be one clause or several; "
                "end each clause with 0"
            )
        self.close_clause()
        self.warnings.append(f"{place}: the last clause is not closed; end it with 0")

    def drop_stray_zero(self) -> None:
        """An empty clause refutes the formula, so it is believed only if the header counts it."""
        counts, header = self.counts, self.header
        is_counted = counts["clauses"] == header.clauses
        if not counts["empty_line"] or is_counted or self.scan.weighted:
            return
        line = int(counts["empty_line"])
        lengths = np.diff(self.scan.starts[: counts["clauses"] + 1])
        if (
            header.clauses < 0
            or lengths[header.clauses :].any()
            or not lengths[: header.clauses].all()
        ):
            remedy = "is an empty clause that no header counts; remove it, or correct the header"
            raise self.window.error(b"0", remedy, line)
        counts["clauses"] = header.clauses
        self.warnings.append(
            f"{self.window.name}, line {line}: the '0' after the last declared clause is not "
            "taken for an empty clause; remove it"
        )

    def compare_with_header(self) -> None:
        header, name = self.header, self.window.name
        clauses, largest = self.counts["clauses"] + len(self.sums), self.counts["largest"]
        declared = header.clauses + len(self.sums)
        if not header.line:
            if not self.scan.weighted:
                self.warnings.append(
                    f"{name}, line {self.first_line[0]}: there is no header; "
                    f"add `p cnf{'+' if self.sums else ''} {largest} {clauses}`"
                )
            return
        place = f"{name}, line {header.line}: the header declares"
        if clauses != declared:
            doubt = "it may be cut short; if not, " if clauses < declared else ""
            self.warnings.append(
                f"{place} {declared} clauses and the file has {clauses}; {doubt}correct the header"
            )
        if largest > header.variables:
            self.warnings.append(
                f"{place} {header.variables} variables and the file uses variable {largest}; "
                "correct the header"
            )

    def finished(self) -> Formula:
        scan, header = self.scan, self.header
        clauses = self.counts["clauses"]
        scan.literals.resize(self.counts["literals"], refcheck=False)
        scan.starts.resize(clauses + 1, refcheck=False)
        weights, decimals = None, 0
        if scan.weighted:
            as_read = scan.weights[:clauses], scan.decimals[:clauses]
            weights, decimals = on_one_scale(
                *as_read, self.window.name, lambda clause: f"line {scan.lines[clause]}"
            )
        variables = max(header.variables, int(self.counts["largest"]))
        sizes = header.block_sizes
        if sizes:  # variables that the header forgot join the last block
            sizes = (*sizes[:-1], sizes[-1] + variables - header.variables)
        arrays = scan.literals, scan.starts, weights
        made = Formula(variables, *arrays, sizes, tuple(self.warnings), bool(header.line), decimals)
        return with_stated(made, list(self.sums.values()))
