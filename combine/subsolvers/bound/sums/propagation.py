"""Setting variables one by one, with what the hard sides of the rows then force."""

from typing import NamedTuple

import numpy as np

from formula.linear.rows import Columns, Rows, reach
from formula.values import UNSET, Values
from formula.weights import HARD
from sls_runtime.arrays import Flags, Ints, Scalars, integers, reduce_rows, scalars
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.integers import as_int64

_NO_LIMIT = 2**62  # as the slack of a side that is not hard
_SHORT_ROW = 64  # variables
_WORK_PER_VISIT = 0.03
_COUNTS = integers("size", "visits", "conflicts", "round")


class _Trail(NamedTuple):
    rows: Rows
    columns: Columns
    values: Values
    variables: Ints  # int32, in the first `size` places: those that are set, in order
    slacks: Ints  # int64, by 2 * row for its low, and 1 more for its high: what it can still spare
    largest: Ints  # int64, by row: no free variable has a larger coefficient
    rounds: Ints  # int64, by row: the last round that decided on one of its variables
    counts: Scalars


@inlined
def _set(trail: _Trail, variable: int, value: int) -> None:
    columns, counts = trail.columns, trail.counts[0]
    trail.values[variable], trail.variables[counts.size] = value, variable
    counts.size += 1
    for place in range(columns.starts[variable], columns.starts[variable + 1]):
        coefficient = columns.coefficients[place]
        trail.slacks[2 * columns.rows[place] + ((coefficient > 0) == value)] -= abs(coefficient)
    counts.visits += columns.starts[variable + 1] - columns.starts[variable]


@inlined
def _undo(trail: _Trail, size: int) -> None:
    columns, counts = trail.columns, trail.counts[0]
    while counts.size > size:
        counts.size -= 1
        variable = trail.variables[counts.size]
        for place in range(columns.starts[variable], columns.starts[variable + 1]):
            row, coefficient = as_int64(columns.rows[place]), columns.coefficients[place]
            trail.slacks[2 * row + ((coefficient > 0) == trail.values[variable])] += abs(
                coefficient
            )
            trail.largest[row] = max(trail.largest[row], abs(coefficient))
        trail.values[variable] = UNSET


@inlined
def _force(trail: _Trail, side: int) -> None:
    """Set the variables that the side cannot spare."""
    rows, row, largest = trail.rows, side >> 1, 0
    for place in range(rows.starts[row], rows.starts[row + 1]):
        variable, coefficient = as_int64(rows.variables[place]), rows.coefficients[place]
        if trail.values[variable] != UNSET:
            continue
        if abs(coefficient) > trail.slacks[side]:
            _set(trail, variable, as_int64((coefficient > 0) != side & 1))
        else:
            largest = max(largest, abs(coefficient))
    trail.largest[row] = largest
    trail.counts[0].visits += rows.starts[row + 1] - rows.starts[row]


@inlined
def _try(trail: _Trail, variable: int, value: int, insists: bool) -> bool:
    """Set and propagate. If a side breaks, undo that, or with `insists` give up on the side."""
    columns, counts = trail.columns, trail.counts[0]
    begin = done = counts.size
    _set(trail, variable, value)
    while done < counts.size:
        latest = trail.variables[done]
        for place in range(columns.starts[latest], columns.starts[latest + 1]):
            is_raised = (columns.coefficients[place] > 0) == trail.values[latest]
            side = 2 * columns.rows[place] + is_raised
            if trail.slacks[side] < 0 and not insists:
                _undo(trail, begin)
                return False
            if trail.slacks[side] < 0:
                trail.slacks[side] = _NO_LIMIT
                counts.conflicts += 1
            elif trail.slacks[side] < trail.largest[side >> 1]:
                _force(trail, side)
        done += 1
    return True


@inlined
def _claims_its_rows(trail: _Trail, variable: int) -> bool:
    """Tell whether it is the first of this round in all its short rows, and if so note that."""
    columns, starts, this_round = trail.columns, trail.rows.starts, trail.counts[0].round
    for place in range(columns.starts[variable], columns.starts[variable + 1]):
        row = columns.rows[place]
        if trail.rounds[row] == this_round and starts[row + 1] - starts[row] <= _SHORT_ROW:
            return False
    for place in range(columns.starts[variable], columns.starts[variable + 1]):
        trail.rounds[columns.rows[place]] = this_round
    return True


@kernel
def _decide(
    trail: _Trail, kept: int, order: Ints, wishes: Flags, most: int, keeps_apart: bool
) -> None:
    _undo(trail, kept)
    trail.counts[0].round += 1
    for rank in range(len(order)):
        variable = as_int64(order[rank])
        if trail.values[variable] != UNSET:
            continue
        if keeps_apart and not _claims_its_rows(trail, variable):
            continue
        for attempt in range(3):  # the wish, its opposite, and the wish at any price
            if _try(trail, variable, wishes[variable] ^ attempt & 1, attempt == 2):
                break
        most -= 1
        if not most:
            return


class Propagator:
    """A side that cannot be met is given up for good."""

    def __init__(self, rows: Rows, columns: Columns) -> None:
        least, most = reach(rows)
        is_hard = np.column_stack([rows.under, rows.over]) == HARD
        slacks = np.where(
            is_hard, np.column_stack([most - rows.lows, rows.highs - least]), _NO_LIMIT
        )
        self.values = np.full(rows.num_variables, UNSET, np.int8)
        self._trail = _Trail(
            rows,
            columns,
            self.values,
            variables=np.empty(rows.num_variables, np.int32),
            slacks=slacks.ravel(),
            largest=reduce_rows(np.maximum, np.abs(rows.coefficients), rows.starts, empty=0),
            rounds=np.zeros(rows.num_rows, np.int64),
            counts=scalars(_COUNTS),
        )

    @property
    def work(self) -> float:
        """So far."""
        return _WORK_PER_VISIT * float(self._trail.counts[0]["visits"])

    @property
    def conflicts(self) -> int:
        """How many sides it has given up."""
        return int(self._trail.counts[0]["conflicts"])

    @property
    def size(self) -> int:
        """How many variables it has set."""
        return int(self._trail.counts[0]["size"])

    def reverse(self, kept: int) -> None:
        """Free all but the first so many variables, and give the next its other value."""
        _decide(self._trail, kept, self._trail.variables[[kept]], self.values == 0, 1, False)

    def decide(self, order: Ints, wishes: Flags, most: int, keeps_apart: bool = False) -> None:
        """Give at most so many free variables their wishes, or the opposite if propagation fails.

        With `keeps_apart`, it passes over those that share a short row with an earlier one.
        """
        if most:
            _decide(self._trail, self.size, order.astype(np.int32), wishes, most, keeps_apart)
