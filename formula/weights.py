"""The weights of MaxSAT, which are exact or refused.

A formula holds decimal weights as integers, all multiplied by one power of ten, and the search
sees only those. `in_user_units` is the one way back, for a weight, a cost or a bound.
"""

import numbers
from collections.abc import Callable, Iterable
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from formula.constraints.limits import MAX_DECIMALS, MAX_TOTAL_WEIGHT, MAX_WEIGHT
from formula.constraints.table import HARD as HARD
from sls_runtime.arrays import Flags, Ints
from sls_runtime.errors import InputError

HARD_COST = 2**64  # of a false hard clause: more than all soft weights together

Cost: TypeAlias = int | Decimal  # in the user's units: an int if all weights are whole
Weight: TypeAlias = int | float | Decimal | Fraction

WEIGHT_RANGE = (
    f"a number from 0 up, such as 7 or 383.2, with at most {MAX_DECIMALS} decimals and, without "
    f"its point, within the limit of {MAX_WEIGHT}"
)


def in_user_units(value: int, decimals: int) -> Cost:
    """Divide by 10**decimals, exactly, whatever precision the caller's decimal context has."""
    if not decimals:
        return value
    while decimals and value % 10 == 0:
        value, decimals = value // 10, decimals - 1
    return Decimal(f"{value}e-{decimals}")


def cost_text(cost: Cost) -> str:
    """Spell it with all its digits and no exponent."""
    return f"{cost:f}" if isinstance(cost, Decimal) else str(cost)


def gap_between(cost: Cost | None, bound: Cost | None) -> float | None:
    """Return by how much the cost may be above the optimum, as a share of the larger in size."""
    if cost is None or bound is None:
        return None
    high, low = Fraction(cost), Fraction(bound)
    return float((high - low) / max(abs(high), abs(low))) if high > low else 0.0


def gap_text(gap: float) -> str:
    """Spell it in per cent. It is rounded up to two digits, since it is a promise."""
    share = Context(2, ROUND_CEILING).create_decimal(repr(gap))
    return f"{share.scaleb(2, Context()).normalize(Context()):f}%"


def digits_of(value: Fraction) -> tuple[int, int] | None:
    """Return the digits and the number of decimals: (3832, 1) for 383.2, and None for 1/3."""
    for decimals in range(MAX_DECIMALS + 1):
        if 10**decimals % value.denominator == 0:
            return value.numerator * 10**decimals // value.denominator, decimals
    return None


def on_one_scale(
    digits: Ints, decimals: Ints, name: str, place_of: Callable[[int], str] | None = None
) -> tuple[NDArray[np.int64], int]:
    """Return weights that each have their own decimals as a formula's weights and decimals.

    For errors, `name` is the formula's, and `place_of` says where a clause is.
    """
    weights = digits.astype(np.int64)
    most = int(decimals.max(initial=0, where=weights > 0))
    for own in np.flatnonzero(np.bincount(decimals)[:most]).tolist() if most else ():
        clauses, factor = np.flatnonzero((decimals == own) & (digits > 0)), 10 ** (most - own)
        if len(large := clauses[weights[clauses] > MAX_WEIGHT // factor]):
            finest = int(np.argmax((decimals == most) & (digits > 0)))
            large_weight, fine_weight = (
                cost_text(in_user_units(int(digits[each]), int(decimals[each])))
                for each in (large[0], finest)
            )
            place = f", {place_of(int(large[0]))}" if place_of else ""
            raise InputError(
                f"{name}{place}: we cannot hold the weight {large_weight} exactly beside "
                f"{fine_weight}, since with {most} decimals it is past the limit of "
                f"{cost_text(in_user_units(MAX_WEIGHT, most))}; round the weights to fewer decimals"
            )
        if len(clauses):
            weights[clauses] *= factor
    _check_total(weights, most, name)
    return weights, most


def _check_total(weights: Ints, decimals: int, name: str) -> None:
    soft = weights[weights != HARD]
    # Summed in halves, which cannot overflow.
    total = (int((soft >> 32).sum()) << 32) + int((soft & 0xFFFFFFFF).sum())
    if total > MAX_TOTAL_WEIGHT:
        shown, limit = (cost_text(in_user_units(n, decimals)) for n in (total, MAX_TOTAL_WEIGHT))
        remedy = "round them to fewer decimals" if decimals else "scale them down"
        raise InputError(
            f"{name}: the soft weights add up to {shown}, past the limit of {limit}; {remedy}"
        )


def exact_weights(given: Iterable[Any], what: str = "clause") -> tuple[NDArray[np.int64], int]:
    """Return numbers from Python as a formula's weights and decimals."""
    pairs = [_exact_weight(weight, what, number) for number, weight in enumerate(given, 1)]
    digits, decimals = np.array(pairs, np.int64).reshape(-1, 2).T
    return on_one_scale(digits, decimals, "the formula", lambda each: f"soft {what} {each + 1}")


def _exact_weight(weight: Any, what: str, number: int) -> tuple[int, int]:
    try:
        if 0 <= weight <= MAX_WEIGHT:
            if int(weight) == weight:
                return int(weight), 0
            # A float stands for the shortest decimal that gives it, which is what the user typed.
            exact = weight if isinstance(weight, numbers.Rational) else Decimal(str(weight))
            # The fraction of a tiny Decimal could fill the memory.
            is_tiny = isinstance(exact, Decimal) and exact.adjusted() < -MAX_DECIMALS
            found = None if is_tiny else digits_of(Fraction(exact))
            if found and found[0] <= MAX_WEIGHT:
                return found
    except (TypeError, ValueError, ArithmeticError):
        pass
    raise InputError(
        f"soft {what} {number}: {repr(weight)[:40]} is not a weight that we can hold exactly; "
        f"give {WEIGHT_RANGE}"
    )


def exact_coefficients(given: Iterable[Any]) -> tuple[NDArray[np.int64], Flags, int]:
    """Return numbers of any sign as their sizes, which of them are negative, and the decimals."""
    pairs = [_size_and_sign(each) for each in given]
    sizes, decimals = exact_weights((size for size, _ in pairs), "term")
    return sizes, np.array([is_negative for _, is_negative in pairs], bool), decimals


def exact_constant(given: Any) -> tuple[int, int]:
    """Return a number of any sign as its digits and its decimals."""
    size, is_negative = _size_and_sign(given)
    if type(size) is int:  # no kernel sees it, so it may have any size
        return given, 0
    try:
        digits, decimals = _exact_weight(size, "term", 1)
    except InputError:
        raise InputError(f"we cannot hold the constant {repr(given)[:40]} exactly") from None
    return -digits if is_negative else digits, decimals


def _size_and_sign(number: Any) -> tuple[Any, bool]:
    """What is no number stays as it is, to be refused as a weight."""
    try:
        if not number < 0:
            return number, False
    except (TypeError, ValueError, ArithmeticError):
        return number, False
    # The minus sign would round a Decimal to the precision of the caller's context.
    return number.copy_abs() if isinstance(number, Decimal) else -number, True
