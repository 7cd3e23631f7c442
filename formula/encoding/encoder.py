"""Encoding constraints one after another, within the limits of a formula."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from formula.constraints.kinds import Constraint, Group, Sum
from formula.constraints.limits import MAX_LITERALS, MAX_VARIABLES
from formula.encoding.adder import adder, adder_size
from formula.encoding.choice import in_unary
from formula.encoding.sides import Side, sides_of
from formula.encoding.template import Clauses, Template
from sls_runtime.errors import InputError
from sls_runtime.memory import require_memory

# Clauses for each literal of a sum, up to which it is encoded in unary.
LEAST_ALLOWANCE = 12
USUAL_ALLOWANCE = 200
MOST_ALLOWANCE = 2000
# The long sums share these by their lengths. It is generous, since on rosters a search of adders
# ended at thirty times the cost.
_UNARY_CLAUSES = 6_000_000
_BYTES_PER_LITERAL = 32  # for the clauses, their index and one search
_LITERALS_BETWEEN_CHECKS = 2**20  # of the memory
_MOST_TEMPLATES = 256
_NO_CLAUSES = Clauses.of([])


def allowance_for(terms: int) -> int:
    """Return the clauses for each literal, if a formula's long sums have so many in all."""
    return min(max(_UNARY_CLAUSES // (terms + 1), LEAST_ALLOWANCE), MOST_ALLOWANCE)


class Encoded(NamedTuple):
    hard: Clauses
    soft: Clauses
    units: list[int]  # by soft clause, how often the constraint's weight is due if it is false


class _Layout(NamedTuple):
    auxiliaries: int
    clauses: Encoded  # on the variables of a `Template`


def _laid_out(template: Template, inputs: int, is_soft: bool) -> _Layout:
    top, definitions, goals, units = template
    if not is_soft:
        return _Layout(top - inputs, Encoded(Clauses.joined([definitions, goals]), _NO_CLAUSES, []))
    if units is None and len(goals.lengths) > 1:  # one more variable says that a goal is false
        top += 1
        relaxed = Clauses(
            np.insert(goals.literals, np.cumsum(goals.lengths), top), goals.lengths + 1
        )
        definitions, goals = Clauses.joined([definitions, relaxed]), Clauses.of([[-top]])
    return _Layout(top - inputs, Encoded(definitions, goals, list(units or [1] * len(goals[1]))))


class Encoder:
    """It numbers new variables from `top` + 1 on. A caller may raise `top` between constraints."""

    def __init__(self, top: int = 0, literals: int = 0, allowance: int = USUAL_ALLOWANCE) -> None:
        self.top, self._allowance = top, allowance
        self._literals = self._checked_at = self._first_literals = literals
        self._layouts: dict[tuple[tuple[int, ...], int, bool, bool], _Layout] = {}

    def encoded(self, constraint: Constraint, name: str) -> Iterator[Encoded]:
        """Yield the clauses, in pieces. `name` is for errors."""
        if constraint.weight == 0:
            return
        name = f"the encoding of {name}"
        if isinstance(constraint, Group):
            template = Template(self.top, _NO_CLAUSES, Clauses.of(constraint.clauses))
            yield self._counted(_laid_out(template, self.top, is_soft=True), name)
            return
        for side in sides_of(constraint):
            first, layout = self.top + 1, self._layout_of(side, constraint, name)
            hard, soft, units = self._counted(layout, name)
            names = np.fromiter(itertools.chain([0], side.literals), np.int32)
            names = np.concatenate([names, np.arange(first, self.top + 1, dtype=np.int32)])
            names = np.concatenate([names, -names[:0:-1]])  # a negative literal counts from the end
            yield Encoded(
                Clauses(names[hard.literals], hard.lengths),
                Clauses(names[soft.literals], soft.lengths),
                units,
            )

    def hard_clauses(self, constraint: Sum, name: str) -> list[list[int]]:
        return [each for piece in self.encoded(constraint, name) for each in piece.hard.clauses()]

    def _layout_of(self, side: Side, constraint: Sum, name: str) -> _Layout:
        is_soft = constraint.weight is not None
        key = side.coefficients, side.bound, is_soft, constraint.per_unit
        if (known := self._layouts.get(key)) is not None:
            return known
        shape = side.coefficients, side.bound, constraint.per_unit
        template: Template | None
        if not side.literals:
            template = Template(0, _NO_CLAUSES, Clauses.of([[]]), [-side.bound])
        elif (template := in_unary(*shape, self._allowance)) is None:
            self._require_room(*adder_size(side.coefficients), name)
            template = adder(*shape)
        if len(self._layouts) >= _MOST_TEMPLATES:
            del self._layouts[next(iter(self._layouts))]
        layout = self._layouts[key] = _laid_out(template, len(side.literals), is_soft)
        return layout

    def _counted(self, layout: _Layout, name: str) -> Encoded:
        literals = len(layout.clauses.hard.literals) + len(layout.clauses.soft.literals)
        self._require_room(layout.auxiliaries, literals, name)
        self.top += layout.auxiliaries
        self._literals += literals
        return layout.clauses

    def _require_room(self, auxiliaries: int, literals: int, name: str) -> None:
        remedy = "use fewer or shorter sums, or smaller coefficients"
        literals += self._literals
        if self.top + auxiliaries > MAX_VARIABLES or literals > MAX_LITERALS:
            raise InputError(
                f"{name} takes the formula past the limit of {MAX_VARIABLES} variables and "
                f"{MAX_LITERALS} literals; {remedy}"
            )
        if literals > self._checked_at + _LITERALS_BETWEEN_CHECKS:
            needed = _BYTES_PER_LITERAL * (literals - self._first_literals)
            require_memory(needed, f"with {name}, the formula", remedy)
            self._checked_at = literals
