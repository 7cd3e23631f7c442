"""The kernel that reads ordinary statements. It leaves the rest, and all errors, to the parser."""

import string
from typing import NamedTuple

import numpy as np

from formula.constraints.limits import MAX_VARIABLES
from formula.constraints.table import HARD
from formula.opb.statements import (
    AT_LEAST,
    AT_MOST,
    EQUAL,
    MAXIMISE,
    MINIMISE,
    NAME_MARKS,
    Names,
    Statements,
)
from sls_runtime.arrays import Flags, Ints, Scalars, integers, scalars
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.kernel import is_compiled
from sls_runtime.memory import require_memory

_LINE_FEED, _SPACE, _TAB, _STAR, _SEMICOLON, _COLON = b"\n \t*;:"
_PLUS, _MINUS, _TILDE, _ZERO, _OPEN, _CLOSE, _LESS, _EQUALS, _GREATER = b"+-~0[]<=>"
_A, _E, _I, _M, _N, _X, _Z = b"aeimnxz"
_TO_LOWER = 0x20
_MOST_DIGITS = 18  # so that a number fits in 64 bits
_ODD = -1  # in place of a position: the statement is left to the parser
_BYTES_A_TERM = 21  # of the arrays below
_BYTES_A_STATEMENT = 30

_IS_IN_NAME = np.zeros(256, bool)
_IS_IN_NAME[list((string.ascii_letters + string.digits).encode() + NAME_MARKS)] = True
_COUNTS = integers("line", "terms", "statements", "names", "letters")


class _Found(NamedTuple):
    """The fields of `Statements`, and the names that are still to be looked up."""

    literals: Ints  # 1 or -1 in place of a variable that is not called xN
    coefficients: Ints
    is_factor: Flags
    lengths: Ints
    relations: Ints
    sides: Ints
    weights: Ints
    lines: Ints
    name_terms: Ints  # by name, its place in `literals`
    spellings: Ints  # uint8: the names, each followed by a blank
    is_in_name: Flags  # by character
    counts: Scalars  # they include only whole statements


@inlined
def _after_blanks(text: Ints, position: int, line: int, may_comment: bool) -> tuple[int, int]:
    """Return where the next word starts, and its line. A line feed allows a comment."""
    while True:
        character = text[position]
        if character == _LINE_FEED:
            line += 1
            may_comment = True
        elif character == _STAR and may_comment:
            while position < len(text) - 1 and text[position] != _LINE_FEED:
                position += 1
            continue
        elif character != _SPACE and character != _TAB:
            return position, line
        position += 1


@inlined
def _digits_at(text: Ints, position: int) -> tuple[int, int]:
    """Return the number that starts here and its end. Of a long one, a digit is left unread."""
    value, end = 0, position
    while 0 <= text[end] - _ZERO <= 9 and end - position < _MOST_DIGITS:
        value = 10 * value + (text[end] - _ZERO)
        end += 1
    return value, end


@inlined
def _starts_literal(character: int) -> bool:
    return character == _TILDE or _A <= character | _TO_LOWER <= _Z


@inlined
def _objective_at(text: Ints, position: int) -> int:
    """Return MINIMISE after `min:`, MAXIMISE after `max:`, and otherwise EQUAL."""
    if position + 3 < len(text) and text[position] == _M and text[position + 3] == _COLON:
        if text[position + 1] == _I and text[position + 2] == _N:
            return MINIMISE
        if text[position + 1] == _A and text[position + 2] == _X:
            return MAXIMISE
    return EQUAL


@inlined
def _take_literal(
    text: Ints, position: int, found: _Found, term: int, names: int, letters: int
) -> tuple[int, int, int]:
    """Return where the literal ends, and the new numbers of names and of their letters."""
    sign = 1 - 2 * (text[position] == _TILDE)
    first = position + (sign < 0)
    if not _A <= text[first] | _TO_LOWER <= _Z:
        return _ODD, names, letters
    number, end = _digits_at(text, first + 1)
    is_numbered = text[first] == _X and text[first + 1] != _ZERO and 0 < number <= MAX_VARIABLES
    if is_numbered and not found.is_in_name[text[end]]:
        found.literals[term] = sign * number
        return end, names, letters
    end = first
    while found.is_in_name[text[end]]:
        found.spellings[letters] = text[end]
        letters += 1
        end += 1
    found.literals[term], found.name_terms[names], found.spellings[letters] = sign, term, _SPACE
    return (_ODD if text[end] == _MINUS else end), names + 1, letters + 1


@inlined
def _right_side_at(text: Ints, position: int, line: int) -> tuple[int, int, int, int]:
    """Return the relation that starts here, the number after it, the next position and its line."""
    character, side = text[position], 0
    relation = AT_LEAST if character == _GREATER else AT_MOST if character == _LESS else EQUAL
    position += relation != EQUAL
    is_strict = text[position] != _EQUALS
    if is_strict and relation == EQUAL:
        return relation, side, _ODD, line
    position, line = _after_blanks(text, position + (not is_strict), line, False)
    is_negative = text[position] == _MINUS
    first = position + (is_negative or text[position] == _PLUS)
    side, position = _digits_at(text, first)
    if position == first:
        return relation, side, _ODD, line
    position, line = _after_blanks(text, position, line, False)
    side = -side if is_negative else side
    if is_strict:
        side += 1 if relation == AT_LEAST else -1
    return relation, side, position, line


@inlined
def _take_statement(text: Ints, position: int, found: _Found) -> int:
    """Return where the statement ends. If it is odd or unfinished, the counts stay as they are."""
    counts = found.counts[0]
    position, first_line = _after_blanks(text, position, counts.line, True)
    line, term, names, letters = first_line, counts.terms, counts.names, counts.letters
    weight, side = HARD, 0
    relation = _objective_at(text, position)
    is_objective = relation != EQUAL
    if is_objective:
        position, line = _after_blanks(text, position + 4, line, False)
    elif text[position] == _OPEN:
        weight, end = _digits_at(text, position + 1)
        if end == position + 1 or text[end] != _CLOSE:
            return _ODD
        position, line = _after_blanks(text, end + 1, line, False)
    while True:
        is_negative = text[position] == _MINUS
        is_signed = is_negative or text[position] == _PLUS
        if is_signed:
            position, line = _after_blanks(text, position + 1, line, False)
        size, end = _digits_at(text, position)
        has_size = end > position
        if not (is_signed or has_size):
            break
        if has_size and text[end] | _TO_LOWER == _E:  # it may be an exponent
            return _ODD
        coefficient = (size if has_size else 1) * (1 - 2 * is_negative)
        position, line = _after_blanks(text, end, line, False)
        if has_size and text[position] == _STAR:
            position, line = _after_blanks(text, position + 1, line, False)
        elif has_size and is_objective and side == 0 and not _starts_literal(text[position]):
            after = text[position]
            if after != _PLUS and after != _MINUS and after != _SEMICOLON:
                return _ODD
            side = coefficient
            continue
        first_term = term
        while term == first_term or _starts_literal(text[position]):
            position, names, letters = _take_literal(text, position, found, term, names, letters)
            if position == _ODD:
                return _ODD
            found.coefficients[term], found.is_factor[term] = coefficient, term > first_term
            term += 1
            position, line = _after_blanks(text, position, line, False)
    if not is_objective:
        relation, side, position, line = _right_side_at(text, position, line)
    if position == _ODD or text[position] != _SEMICOLON:
        return _ODD
    row = counts.statements
    found.lengths[row], found.relations[row] = term - counts.terms, relation
    found.sides[row], found.weights[row], found.lines[row] = side, weight, first_line
    counts.line, counts.terms, counts.statements = line, term, row + 1
    counts.names, counts.letters = names, letters
    return position + 1


@kernel
def _scan_statements(text: Ints, position: int, found: _Found) -> int:
    """Return where the first statement that is not taken begins. The text ends in a zero byte."""
    while True:
        end = _take_statement(text, position, found)
        if end == _ODD:
            return position
        position = end


class Scanner:
    """Reads one piece of text, from any statement on."""

    def __init__(self, data: bytes, names: Names, file_name: str) -> None:
        self._names = names
        self._text = np.frombuffer(data + b"\0", np.uint8)
        terms = int(np.count_nonzero(self._text >= ord("A")))  # each has a letter
        rows = data.count(b";")
        require_memory(_BYTES_A_TERM * terms + _BYTES_A_STATEMENT * rows, f"reading {file_name}")
        self._found = _Found(
            literals=np.empty(terms, np.int32),
            coefficients=np.empty(terms, np.int64),
            is_factor=np.empty(terms, bool),
            lengths=np.empty(rows, np.int32),
            relations=np.empty(rows, np.int8),
            sides=np.empty(rows, np.int64),
            weights=np.empty(rows, np.int64),
            lines=np.empty(rows, np.int64),
            name_terms=np.empty(terms, np.int64),
            spellings=np.empty(len(self._text), np.uint8),
            is_in_name=_IS_IN_NAME,
            counts=scalars(_COUNTS),
        )

    def is_compiled(self) -> bool:
        return is_compiled(_scan_statements, self._text, 0, self._found)

    def scan(self, position: int, line: int) -> tuple[Statements, int, int]:
        """Return the ordinary statements that follow, and the position and the line after them."""
        found = self._found
        found.counts[0] = line, 0, 0, 0, 0
        position = _scan_statements(self._text, position, found)
        line, terms, rows, names, letters = found.counts[0].tolist()
        numbers = map(self._names.__getitem__, found.spellings[:letters].tobytes().split())
        found.literals[found.name_terms[:names]] *= np.fromiter(numbers, np.int32, names)
        statements = Statements(
            found.literals[:terms].copy(),
            found.coefficients[:terms].copy(),
            found.is_factor[:terms].copy(),
            found.lengths[:rows].copy(),
            found.relations[:rows].copy(),
            found.sides[:rows].copy(),
            found.weights[:rows].copy(),
            np.zeros(rows, np.int8),
            found.lines[:rows].copy(),
        )
        return statements, position, line
