"""The linear program of some rows: it finds prices, and values between 0 and 1."""

import copy
import math
from typing import Self

import numpy as np

from combine.subsolvers.bound.sums.gradient import STATE, UNLIMITED, Matrix, Point, Program, iterate
from formula.linear.rows import Rows, columns_of, reach
from formula.values import UNSET, Values
from formula.weights import HARD
from sls_runtime.arrays import Flags, Floats, Ints, reduce_rows, scalars

# Within a window, variables are visited by their numbers of entries, so that the processor can
# predict where each loop ends.
_WINDOW = 2048
_FIRST_BALANCE = 3  # times the mean cost. From 1 to 5 was alike on crew scheduling and rosters.
_FIRST_MARGIN = 2


def _point(size: int) -> Point:
    return Point(*(np.zeros(size) for _ in Point._fields))


def _limits(weights: Ints, is_per_unit: Flags, largest_misses: Ints) -> Floats:
    """A side that costs its weight once costs at least a share of it for each unit of a miss."""
    shares = weights / np.where(is_per_unit, 1, np.maximum(largest_misses, 1))
    return np.where(weights == HARD, UNLIMITED, shares)


class LinearProgram:
    """One thread at a time may use it. Its arrays change as it goes on."""

    def __init__(self, rows: Rows) -> None:
        self.columns = columns = columns_of(rows)
        size, count, lengths = rows.num_variables, rows.num_rows, np.diff(columns.starts)
        order = np.argsort(np.arange(size) // _WINDOW * 256 + lengths.clip(max=255), kind="stable")
        self.is_used: Flags = lengths > 0  # by variable: it is in some row
        order = order[self.is_used[order]].astype(np.int32)
        least, most = reach(rows)
        costs = rows.costs.astype(float)
        floors = -_limits(rows.over, rows.is_per_unit, most - rows.highs)
        ceilings = _limits(rows.under, rows.is_per_unit, rows.lows - least)
        weights = np.abs(np.concatenate([costs, floors, ceilings]))
        weights = weights[(weights > 0) & (weights < UNLIMITED)]
        balance = _FIRST_BALANCE * (weights.mean() if len(weights) else 1)
        self._program = Program(
            Matrix(columns.rows, columns.coefficients.astype(np.float32), columns.starts, order),
            _point(size),
            _point(count),
            costs,
            reduced_costs=costs.copy(),
            fixed=np.full(size, UNSET, np.int8),
            is_wanted=np.ones(size, bool),
            is_working=np.ones(size, bool),
            working=order.copy(),
            lows=rows.lows.astype(float),
            highs=rows.highs.astype(float),
            floors=floors,
            ceilings=ceilings,
            scales=1 / reduce_rows(np.maximum, np.abs(rows.coefficients), rows.starts, empty=1),
            sums=np.zeros(count),
            stepped_sums=np.zeros(count),
            best_prices=np.zeros(count),
            state=scalars(STATE, balance=balance, margin=_FIRST_MARGIN, best_bound=-math.inf),
        )
        self.values[:] = costs < 0
        self._constant = rows.constant + int(np.minimum(rows.costs, 0)[~self.is_used].sum())
        self._is_new = True

    @property
    def values(self) -> Floats:
        return self._program.values.stepped

    @property
    def reduced_costs(self) -> Floats:
        return self._program.reduced_costs

    @property
    def prices(self) -> Floats:
        """The best so far. A price is positive if the row's low binds, and negative if its high."""
        return self._program.best_prices

    @property
    def bound(self) -> float:
        """What `prices` would prove, if floating point were exact."""
        return self._constant + float(self._program.state[0]["best_bound"])

    @property
    def iterations(self) -> int:
        return int(self._program.state[0]["iterations"])

    @property
    def work(self) -> float:
        """So far."""
        return float(self._program.state[0]["work"])

    def solve(self, work: float, error: float, violation: float) -> bool:
        """Go on for about so much work, and tell whether it has come within the tolerances.

        `error` is in units of cost, and `violation` in a hard row's largest coefficients.
        """
        is_solved = iterate(self._program, self.work + work, error, violation, self._is_new)
        self._is_new = False
        return is_solved

    def branch(self) -> Self:
        """Return a copy in which variables can be fixed. It shares the matrix."""
        other, matrix = copy.copy(self), self._program.matrix
        other._program = copy.deepcopy(self._program, {id(matrix): matrix})
        return other

    def fix(self, fixed: Values) -> None:
        """Hold the variables that are set, and free the others. It forgets its bound."""
        self._program.fixed[:] = fixed
        np.copyto(self.values, fixed, where=fixed != UNSET)
        state = self._program.state
        state["best_bound"], state["iterations"], self._is_new = -math.inf, 0, True
