"""Answers in the terms of an OPB or WBO file: its names, its variables and its objective."""

import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from formula.check import misses_of
from formula.formula import Formula, Notation
from formula.values import UNSET, Values
from formula.weights import Cost
from sls_runtime.arrays import Ints

_NAMES_PER_LINE = 16
_NAMES_AT_ONCE = _NAMES_PER_LINE * 2**12
_NUMBERED = re.compile(r"x([1-9][0-9]{0,17})")


def shown_variables(formula: Formula) -> int:
    """Return how many variables an answer has.

    Auxiliary ones are left out, unless the user has added variables after them. A model is read
    by position, so it cannot have a hole.
    """
    if (notation := formula.notation) is None:
        return formula.num_variables
    auxiliary = sum(each.num_rows for each in notation.definitions)
    is_extended = formula.num_variables > notation.num_variables + auxiliary
    return formula.num_variables if is_extended else notation.num_variables


def shown_false(formula: Formula, false: Ints) -> Ints:
    """Number false clauses and constraints from 1, without the clauses that reading has made."""
    made = formula.notation.num_clauses if formula.notation else 0
    return false[false >= made] - made + 1


def completed(formula: Formula, values: Values) -> Values:
    """Return values for all variables. An auxiliary one is computed if all that it needs is set."""
    values = np.pad(values, (0, formula.num_variables - len(values)), constant_values=UNSET)
    if formula.notation is None:
        return values
    first = formula.notation.num_variables
    for rows in formula.notation.definitions:
        is_open = rows.added_up((values[np.abs(rows.literals) - 1] == UNSET).astype(np.int32)) > 0
        own = values[first : first + rows.num_rows]
        own[:] = np.where(is_open, own, misses_of(rows, values) == 0)
        first += rows.num_rows
    return values


def objective_of(cost: Cost, notation: Notation | None) -> Cost:
    """Return a cost or a bound as the file states it, which for `max:` is negated."""
    if not (notation and notation.is_maximised and cost):
        return cost
    # The minus sign would round a Decimal to the precision of the caller's context.
    return cost.copy_negate() if isinstance(cost, Decimal) else -cost


def cost_name(notation: Notation | None) -> str:
    return "objective" if notation and notation.is_maximised else "cost"


def bound_name(notation: Notation | None) -> str:
    return "upper bound" if notation and notation.is_maximised else "lower bound"


def name_of_variable(variable: int, notation: Notation) -> str:
    is_named = notation.names and variable <= len(notation.names)
    return notation.names[variable - 1] if notation.names and is_named else f"x{variable}"


class Variables:
    """Looks up the file's variables by name."""

    def __init__(self, notation: Notation) -> None:
        self._count = notation.num_variables
        self._numbers = {name: number for number, name in enumerate(notation.names or (), 1)}

    def literal(self, word: str) -> int | None:
        """Read `x1`, `-x1` or `~x1`. Return None if the file has no such variable."""
        sign = -1 if word.startswith(("-", "~")) else 1
        name = word[1:] if word.startswith(("-", "~", "+")) else word
        if self._numbers:
            return sign * self._numbers[name] if name in self._numbers else None
        numbered = _NUMBERED.fullmatch(name)
        return sign * int(numbered[1]) if numbered and int(numbered[1]) <= self._count else None


def named_value_lines(literals: Ints, notation: Notation) -> Iterator[bytes]:
    """Yield the competition's `v` lines, which have no closing 0."""
    if not len(literals):
        yield b"v\n"
    for first in range(0, len(literals), _NAMES_AT_ONCE):
        piece = literals[first : first + _NAMES_AT_ONCE].tolist()
        lines, rest = divmod(len(piece), _NAMES_PER_LINE)
        shape = ("v" + " %s" * _NAMES_PER_LINE + "\n") * lines
        if rest:
            shape += "v" + " %s" * rest + "\n"
        if notation.names:
            words = (("-" if x < 0 else "") + name_of_variable(abs(x), notation) for x in piece)
            text = shape % tuple(words)
        else:
            text = (shape.replace("%s", "x%d") % tuple(piece)).replace("x-", "-x")
        yield text.encode(errors="surrogateescape")
