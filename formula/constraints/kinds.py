"""Sums and soft groups as the user stated them, and by how much an assignment misses one.

The counting shares no code with the encodings, whose answers it checks. Python's integers keep
it exact. `is_true` is a table that a signed literal indexes.
"""

import itertools
from collections.abc import Iterable, Sequence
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

    def misses(self, is_true: Sequence[int]) -> int:
        """Return how often its weight is due, which is 0 if it holds."""
        truths = map(is_true.__getitem__, self.literals)
        value = sum(
            truths if self.coefficients is None else itertools.compress(self.coefficients, truths)
        )
        under = 0 if self.at_least is None else max(self.at_least - value, 0)
        over = 0 if self.at_most is None else max(value - self.at_most, 0)
        return under + over if self.per_unit else min(under + over, 1)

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

    def misses(self, is_true: Sequence[int]) -> int:
        return int(not all(any(map(is_true.__getitem__, clause)) for clause in self.clauses))

    def __str__(self) -> str:
        return f"a group of {len(self.clauses)} clauses"


Constraint: TypeAlias = Sum | Group
