"""Reading the bulk of a large CNF file on all threads.

The text is cut into pieces of whole lines and clauses, which need no state from each other. The
first piece that has anything but plain numbers and comments goes back to the general scanner.
"""

import contextvars
import re
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from formula.io.window import Window
from sls_runtime.arrays import Ints, Scalars, integers, scalars
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.intrinsics import trailing_zeros

_LINE_FEED, _SPACE, _TAB, _MINUS, _ZERO, _LOWER_C = b"\n \t-0c"
_ONES = 0x0101010101010101
_WORD = 8  # bytes, and so digits, that are read at once
_COUNTS = integers("literals", "clauses", "lines", "largest")
_CLOSED_LINE = re.compile(rb"\s0[ \t]*$")
_LINE_END_BYTES = 16


class Piece(NamedTuple):
    literals: Ints
    ends: Ints  # of the clauses
    counts: Scalars


@inlined
def _value_of(digits: int) -> int:
    """Return the number of eight digits, the first in the lowest byte. Neighbours join in turn."""
    pairs = (digits * 10 + (digits >> 8)) & 0x00FF00FF00FF00FF
    fours = (pairs * 100 + (pairs >> 16)) & 0x0000FFFF0000FFFF
    return (fours * 10_000 + (fours >> 32)) & 0xFFFFFFFF


@kernel
def _scan_piece(text: Ints, words: Ints, end: int, piece: Piece) -> bool:
    """Tell whether all was ordinary. `words` has the eight bytes that start at each place.

    A number's length and its sign cannot be predicted, so neither is met by a branch.
    """
    position = literals = clauses = lines = largest = clause_start = 0
    is_ordinary = True
    while position < end:
        negative = text[position] == _MINUS
        word = words[position + negative]
        # Of the bytes that may follow a digit, none has the bit 0x10.
        length = trailing_zeros((~word >> 4 & _ONES) | 1 << 62) + 2 >> 3
        if length == 0:
            starts_line = position == 0 or text[position - 1] == _LINE_FEED
            if text[position] == _LOWER_C and starts_line and literals == clause_start:
                while text[position] != _LINE_FEED:
                    position += 1
            character = text[position]
            if character != _LINE_FEED and character != _SPACE and character != _TAB:
                return False
            lines += character == _LINE_FEED
            position += 1
            continue
        digits = (word ^ _ZERO * _ONES) << 8 * (_WORD - length)
        value = _value_of(digits)
        position += negative + length
        after = text[position]
        is_ordinary &= ((digits | digits + 6 * _ONES) >> 4 & 0x0F * _ONES == 0) & (
            (after == _SPACE) | (after == _LINE_FEED) | (after == _TAB)
        )
        is_ordinary &= (value != 0) | ((literals > clause_start) & (not negative))
        lines += after == _LINE_FEED
        position += 1
        piece.literals[literals], piece.ends[clauses] = value * (1 - 2 * negative), literals
        clause_start += (literals - clause_start) * (value == 0)
        clauses += value == 0
        literals += value != 0
        largest = max(largest, value)
    counts = piece.counts[0]
    counts.literals, counts.clauses, counts.lines, counts.largest = (
        literals,
        clauses,
        lines,
        largest,
    )
    return is_ordinary and literals == clause_start


def scanned(data: bytes) -> Piece | None:
    """`data` ends in a line feed."""
    padded, room = data + bytes(_WORD), len(data) // 2 + 1
    words = np.ndarray(len(data) + 1, "<i8", padded, strides=(1,))
    piece = Piece(np.empty(room, np.int32), np.empty(room, np.int32), scalars(_COUNTS))
    if not _scan_piece(np.frombuffer(padded, np.uint8), words, len(data), piece):
        return None
    counts = piece.counts[0]
    return Piece(
        piece.literals[: counts["literals"]], piece.ends[: counts["clauses"]], piece.counts
    )


def _next_lines(window: Window) -> bytes:
    """Take the window's whole lines, if the last closes a clause."""
    window.extend()
    end = window.data.rfind(b"\n", window.position)
    if end < 0 or not _CLOSED_LINE.search(window.data[max(end - _LINE_END_BYTES, 0) : end]):
        return b""
    data, window.position = window.data[window.position : end + 1], end + 1
    return data


def read_bulk(window: Window, threads: int, take: Callable[[Piece], None]) -> None:
    """Go on from the start of a line and a clause, as far as the text is ordinary."""
    pending: deque[tuple[bytes, Future[Piece | None]]] = deque()
    has_more = True
    with ThreadPoolExecutor(threads) as pool:
        while True:
            while has_more and len(pending) < 2 * threads - 1:
                if has_more := bool(data := _next_lines(window)):
                    pending.append(
                        (data, pool.submit(contextvars.copy_context().run, scanned, data))
                    )
            if not pending or (piece := pending[0][1].result()) is None:
                break
            pending.popleft()
            window.line += int(piece.counts[0]["lines"])
            take(piece)
    unread = [data for data, _ in pending]
    window.data, window.position = b"".join([*unread, window.data[window.position :]]), 0
