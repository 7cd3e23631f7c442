"""Adding up a sum in binary (Warners 1998). It is small for any sum, but propagates little."""

import itertools
from collections.abc import Sequence

import numpy as np

from formula.encoding.template import Clauses, Template
from sls_runtime.arrays import Ints


def adder_size(coefficients: Sequence[int]) -> tuple[int, int]:
    """Estimate the variables and the literals. Each set bit of a coefficient takes a full adder."""
    bits = sum(coefficient.bit_count() for coefficient in coefficients)
    return 2 * bits, 50 * bits


def _gates(inputs: Ints, odd: Ints, carry: Ints) -> list[Clauses]:
    """Return half or full adders. `inputs` has two or three rows, and a column for each adder."""
    count, clauses = len(inputs), []
    for signs in itertools.product((1, -1), repeat=count):
        parity = odd if signs.count(-1) % 2 else -odd
        clauses.append([*(sign * row for sign, row in zip(signs, inputs, strict=True)), parity])
    clauses += [[-one, -other, carry] for one, other in itertools.combinations(inputs, 2)]
    clauses += [[*rows, -carry] for rows in itertools.combinations(inputs, count - 1)]
    return [
        Clauses(np.column_stack(columns).ravel(), np.full(len(odd), len(columns), np.int32))
        for columns in clauses
    ]


def adder(coefficients: Sequence[int], bound: int, per_unit: bool) -> Template:
    """A constant is added too, so that one bit tells whether the sum has reached a limit.

    The bits below that one then say by how much it is over.
    """
    excess, limit = sum(coefficients) - bound, bound if per_unit else bound + 1
    width = max(excess, limit).bit_length()
    top = true = len(coefficients) + 1
    numbers = np.array([*coefficients, 2**width - limit], np.int64 if width < 62 else object)
    parts, bits, carries = [Clauses.of([[true]])], [], np.empty(0, np.int32)
    for place in range(width + 1):
        column = np.append(np.flatnonzero(numbers >> place & 1).astype(np.int32) + 1, carries)
        carries = np.empty(0, np.int32)
        while len(column) > 1:
            size = min(len(column), 3)
            count = len(column) // size
            odd, carry = np.arange(top + 1, top + 2 * count + 1, dtype=np.int32).reshape(2, -1)
            parts += _gates(column[: size * count].reshape(count, size).T, odd, carry)
            column, carries = np.append(column[size * count :], odd), np.append(carries, carry)
            top += 2 * count
        bits.append(int(column[0]) if len(column) else -true)
    if not per_unit:
        return Template(top, Clauses.joined(parts), Clauses.of([[-bits[width]]]))
    places = range(excess.bit_length())
    goals = Clauses.of([[-bits[width], -bits[place]] for place in places])
    return Template(top, Clauses.joined(parts), goals, [2**place for place in places])
