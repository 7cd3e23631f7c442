"""Sums and soft groups one by one, as the user states them. This imports no numerics."""

import itertools
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple, TypeAlias

_SHOWN = 6  # literals, in a message


class Sum(NamedTuple):
    """Bounds on the coefficients of the true literals, added up. A literal may be repeated."""

    literals: tuple[int, ...]
    coefficients: tuple[int, ...] | None  # None if all are 1
    at_least: int | None
    at_most: int | None
    weight: int | Decimal | None = None  # in the user's units; None if it is hard
    per_unit: bool = False  # whether the weight is due for each unit by which it is missed

    def terms(self) -> Iterable[tuple[int, int]]:
        """Return each literal with its coefficient."""
        return zip(self.literals, self.coefficients or itertools.repeat(1), strict=False)

    def __str__(self) -> str:
        first = itertools.islice(self.terms(), _SHOWN)
        words = [
            f"{coefficient}*{each}" if self.coefficients else str(each)
            for each, coefficient in first
        ]
        if len(self.literals) > _SHOWN:
            words.append("...")
        bounds = ((">=", self.at_least), ("<=", self.at_most))
        return " ".join(words + [f"{sign} {bound}" for sign, bound in bounds if bound is not None])


class Group(NamedTuple):
    """Clauses that cost one weight unless all of them hold."""

    clauses: tuple[tuple[int, ...], ...]
    weight: int | Decimal

    @property
    def literals(self) -> tuple[int, ...]:
        return tuple(itertools.chain(*self.clauses))

    def __str__(self) -> str:
        return f"a group of {len(self.clauses)} clauses"


Constraint: TypeAlias = Sum | Group
