"""Checking the clauses that a user states in Python, and collecting them in flat arrays."""

import bisect
from array import array
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from formula.constraints.limits import MAX_LITERALS, MAX_VARIABLES
from sls_runtime.arrays import Ints
from sls_runtime.errors import InputError, LiteralsError

CLAUSES_EXAMPLE = "write [[1, -2], [2, 3]]"
_LITERALS_AT_ONCE = 2**16


class SoftClause(list[int]):
    """Iterating over a formula gives these, so that a formula made of them has their weights."""

    weight: int | Decimal


def collected(clauses: Iterable[Any]) -> tuple[Ints, Ints, dict[int, int | Decimal]]:
    """Return the literals, the starts, and the weight of each soft clause."""
    flat, starts, soft = array("i"), array("i", [0]), {}
    recent: list[Any] = []

    def flush() -> None:
        try:
            if bool in set(map(type, recent)):
                raise TypeError
            flat.fromlist(recent)
        except (TypeError, OverflowError):
            place, item = next((p, x) for p, x in enumerate(recent) if not _is_literal(x))
            number = bisect.bisect_right(starts, len(flat) + place)
            if isinstance(item, int) and not isinstance(item, bool):
                raise InputError(
                    f"clause {number} is past the limit of {MAX_VARIABLES} variables"
                ) from None
            raise _no_clause(number) from None
        recent.clear()

    for clause in clauses:
        if type(clause) is not list:
            if isinstance(clause, Mapping | str | bytes | bytearray):
                raise _no_clause(len(starts))
            if isinstance(clause, SoftClause):
                soft[len(starts) - 1] = clause.weight
        try:
            recent.extend(clause)
            starts.append(len(flat) + len(recent))
        except TypeError as error:
            raise _no_clause(len(starts)) from error
        except OverflowError:
            raise InputError(f"the formula is past the limit of {MAX_LITERALS} literals") from None
        if len(recent) >= _LITERALS_AT_ONCE:
            flush()
    flush()
    return np.array(flat, np.int32), np.array(starts, np.int32), soft


def _is_literal(item: Any) -> bool:
    return (
        isinstance(item, int | np.integer) and not isinstance(item, bool) and abs(int(item)) < 2**31
    )


def _no_clause(number: int) -> LiteralsError:
    return LiteralsError(f"clause {number} is not an iterable of integers; {CLAUSES_EXAMPLE}")
