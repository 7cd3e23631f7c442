"""Partition crossover on rows, by the rule of `crossover.py`.

A row joins its disputed variables into one group, unless it holds whatever values they take.
"""

from typing import NamedTuple

import numpy as np

from formula.linear.rows import Columns, Rows, columns_of
from formula.simplify.components import root_of
from formula.values import Values
from formula.weights import HARD, HARD_COST
from sls_runtime.arrays import Flags, Ints
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.integers import as_int64


class _Groups(NamedTuple):
    """The changes are those of taking the other parent's values. A group's root adds them up."""

    parents: Ints  # int32, by variable, for union-find
    hard_changes: Ints  # int64, by variable, in the hard sides that are missed
    soft_changes: Ints  # int64, by variable
    is_seen: Flags  # by row


@inlined
def _missed(rows: Rows, row: int, reached: int) -> tuple[int, int]:
    """Return 1 if the row misses a hard side, and what it costs otherwise."""
    miss = max(rows.lows[row] - reached, reached - rows.highs[row], 0)
    weight = rows.under[row] if reached < rows.lows[row] else rows.over[row]
    times = miss if rows.is_per_unit[row] else min(miss, 1)
    return (weight == HARD) * min(miss, 1), max(weight, 0) * times


@inlined
def _unite(groups: _Groups, first: int, second: int) -> None:
    kept, joining = root_of(groups.parents, first), root_of(groups.parents, second)
    if kept != joining:
        groups.parents[joining] = kept
        groups.hard_changes[kept] += groups.hard_changes[joining]
        groups.soft_changes[kept] += groups.soft_changes[joining]


@inlined
def _weigh_row(
    rows: Rows, groups: _Groups, own: Values, other: Values, row: int, seed: int
) -> None:
    reached = rises = falls = 0
    for place in range(rows.starts[row], rows.starts[row + 1]):
        variable, coefficient = rows.variables[place], rows.coefficients[place]
        change = coefficient * (other[variable] - own[variable])
        reached += coefficient * own[variable]
        rises += max(change, 0)
        falls += min(change, 0)
    if rows.lows[row] <= reached + falls and reached + rises <= rows.highs[row]:
        return
    for place in range(rows.starts[row], rows.starts[row + 1]):
        if own[rows.variables[place]] != other[rows.variables[place]]:
            _unite(groups, seed, as_int64(rows.variables[place]))
    hard_before, soft_before = _missed(rows, row, reached)
    hard_after, soft_after = _missed(rows, row, reached + rises + falls)
    root = root_of(groups.parents, seed)
    groups.hard_changes[root] += hard_after - hard_before
    groups.soft_changes[root] += soft_after - soft_before


@kernel
def _form_groups(
    rows: Rows, columns: Columns, groups: _Groups, own: Values, other: Values, disputed: Ints
) -> None:
    for number in range(len(disputed)):
        variable = as_int64(disputed[number])
        for place in range(columns.starts[variable], columns.starts[variable + 1]):
            row = as_int64(columns.rows[place])
            if not groups.is_seen[row]:
                groups.is_seen[row] = True
                _weigh_row(rows, groups, own, other, row, variable)
    for number in range(len(disputed)):
        groups.parents[disputed[number]] = root_of(groups.parents, as_int64(disputed[number]))


class RowCrossover:
    """Without `splits`, all the disputed variables are one group."""

    def __init__(self, rows: Rows, splits: bool = True) -> None:
        self._rows, self._columns, self._splits = rows, columns_of(rows), splits

    def child(
        self, values: Values, cost: int, other: Values, variables: Ints | None = None
    ) -> tuple[Values, int]:
        """Return the child and its cost. `other` may be of some distinct `variables` alone."""
        rows, child = self._rows, values.copy()
        child[slice(None) if variables is None else variables] = other
        disputed = np.flatnonzero(child != values)
        groups = _Groups(
            parents=np.arange(rows.num_variables, dtype=np.int32),
            hard_changes=np.zeros(rows.num_variables, np.int64),
            soft_changes=rows.costs * (child - values),
            is_seen=np.zeros(rows.num_rows, bool),
        )
        _form_groups(rows, self._columns, groups, values, child, disputed)
        roots = groups.parents[disputed]
        hard, soft = groups.hard_changes[roots], groups.soft_changes[roots]
        is_root = roots == disputed
        weighed = (hard, soft) if self._splits else (hard[is_root].sum(), soft[is_root].sum())
        # Ties go to the other parent, so that a search drifts.
        takes = np.broadcast_to(
            (weighed[0] < 0) | ((weighed[0] == 0) & (weighed[1] <= 0)), len(roots)
        )
        child[disputed[~takes]] ^= 1
        counted = takes & is_root
        return child, cost + HARD_COST * int(hard[counted].sum()) + int(soft[counted].sum())
