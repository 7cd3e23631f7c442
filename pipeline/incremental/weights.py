"""The weights and costs of `MaxSAT`, which are exact at any precision. This imports no numerics."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from formula.constraints.limits import MAX_WEIGHT

Exact: TypeAlias = int | Fraction


def is_float(weight: Any) -> bool:
    return isinstance(weight, numbers.Real) and not isinstance(weight, numbers.Rational)


def checked_weight(weight: Any) -> int | Decimal:
    """A float may have any size, and stands for the decimal that it prints as."""
    if type(weight) is int and 0 <= weight <= MAX_WEIGHT:
        return weight
    if is_float(weight) and 0 <= weight < math.inf:
        return int(weight) if int(weight) == weight else Decimal(str(weight))
    from formula.weights import exact_weights, in_user_units

    digits, decimals = exact_weights([weight])
    return in_user_units(int(digits[0]), decimals)


def exact(weight: int | Decimal) -> Exact:
    """Sums of `Decimal`s would be rounded to the caller's precision."""
    return weight if isinstance(weight, int) else Fraction(weight)


def decimals_of(value: Exact) -> int:
    """The value is a sum of decimals."""
    decimals = 0
    while 10**decimals % value.denominator:
        decimals += 1
    return decimals


def as_cost(value: Exact) -> int | Decimal:
    if isinstance(value, int):
        return value
    decimals = decimals_of(value)
    return Decimal(f"{int(value * 10**decimals)}e-{decimals}")
