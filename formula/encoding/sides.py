"""Bringing each bound of a sum into one normal form."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from formula.constraints.kinds import Sum


class Side(NamedTuple):
    """The coefficients of the true literals add up to at most the bound, and all of them to more.

    No variable is repeated, and the coefficients are positive and ascending. Without literals, the
    bound is negative: every assignment misses it by so much.
    """

    literals: list[int]
    coefficients: tuple[int, ...]
    bound: int


_IMPOSSIBLE = Side([], (), -1)


def sides_of(constraint: Sum) -> Iterator[Side]:
    """Yield sides whose costs add up to the sum's. A hard sum holds if all of them do."""
    low, high = constraint.at_least, constraint.at_most
    if low is not None and high is not None and low > high and not constraint.per_unit:
        yield _IMPOSSIBLE  # in any other case, at most one of the two bounds is missed
        return
    by_variable, constant = Counter[int](), 0
    for literal, coefficient in constraint.terms():
        by_variable[abs(literal)] += coefficient if literal > 0 else -coefficient
        constant += coefficient if literal < 0 else 0
    constant += sum(coefficient for coefficient in by_variable.values() if coefficient < 0)
    # The sort is stable, so the encodings keep the user's neighbours together.
    order = sorted((v for v in by_variable if by_variable[v]), key=lambda v: abs(by_variable[v]))
    literals = [v if by_variable[v] > 0 else -v for v in order]
    coefficients = tuple(abs(by_variable[v]) for v in order)
    total, sides = sum(coefficients), []
    if high is not None:
        sides.append(Side(literals, coefficients, high - constant))
    if low is not None:
        sides.append(Side([-each for each in literals], coefficients, total + constant - low))
    for side in (each for each in sides if each.bound < total):
        if side.bound < 0:
            yield Side([], (), side.bound) if constraint.per_unit else _IMPOSSIBLE
            if constraint.per_unit and total:
                yield side._replace(bound=0)
        else:
            yield side if constraint.per_unit else _reduced(side)


def _reduced(side: Side) -> Side:
    """Make the coefficients as small as is easy, where it only matters whether the side holds."""
    coefficients, bound = (
        [min(coefficient, side.bound + 1) for coefficient in side.coefficients],
        side.bound,
    )
    lack = sum(coefficients) - bound  # what the false literals must add up to
    coefficients = [min(coefficient, lack) for coefficient in coefficients]
    bound, divisor = sum(coefficients) - lack, math.gcd(*coefficients)
    return Side(
        side.literals,
        tuple(coefficient // divisor for coefficient in coefficients),
        bound // divisor,
    )
