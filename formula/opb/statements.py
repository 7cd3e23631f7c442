"""The statements of an OPB or WBO file, as the scanner and the parser hand them on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from formula.constraints.limits import MAX_VARIABLES
from sls_runtime.arrays import Flags, Ints

# What a statement is. Constraints come first, and `<` and `>` have become `<=` and `>=`.
AT_LEAST, AT_MOST, EQUAL, UNEQUAL, MINIMISE, MAXIMISE, TOP, NO_TOP = range(8)

# The characters of a name beside letters and digits. Only `_` may start one.
NAME_MARKS = b"_[]{}().,^#$@'/|&?"


class Statements(NamedTuple):
    """Numbers are int64, or Python's integers if one of them does not fit."""

    literals: Ints  # int32, statement after statement, of variables as `Names` numbers them
    coefficients: NDArray[Any]  # by literal
    is_factor: Flags  # by literal: it multiplies the one before, and has no coefficient of its own
    lengths: Ints  # by statement, as are the rest
    relations: Ints  # int8
    sides: NDArray[Any]  # the right side, the objective's constant, or the top cost
    weights: NDArray[Any]  # or HARD
    decimals: Ints  # int8: of the weight, the top cost, or all numbers of the objective
    lines: Ints  # on which it begins

    @classmethod
    def joined(cls, parts: Sequence["Statements"]) -> "Statements":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Names(dict[bytes, int]):
    """Variable xN has the number N. Any other name gets the next number past the limit."""

    def __missing__(self, name: bytes) -> int:
        number = self[name] = MAX_VARIABLES + 1 + len(self)
        return number


def exact_array(numbers: Sequence[int]) -> NDArray[Any]:
    try:
        return np.array(numbers, np.int64)
    except OverflowError:
        return np.array(numbers, object)
