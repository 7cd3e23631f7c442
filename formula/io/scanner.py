"""Turning the text of clauses into flat arrays."""

import re
from typing import NamedTuple

import numpy as np

from formula.constraints.limits import MAX_DECIMALS, MAX_VARIABLES, MAX_WEIGHT
from formula.formula import HARD
from formula.io.window import Window
from sls_runtime.arrays import Ints, Scalars, integers
from sls_runtime.jit.decorators import inlined, kernel

_LINE_FEED, _SPACE, _TAB, _CARRIAGE_RETURN = b"\n \t\r"
_MINUS, _PLUS, _ZERO, _HASH, _LOWER_C, _LOWER_H = b"-+0#ch"
_POINT, _LOWER_E = b".e"
_EXPONENT_DIGITS = 3
_TO_LOWER = 0x20
_MOST_DIGITS = 60
NO_TOP = 0
# Blanks, comment lines, and whole clauses that are not empty. The scanner has everything else.
_ORDINARY = re.compile(rb"(?>\s++|(?<=\n)c[^\n]*+\n|(?>-?[1-9]\d{0,7}+\s++)++0(?=\s))*+")
_COMMENT = re.compile(rb"c[^\n]*")

COUNTS = integers(
    "line",
    "line_is_fresh",  # nothing but blanks so far on this line
    "in_comment",
    "literals",
    "clauses",  # that are closed
    "labelled",  # clauses whose part has been read
    "weighed",  # clauses whose weight has been read
    "clause_line",  # where the latest clause began
    "last_line",  # that held a number
    "closed_line",  # of the latest 0 that ended a clause
    "empty_line",  # of the first empty clause, or 0
    "lone_zero_line",  # of a weight 0 whose clause starts on a later line, or 0
    "loose_zero_line",  # the first that ends in a 0 straight after a weighted clause, or 0
    "shared_line",  # the first on which a weighted clause follows another, or 0
    "wrapped_line",  # the first whose weighted clause goes on in a later one, or 0
    "largest",  # variable
    "marked_hard",  # whether an `h` has been read
)


class Scan(NamedTuple):
    """The formula so far. The caller keeps room in the arrays for all that the text may hold."""

    literals: Ints  # int32
    starts: Ints  # int32
    weights: Ints  # int64: the digits of each, without its point
    decimals: Ints  # int8: how many of those digits follow the point
    lines: Ints  # uint32: on which each weighted clause begins
    weighted: bool
    has_parts: bool  # a number before each weight, which is dropped
    top: np.uint64  # its digits
    top_decimals: int
    counts: Scalars


@inlined
def _is_blank(character: int) -> bool:
    return character == _SPACE or _TAB <= character <= _CARRIAGE_RETURN


@inlined
def _literal_at(text: Ints, position: int) -> tuple[int, int]:
    """Return the literal or 0 that starts here and where it ends; (0, -1) if it is neither."""
    negative = text[position] == _MINUS
    # Signs are as good as random, so they are handled by arithmetic and not by a branch.
    first = end = position + (negative | (text[position] == _PLUS))
    value = 0
    while 0 <= text[end] - _ZERO <= 9 and value <= MAX_VARIABLES:
        value = 10 * value + (text[end] - _ZERO)
        end += 1
    if not 0 < end - first <= _MOST_DIGITS or not _is_blank(text[end]) or value > MAX_VARIABLES:
        return 0, -1
    if value == 0 and first > position:
        return 0, -1
    return value * (1 - 2 * negative), end


@inlined
def _shifted(value: np.uint64, zeros: int) -> tuple[np.uint64, bool]:
    """Return the value times a power of ten, if that is above 1, and whether it fits."""
    for _ in range(zeros):
        if value > np.uint64((2**64 - 1) // 10):
            return value, False
        value *= np.uint64(10)
    return value, True


@inlined
def _reaches_top(value: np.uint64, decimals: int, scan: Scan) -> bool:
    # Only the one with fewer decimals is shifted. If it overflows, it is the larger.
    value, value_fits = _shifted(value, scan.top_decimals - decimals)
    top, top_fits = _shifted(scan.top, decimals - scan.top_decimals)
    return not value_fits or (top_fits and bool(value >= top))


@inlined
def _weight_at(text: Ints, position: int, scan: Scan) -> tuple[int, int, int]:
    """Return the digits of the weight that starts here, or HARD; its decimals; and where it ends.

    The end is -1 if there is no weight that can be held.
    """
    if text[position] | _TO_LOWER == _LOWER_H and _is_blank(text[position + 1]):
        return HARD, 0, position + 1
    first = end = position + (text[position] == _PLUS)
    value, ten, highest = np.uint64(0), np.uint64(10), np.uint64(2**64 - 1)
    # Zeros are multiplied in only when another digit follows, so 3.000... cannot overflow.
    point, zeros = -1, 0
    while 0 <= text[end] - _ZERO <= 9 or (text[end] == _POINT and point < 0):
        if text[end] == _POINT:
            point = end
        elif text[end] == _ZERO:
            zeros += 1
        else:
            value, fits = _shifted(value, zeros)
            digit, zeros = np.uint64(text[end] - _ZERO), 0
            if not fits or value > (highest - digit) // ten:
                return 0, 0, -1
            value = ten * value + digit
        end += 1
    if not 0 < end - first - (point >= 0) <= _MOST_DIGITS:
        return 0, 0, -1
    zeros -= end - point - 1 if point >= 0 else 0
    if text[end] | _TO_LOWER == _LOWER_E:
        sign = text[end + 1]
        first = end = end + 1 + ((sign == _MINUS) | (sign == _PLUS))
        exponent = 0
        while 0 <= text[end] - _ZERO <= 9 and end - first < _EXPONENT_DIGITS:
            exponent = 10 * exponent + (text[end] - _ZERO)
            end += 1
        if end == first:
            return 0, 0, -1
        zeros += -exponent if sign == _MINUS else exponent
    value, fits = _shifted(value, zeros)
    if not fits or not _is_blank(text[end]):
        return 0, 0, -1
    decimals = max(-zeros, 0) if value else 0
    if scan.top != NO_TOP and _reaches_top(value, decimals, scan):
        return HARD, 0, end
    if value > np.uint64(MAX_WEIGHT) or decimals > MAX_DECIMALS:
        return 0, 0, -1
    return np.int64(value), decimals, end  # type: ignore[return-value]


@inlined
def _note_line(scan: Scan, clause: int, is_open: bool, is_zero: bool) -> None:
    """Keep track of how weighted clauses lie on the lines, after each number."""
    counts = scan.counts[0]
    if counts.loose_zero_line == counts.line:
        counts.loose_zero_line = 0
    if not is_open:
        scan.lines[clause] = counts.line
        if counts.last_line == counts.line:
            if not counts.shared_line:
                counts.shared_line = counts.line
            if is_zero and not counts.loose_zero_line:
                counts.loose_zero_line = counts.line


@kernel
def scan_clauses(text: Ints, position: int, scan: Scan) -> int:
    """Read to the end of `text`, which is a blank, or to a word that is no number or comment.

    Return the position reached.
    """
    counts = scan.counts[0]
    literals, clauses, largest = counts.literals, counts.clauses, counts.largest
    while position < len(text):
        if counts.in_comment:
            while position < len(text) and text[position] != _LINE_FEED:
                position += 1
            counts.in_comment = position == len(text)
            continue
        character = text[position]
        if _is_blank(character):
            if character == _LINE_FEED:
                counts.line += 1
                counts.line_is_fresh = True
            position += 1
            continue
        is_open = literals > scan.starts[clauses] or max(counts.weighed, counts.labelled) > clauses
        if character | _TO_LOWER == _LOWER_C or character == _HASH:
            # After a number, "c" could be a slip of the hand: it must stand alone and follow a 0.
            stands_alone = character == _HASH or _is_blank(text[position + 1])
            if not counts.line_is_fresh and (is_open or not stands_alone):
                break
            counts.in_comment = True
            continue
        if scan.has_parts and not is_open:
            part, end = _literal_at(text, position)
            if end < 0 or part < 0:
                break
            counts.labelled += 1
        elif scan.weighted and counts.weighed == clauses:
            weight, decimals, end = _weight_at(text, position, scan)
            if end < 0:
                break
            scan.weights[clauses], scan.decimals[clauses] = weight, decimals
            counts.weighed += 1
            counts.marked_hard |= character | _TO_LOWER == _LOWER_H
        else:
            literal, end = _literal_at(text, position)
            if end < 0:
                break
            is_first = scan.weighted and literals == scan.starts[clauses]
            if is_first and scan.weights[clauses] == 0 and counts.line > counts.clause_line:
                counts.lone_zero_line = counts.clause_line
            if scan.weighted and counts.line > counts.clause_line and not counts.wrapped_line:
                counts.wrapped_line = counts.clause_line
            if literal:
                scan.literals[literals] = literal
                literals += 1
                largest = max(largest, abs(literal))
            else:
                if literals == scan.starts[clauses] and not counts.empty_line:
                    counts.empty_line = counts.line
                clauses += 1
                counts.closed_line = counts.line
                scan.starts[clauses] = literals
        if scan.weighted:
            _note_line(scan, clauses, is_open, character == _ZERO and end == position + 1)
        if not is_open:
            counts.clause_line = counts.line
        counts.last_line = counts.line
        counts.line_is_fresh = False
        position = end + (text[end] == _SPACE)
    counts.literals, counts.clauses, counts.largest = literals, clauses, largest
    return position


def scan_ordinary(window: Window, scan: Scan) -> None:
    """Move on as the scanner would from the start of a clause, as far as the text is ordinary.

    This is no kernel, so that a first run need not wait for the compiler.
    """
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
    if len(ends) and not counts["line_is_fresh"]:
        counts["closed_line"] = window.line
