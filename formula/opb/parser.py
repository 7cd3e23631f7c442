"""The whole grammar of OPB and WBO, in plain Python. It is for small files and rare shapes."""

import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from formula.constraints.limits import MAX_DECIMALS, MAX_VARIABLES
from formula.constraints.table import HARD
from formula.opb.statements import (
    AT_LEAST,
    AT_MOST,
    EQUAL,
    MAXIMISE,
    MINIMISE,
    NAME_MARKS,
    NO_TOP,
    TOP,
    UNEQUAL,
    Names,
    Statements,
    exact_array,
)
from formula.weights import digits_of
from sls_runtime.errors import InputError, quoted

_Number: TypeAlias = int | Fraction

# Each relation, and what it adds to a whole right side.
_RELATIONS = {
    spelling.encode(): meaning
    for spellings, meaning in {
        ">= => ≥ ⩾": (AT_LEAST, 0),
        "<= =< ≤ ⩽": (AT_MOST, 0),
        "== =": (EQUAL, 0),
        "!= <> ≠": (UNEQUAL, 0),
        ">": (AT_LEAST, 1),
        "<": (AT_MOST, -1),
    }.items()
    for spelling in spellings.split()
}
_LONGEST_FIRST = sorted(_RELATIONS, key=len, reverse=True)
# Beyond ASCII, a name may have anything but Unicode's punctuation and mathematical signs.
_LETTER = rb"[A-Za-z_\x80-\xe1\xe3-\xff]"
_NAME = rb'%b(?>%b|[\d%b])*+|"[^";\n]++"' % (_LETTER, _LETTER, re.escape(NAME_MARKS))
_TOKEN = re.compile(
    rb"(?>[^\S\n]++|\n(?>[ \t]*+[*#][^\n]*+)?+)*+(?:"
    rb"(?P<number>(?:\d++\.?+\d*+|\.\d++)(?>[eE][-+]?\d++)?+)|(?P<sign>[-+])|(?P<name>%b)|"
    rb"(?P<relation>%b)|(?P<end>\Z)|(?P<mark>[\xc0-\xff][\x80-\xbf]*|.))"
    % (_NAME, b"|".join(_LONGEST_FIRST))
)
_BETWEEN_STATEMENTS = re.compile(rb"(?>[\s;\x1a]++|[*#][^\n]*+\n)*+")
_LABEL = re.compile(rb"@\S++|(\w++)[ \t]*+:")
_OBJECTIVE = re.compile(rb"(min|max)(?:imi[sz]e|imum)?", re.IGNORECASE)
_NUMBERED = re.compile(rb"x[1-9]\d{0,8}")
_DIMACS = re.compile(rb"p\s+p?w?cnf|c\s[^;]*+\Z|(h\s+)?(-?\d++\s++)+?0\s")
_HYPHEN = re.compile(rb"-\w")
_MOST_DIGITS = 4000  # Python converts no more than 4300
_MOST_EXPONENT_DIGITS = 2
_TOKENS_BETWEEN_CHECKS = 2**16
_SHAPE = "a constraint is written `+2 x1 -3 ~x2 >= 1 ;`, and a comment starts with `*`"


class _UnfinishedError(Exception):
    """The text ends within the statement."""


class _Statement(NamedTuple):
    literals: list[int]
    coefficients: list[int]
    is_factor: list[bool]
    relation: int
    side: int
    weight: int = HARD
    decimals: int = 0


class Parser:
    """Reads one piece of text, from any statement on. `check` is called now and then."""

    def __init__(
        self, data: bytes, names: Names, file_name: str, check: Callable[[], None]
    ) -> None:
        self._data, self._names, self._file_name, self._check = data, names, file_name, check
        self._start, self._line = 0, 0  # of the statement
        self._kind: str | None = None  # of the token, as are the next three
        self._word = b""
        self._first = self._end = 0
        self._previous_end = 0
        self._tokens = 0

    def parse(self, position: int, line: int, until: int) -> tuple[Statements, int, int]:
        """Return the whole statements that begin before `until`, the next position and its line."""
        data, found, lines = self._data, [], []
        self._start, self._line = position, line
        while True:
            gap = _BETWEEN_STATEMENTS.match(data, position)
            self._begin_at(gap.end() if gap else position)
            is_open_comment = data.startswith((b"*", b"#"), self._start)
            if self._start >= until or is_open_comment or data.find(b";", self._start) < 0:
                break
            try:
                found.append(self._statement())
            except _UnfinishedError:
                break
            lines.append(self._line)
            position = self._end
        return _as_arrays(found, lines), self._start, self._line

    def refuse_rest(self, position: int, line: int) -> InputError:
        """Return the error for the text after the last whole statement."""
        self._start, self._line = position, line
        if _DIMACS.match(self._data, position):
            return self._error("is DIMACS, and not OPB; give --format cnf or wcnf", position)
        try:
            self._statement()
        except InputError as error:
            return error
        except _UnfinishedError:
            pass
        self._first = position
        return self._error("has no `;`, so the file may be cut short; if not, end it with `;`")

    def _begin_at(self, position: int) -> None:
        self._line += self._data.count(b"\n", self._start, position)
        self._start = position

    def _error(self, complaint: str, position: int | None = None) -> InputError:
        """Quote the line from the token on, or from `position`."""
        position = self._first if position is None else position
        line = self._line + self._data.count(b"\n", self._start, position)
        text = self._data[position : position + 200].partition(b"\n")[0].rstrip()
        return InputError(f"{self._file_name}, line {line}: {quoted(text)} {complaint}")

    def _advance(self) -> None:
        token = _TOKEN.match(self._data, self._end)
        if not token or token.lastgroup == "end":
            raise _UnfinishedError
        self._kind, self._previous_end = token.lastgroup, self._end
        self._word = token[self._kind or 0]
        self._first, self._end = token.span(self._kind or 0)
        self._tokens += 1
        if not self._tokens % _TOKENS_BETWEEN_CHECKS:
            self._check()

    def _statement(self) -> _Statement:
        """Read up to the `;`, which is then the token."""
        label = _LABEL.match(self._data, self._start)
        keyword = (label and label[1]) or b""
        self._end = label.end() if label else self._start
        self._advance()
        if keyword.lower() == b"soft":
            return self._top()
        if sense := _OBJECTIVE.fullmatch(keyword):
            return self._objective(MINIMISE if sense[1].lower() == b"min" else MAXIMISE)
        return self._constraint()

    def _top(self) -> _Statement:
        if self._word == b";":
            return _Statement([], [], [], NO_TOP, 0)
        (top,), decimals = self._whole([self._signed_number("the top cost")])
        self._require_semicolon()
        return _Statement([], [], [], TOP, top, decimals=decimals)

    def _objective(self, relation: int) -> _Statement:
        literals, coefficients, is_factor, constant = self._terms(is_objective=True)
        if self._kind == "relation":
            raise self._error("is in the objective; end the objective with `;`")
        if self._word != b";":
            raise self._error("is not a term; an objective is written `min: +2 x1 -3 ~x2 ;`")
        (*whole, side), decimals = self._whole([*coefficients, constant])
        return _Statement(literals, whole, is_factor, relation, side, decimals=decimals)

    def _constraint(self) -> _Statement:
        weight, decimals = self._weight() if self._word == b"[" else (HARD, 0)
        literals, coefficients, is_factor, constant = self._terms(is_objective=False)
        if self._word == b";":
            raise self._error(f"has no relation; {_SHAPE}", self._start)
        if self._kind != "relation":
            raise self._error(f"is neither a term nor a relation; {_SHAPE}")
        relation, step = _RELATIONS[self._word]
        self._advance()
        right = self._signed_number("the right side")
        self._require_semicolon()
        (*whole, side), _ = self._whole([*coefficients, right - constant])
        return _Statement(literals, whole, is_factor, relation, side + step, weight, decimals)

    def _weight(self) -> tuple[int, int]:
        first = self._first
        self._advance()
        weight = self._signed_number("the weight")
        if weight < 0 or self._word != b"]":
            raise self._error("is not a weight; write a number from 0 up, as `[7]`", first)
        self._advance()
        (digits,), decimals = self._whole([weight])
        return digits, decimals

    def _require_semicolon(self) -> None:
        if self._word != b";":
            line_start = self._data.rfind(b"\n", 0, self._previous_end) + 1
            if self._data.find(b"\n", self._previous_end, self._first) >= 0:
                raise self._error("has no `;`; end it with one", max(line_start, self._start))
            raise self._error("follows the last number; end the statement with one number and `;`")

    def _terms(self, is_objective: bool) -> tuple[list[int], list[_Number], list[bool], _Number]:
        """Return the literals, their coefficients, which of them are factors, and the constant."""
        literals: list[int] = []
        coefficients: list[_Number] = []
        is_factor: list[bool] = []
        constant: _Number = 0
        while self._kind in ("sign", "number") or self._is_at_literal():
            first, is_bare = self._first, self._is_at_literal()
            coefficient: _Number = self._sign()
            spelling = self._word if self._kind == "number" else b""
            if spelling:
                coefficient *= self._number()
            if has_star := bool(spelling) and self._word == b"*":
                self._advance()
            if self._is_at_literal():
                factors = self._product(has_star, is_bare)
                literals += factors
                coefficients += [coefficient] * len(factors)
                is_factor += [False] + [True] * (len(factors) - 1)
                continue
            # Elsewhere a number alone is more likely to have lost its variable than to be meant.
            ends_term = self._kind in ("sign", "relation") or self._word == b";"
            is_allowed = is_objective or (self._kind == "relation" and not literals)
            if not (spelling and ends_term and is_allowed) or has_star or b"e" in spelling.lower():
                remedy = "write a term as `+2 x1`, and a constraint's constant on the right"
                raise self._error(f"starts a term that has no variable; {remedy}", first)
            constant += coefficient
        return literals, coefficients, is_factor, constant

    def _is_at_literal(self) -> bool:
        return self._kind == "name" or self._word == b"~"

    def _product(self, has_star: bool, is_bare: bool) -> list[int]:
        """A term that `is_bare` has neither sign nor coefficient, and so may well be prose."""
        first, factors = self._first, [self._literal()]
        while self._is_at_literal() or self._word == b"*":
            if self._word == b"*":
                if not has_star and self._first > self._previous_end:
                    raise self._error("is within a statement; put a comment on a line of its own")
                self._advance()
            factors.append(self._literal())
        if is_bare:
            is_alone = self._data.find(b"\n", first, self._first) >= 0 or self._kind == "number"
            if len(factors) > 1 or (is_alone and abs(factors[0]) > MAX_VARIABLES):
                raise self._error(f"does not start with a coefficient; {_SHAPE}", first)
        return factors

    def _literal(self) -> int:
        sign = 1
        while self._word == b"~":
            sign = -sign
            self._advance()
        if self._kind != "name":
            raise self._error("is not a variable; write one as `x1`, and its negation as `~x1`")
        number = int(self._word[1:]) if _NUMBERED.fullmatch(self._word) else 0
        if not 0 < number <= MAX_VARIABLES:
            if _HYPHEN.match(self._data, self._end):
                remedy = "put a blank before a minus sign, or use `_` in a name"
                raise self._error(f"could be one name or a difference; {remedy}")
            number = self._names[self._word]
        self._advance()
        return sign * number

    def _sign(self) -> int:
        sign = 1
        while self._kind == "sign":
            sign = -sign if self._word == b"-" else sign
            self._advance()
        return sign

    def _signed_number(self, what: str) -> _Number:
        sign = self._sign()
        if self._kind != "number":
            raise self._error(f"stands where {what} belongs; write one number there")
        return sign * self._number()

    def _number(self) -> _Number:
        word = self._word
        exponent = word.lower().partition(b"e")[2].lstrip(b"+-0")
        if len(word) > _MOST_DIGITS or len(exponent) > _MOST_EXPONENT_DIGITS:
            raise self._error(
                f"is past the limit of {_MOST_DIGITS} digits, and {_MOST_EXPONENT_DIGITS} in an "
                "exponent; scale the numbers"
            )
        number = int(word) if word.isdigit() else Fraction(Decimal(word.decode()))
        self._advance()
        return number

    def _whole(self, numbers: list[_Number]) -> tuple[list[int], int]:
        """Return them times the least power of ten that makes all whole, and its exponent."""
        decimals = 0
        for denominator in {each.denominator for each in numbers} - {1}:
            if not (exact := digits_of(Fraction(1, denominator))):
                remedy = f"has a number past the limit of {MAX_DECIMALS} decimals; round it"
                raise self._error(remedy, self._start)
            decimals = max(decimals, exact[1])
        scale = 10**decimals
        return [int(each * scale) for each in numbers], decimals


def _as_arrays(found: list[_Statement], lines: list[int]) -> Statements:
    return Statements(
        np.array([literal for each in found for literal in each.literals], np.int32),
        exact_array([coefficient for each in found for coefficient in each.coefficients]),
        np.array([flag for each in found for flag in each.is_factor], bool),
        np.array([len(each.literals) for each in found], np.int32),
        np.array([each.relation for each in found], np.int8),
        exact_array([each.side for each in found]),
        exact_array([each.weight for each in found]),
        np.array([each.decimals for each in found], np.int8),
        np.array(lines, np.int64),
    )
