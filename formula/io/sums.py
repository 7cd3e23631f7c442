"""The constraint lines of PySAT's `p cnf+` and `p wcnf+`: `1 -2 3 <= 2` and `w 5*1 3*-2 >= 4`.

The scanner takes such a line for a clause, until it stops at the `w` or at the relation. The rest
is read here, and what the scanner has made of the start is taken back.
"""

import re

from formula.constraints.kinds import Sum
from formula.constraints.limits import MAX_VARIABLES
from formula.formula import HARD
from formula.io.header import Header
from formula.io.scanner import Scan
from formula.io.window import Window
from formula.weights import in_user_units

_RELATION = re.compile(rb"[<>=]|\xe2\x89[\xa4\xa5]")
_AT_MOST, _AT_LEAST, _EXACTLY = (b"<=", "≤".encode()), (b">=", "≥".encode()), (b"=", b"==")
_COMMENT = re.compile(rb"\s(?:c\s|c$|#)", re.IGNORECASE)
_BOUND = re.compile(rb"\s*([-+]?\d{1,60})(?:\.0*)?(?:\s+0)?\s*")
_LITERAL = re.compile(rb"[-+]?0{0,50}[1-9]\d{0,9}")
_TERM = re.compile(rb"([-+]?\d{1,60})(?:\.0*)?\*(%b)" % _LITERAL.pattern)
_LONGEST_LINE = 2**31
_SHAPES = "write one on a line, as `1 -2 3 <= 2` or `w 5*1 3*-2 >= 4`"


def starts_sum(window: Window) -> bool:
    """Tell whether the word at which the scanner has stopped belongs to a constraint."""
    return window.word().lower() == b"w" or bool(_RELATION.search(window.word()))


def take_sum(window: Window, scan: Scan, is_open: bool) -> Sum:
    """Read to the end of the line. `is_open` says whether the scanner has begun a clause."""
    counts, whole = scan.counts[0], window.rest_of_line(_LONGEST_LINE)
    line, clause = _COMMENT.split(whole, maxsplit=1)[0].rstrip(b"\x1a"), int(counts["clauses"])
    is_wrapped = is_open and counts["clause_line"] != window.line
    if is_wrapped or counts["closed_line"] == window.line:
        doubt = "end the clause before it with 0" if is_wrapped else "number the variables from 1"
        raise window.error(
            line, f"ends a constraint that does not start the line; {doubt}, and {_SHAPES}"
        )
    if scan.weighted and not is_open:
        raise window.error(line, "is a constraint without a weight; start it with `h` or TOP")
    begun = scan.literals[scan.starts[clause] : counts["literals"]].tolist()
    literals, coefficients, low, high = _parsed(window, line, begun)
    weight = None
    if scan.weighted and scan.weights[clause] != HARD:
        weight = in_user_units(int(scan.weights[clause]), int(scan.decimals[clause]))
    counts["literals"], counts["weighed"] = scan.starts[clause], min(counts["weighed"], clause)
    counts["largest"] = max(counts["largest"], max(map(abs, literals), default=0))
    counts["line_is_fresh"] = False
    window.position += len(whole)
    return Sum(literals, coefficients, low, high, weight)


def doubts_about(sums: dict[int, Sum], header: Header, name: str) -> list[str]:
    """Return warnings. The sums are by their lines."""
    warnings = []
    if sums and header.line and not header.has_sums:
        kind = "wcnf+" if header.weighted else "cnf+"
        warnings.append(
            f"{name}, line {min(sums)}: this is a constraint; make the header `p {kind}`"
        )
    if soft := [line for line, each in sums.items() if each.weight is not None]:
        warnings.append(
            f"{name}, line {soft[0]}: this constraint has a soft weight and is read as soft, but "
            "PySAT takes every constraint for hard; if it is hard, start it with `h` or TOP"
        )
    return warnings


def _parsed(
    window: Window, line: bytes, begun: list[int]
) -> tuple[tuple[int, ...], tuple[int, ...] | None, int | None, int | None]:
    found = re.search(rb"(?:%b)+" % _RELATION.pattern, line)
    if not found or found[0] not in (*_AT_MOST, *_AT_LEAST, *_EXACTLY):
        raise window.error(line, f"is a constraint without `<=`, `>=` or `=`; {_SHAPES}")
    if not (bound := _BOUND.fullmatch(line, found.end())):
        raise window.error(line[found.start() :], f"does not end in one whole number; {_SHAPES}")
    words, coefficients = re.sub(rb"\s*\*\s*", b"*", line[: found.start()]).split(), None
    if not begun and words[:1] in ([b"w"], [b"W"]):
        terms = [_matched(window, _TERM, word, "FACTOR*LITERAL") for word in words[1:]]
        literals, coefficients = (
            [int(term[2]) for term in terms],
            tuple(int(term[1]) for term in terms),
        )
    else:
        literals = begun + [int(_matched(window, _LITERAL, word, "a literal")[0]) for word in words]
    if (largest := max(map(abs, literals), default=0)) > MAX_VARIABLES:
        remedy = f"is past the limit of {MAX_VARIABLES} variables; number them from 1"
        raise window.error(b"%d" % largest, remedy)
    low, high = (None if found[0] in other else int(bound[1]) for other in (_AT_MOST, _AT_LEAST))
    return tuple(literals), coefficients, low, high


def _matched(window: Window, shape: re.Pattern[bytes], word: bytes, what: str) -> re.Match[bytes]:
    if not (found := shape.fullmatch(word)):
        raise window.error(word, f"in a constraint is not {what}; use whole numbers, and {_SHAPES}")
    return found
