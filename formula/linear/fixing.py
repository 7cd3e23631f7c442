"""The values that hard rows force, and those that cannot cost anything."""

from typing import NamedTuple

import numpy as np

from formula.linear.rows import Columns, Rows, activities, columns_of, owners, reach, some_entries
from formula.linear.tidying import tidied
from formula.values import UNSET, Values
from formula.weights import HARD
from sls_runtime.arrays import Ints, Scalars, integers, reduce_rows, scalars
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.integers import as_int64

_QUEUE = integers("assigned")
_MOST_ROUNDS = 5  # each takes a few passes over all rows, and later ones fix little


class _Propagation(NamedTuple):
    """Row r has the sides 2r (low) and 2r + 1 (high)."""

    values: Values  # partial
    slacks: Ints  # int64, by side: how much it can still lose. That of a soft side is never read.
    largest: Ints  # int64, by side: no free coefficient of the row is larger in size
    trail: Ints  # int32, the variables in the order of their assignment
    queue: Scalars


@inlined
def _enforce(rows: Rows, state: _Propagation, side: int) -> bool:
    """Assign the variables that a side cannot do without, and tell whether it can still hold."""
    row, slack, queue = side >> 1, state.slacks[side], state.queue[0]
    if (rows.over[row] if side & 1 else rows.under[row]) != HARD:
        return True
    # Without this test, a long row would be scanned once for each of its variables.
    if 0 <= slack < state.largest[side]:
        state.largest[side] = 0
        for place in range(rows.starts[row], rows.starts[row + 1]):
            variable, coefficient = rows.variables[place], rows.coefficients[place]
            if state.values[variable] != UNSET:
                continue
            if abs(coefficient) > slack:
                state.values[variable] = (coefficient > 0) ^ (side & 1)
                state.trail[queue.assigned] = variable
                queue.assigned += 1
            else:
                state.largest[side] = max(state.largest[side], abs(coefficient))
    return bool(slack >= 0)


@kernel
def _propagate(rows: Rows, columns: Columns, state: _Propagation) -> bool:
    for side in range(2 * rows.num_rows):
        if not _enforce(rows, state, side):
            return False
    done = 0
    while done < state.queue[0].assigned:
        variable = as_int64(state.trail[done])
        done += 1
        for place in range(columns.starts[variable], columns.starts[variable + 1]):
            coefficient = columns.coefficients[place]
            side = 2 * columns.rows[place] + ((coefficient > 0) == (state.values[variable] == 1))
            state.slacks[side] -= abs(coefficient)
            if not _enforce(rows, state, side):
                return False
    return True


def forced_by_rows(rows: Rows) -> Values | None:
    """Return what propagation over the hard sides forces, or None if it refutes them."""
    least, most = reach(rows)
    slacks = np.stack([most - rows.lows, rows.highs - least], axis=1).ravel()
    largest = reduce_rows(np.maximum, np.abs(rows.coefficients), rows.starts, empty=0).repeat(2)
    values = np.full(rows.num_variables, UNSET, np.int8)
    is_hard = np.stack([rows.under, rows.over], axis=1).ravel() == HARD
    if not (is_hard & (slacks < largest)).any():
        return values
    trail = np.empty(rows.num_variables, np.int32)
    state = _Propagation(values, slacks, largest, trail, scalars(_QUEUE))
    return values if _propagate(rows, columns_of(rows), state) else None


def dominant_values(rows: Rows) -> Values:
    """Return the values that are no worse for the objective, nor for any side of a row."""
    owner, is_positive = owners(rows), rows.coefficients > 0
    has_low, has_high = (rows.under != 0)[owner], (rows.over != 0)[owner]
    true_hurts, false_hurts = rows.costs > 0, rows.costs < 0
    true_hurts[rows.variables[np.where(is_positive, has_high, has_low)]] = True
    false_hurts[rows.variables[np.where(is_positive, has_low, has_high)]] = True
    return np.where(true_hurts == false_hurts, UNSET, false_hurts).astype(np.int8)


def with_fixed(rows: Rows, fixed: Values) -> Rows:
    """Return what remains under a partial assignment. Variables keep their numbers."""
    is_true = fixed == 1
    reached = activities(rows, is_true.astype(np.int8))
    rest = some_entries(rows, fixed[rows.variables] == UNSET)._replace(
        lows=rows.lows - reached,
        highs=rows.highs - reached,
        costs=np.where(fixed == UNSET, rows.costs, 0),
        constant=rows.constant + int(rows.costs[is_true].sum()),
    )
    return tidied(rest)


def reduced_rows(rows: Rows) -> tuple[Rows, Values] | None:
    """Return rows with the same optimum, and the values that were fixed; None if refuted."""
    fixed = np.full(rows.num_variables, UNSET, np.int8)
    for _ in range(_MOST_ROUNDS):
        if (forced := forced_by_rows(rows)) is None:
            return None
        more = np.where(forced == UNSET, dominant_values(rows), forced)
        if (more == UNSET).all():
            break
        rows, fixed = with_fixed(rows, more), np.maximum(fixed, more)
    return rows, fixed
