"""Reading ordinary clauses without the compiled scanner, so that a first run need not wait."""

import re

import numpy as np

from formula.io.scanner import Scan
from formula.io.window import Window

# Blanks, comment lines, and whole clauses that are not empty. The scanner has everything else.
_ORDINARY = re.compile(rb"(?:\s++|(?<=\n)c[^\n]*+\n|(?:-?[1-9]\d{0,7}+\s++)++0(?=\s))*+")
_COMMENT = re.compile(rb"c[^\n]*")


def scan_ordinary(window: Window, scan: Scan) -> None:
    """Move on as the scanner would from the start of a clause, as far as the text is ordinary."""
    found = _ORDINARY.match(window.data, window.position)
    assert found
    counts = scan.counts[0]
    numbers = np.array(list(map(int, _COMMENT.sub(b"", found[0]).split())), np.int32)
    ends, literals = np.flatnonzero(numbers == 0), numbers[numbers != 0]
    first, clauses = counts["literals"], counts["clauses"] + 1
    scan.literals[first : first + len(literals)] = literals
    scan.starts[clauses : clauses + len(ends)] = first + ends - np.arange(len(ends))
    counts["literals"] += len(literals)
    counts["clauses"] += len(ends)
    counts["largest"] = np.abs(literals).max(initial=counts["largest"])
    _, line_feed, last_line = found[0].rpartition(b"\n")
    counts["line_is_fresh"] = bool(line_feed or counts["line_is_fresh"]) and not last_line.strip()
    window.move_to(found.end())
    counts["line"] = window.line
