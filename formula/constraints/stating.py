"""Checking the sums and groups that a user states in Python, in our way or in PySAT's."""

import math
import numbers
import operator
from collections.abc import Iterable, Mapping
from typing import Any

from formula.constraints.kinds import Sum
from sls_runtime.errors import InputError, LiteralsError, UsageError

_EXAMPLE = "write [[1, -2, 3]], or with coefficients [{1: 5, -2: 3}]"


def one_for_each(name: str, given: Any, count: int, what: str) -> list[Any]:
    """A single value stands for all."""
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        return [given] * count
    values = list(given)
    if len(values) != count:
        raise InputError(f"there are {count} {what} and {len(values)} values for {name}")
    return values


def _listed(given: Any, what: str) -> list[Any]:
    if isinstance(given, Mapping | str | bytes) or not isinstance(given, Iterable):
        raise LiteralsError(f"a {type(given).__name__} is no list of {what}; put it in a list")
    return list(given)


def stated_sums(sums: Any, at_least: Any, at_most: Any, exactly: Any) -> list[Sum]:
    """Return the arguments of `Formula.with_sums` as hard sums."""
    if (exactly is None) == (at_least is None and at_most is None):
        raise UsageError("give at_least, at_most or both, or else exactly")
    rows = _listed(sums, "sums")
    if exactly is None:
        lows = one_for_each("at_least", at_least, len(rows), "sums")
        highs = one_for_each("at_most", at_most, len(rows), "sums")
    else:
        lows = highs = one_for_each("exactly", exactly, len(rows), "sums")
    return [
        _checked(row, row.values() if isinstance(row, Mapping) else None, low, high, f"sum {n}")
        for n, (row, low, high) in enumerate(zip(rows, lows, highs, strict=True), 1)
    ]


def stated_groups(groups: Any) -> list[tuple[tuple[int, ...], ...]]:
    example = "write one group of two clauses as [[[1, -2], [3]]]"
    return [
        tuple(
            stated_literals(each, f"a clause of group {n}", example)
            for each in _listed(group, "clauses")
        )
        for n, group in enumerate(_listed(groups, "groups"), 1)
    ]


def is_atmost(item: Any) -> bool:
    """PySAT lists a sum among the clauses, as its literals, its bound and any coefficients."""
    return isinstance(item, list | tuple) and len(item) in (2, 3) and hasattr(item[0], "__iter__")


def atmost(item: Any, name: str = "the constraint") -> Sum:
    if not is_atmost(item):
        raise LiteralsError(f"{name} is not [literals, bound] or [literals, bound, coefficients]")
    literals, bound, coefficients = item[0], item[1], item[2] if len(item) == 3 else None
    if isinstance(coefficients, Mapping):  # as PySAT's propagator takes them
        literals = list(literals)
        coefficients = [coefficients.get(literal) for literal in literals]
    elif coefficients is not None:
        coefficients = _listed(coefficients, "coefficients") or None
    return _checked(literals, coefficients, None, _whole(bound, name, "bound"), name)


def atmosts_of(items: Iterable[Any]) -> list[Sum]:
    return [atmost(item, f"constraint {number}") for number, item in enumerate(items, 1)]


def stated_literals(row: Any, name: str, example: str, is_sum: bool = False) -> tuple[int, ...]:
    """Only a sum may be a mapping. As a clause, it would silently lose its values."""
    refused = bytes | bytearray if is_sum else bytes | bytearray | Mapping
    try:
        items = list(row)
        if isinstance(row, refused) or bool in set(map(type, items)):
            raise TypeError
        literals = tuple(map(operator.index, items))
    except TypeError:
        raise LiteralsError(f"{name} is not an iterable of integers; {example}") from None
    if not all(literals):
        raise InputError(f"{name} holds 0, which is no literal; leave it out")
    return literals


def _checked(row: Any, coefficients: Iterable[Any] | None, low: Any, high: Any, name: str) -> Sum:
    literals = stated_literals(row, name, _EXAMPLE, is_sum=True)
    whole = (
        None
        if coefficients is None
        else tuple(_whole(each, name, "coefficient") for each in coefficients)
    )
    if whole is not None and len(whole) != len(literals):
        raise InputError(f"{name} has {len(literals)} literals and {len(whole)} coefficients")
    return Sum(
        literals,
        whole,
        None if low is None or low == -math.inf else _whole(low, name, "bound"),
        None if high is None or high == math.inf else _whole(high, name, "bound"),
    )


def _whole(value: Any, name: str, what: str) -> int:
    if type(value) is int:
        return value
    try:
        is_number = isinstance(value, numbers.Number) and not isinstance(value, bool)
        if is_number and int(value) == value:
            return int(value)
    except (TypeError, ValueError, ArithmeticError):
        pass
    raise InputError(
        f"{name}: the {what} {repr(value)[:40]} is not a whole number; "
        "multiply the coefficients and the bounds until all are"
    )
