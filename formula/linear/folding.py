"""Folding slack variables into their rows, which become soft.

A slack stands in one hard row alone, and perhaps in the objective. That is how an OPB file spells
a soft sum. A slack *rests* at its cheaper value, and is *taken* to make up a miss of one side.
"""

from typing import Any, NamedTuple

import numpy as np

from formula.linear.rows import Rows, activities, owners, reach, some_entries, some_rows
from formula.values import Values
from formula.weights import HARD
from sls_runtime.arrays import Flags, Ints, starts_of


class _Slacks(NamedTuple):
    """They are sorted by side, and then by size. Row r has the sides 2r (low) and 2r + 1 (high)."""

    entries: Ints  # their places in the rows
    sides: Ints
    sizes: Ints
    prices: Ints  # of taking one
    rests: Flags

    def only(self, chosen: Ints | Flags) -> "_Slacks":
        columns: list[Any] = [column[chosen] for column in self]
        return _Slacks(*columns)


class Folding:
    """`rows` costs what the given rows do at their best slacks. It needs tidying."""

    def __init__(self, given: Rows) -> None:
        self._given = given
        slacks = _slacks_of(given)
        is_linear, is_switch = _foldable(given, slacks)
        self._slacks = slacks.only(is_linear | is_switch)
        self._is_switch = is_switch[is_linear | is_switch]
        self.count = len(self._slacks.entries)
        self.rows = self._folded() if self.count else given

    def _folded(self) -> Rows:
        given, slacks = self._given, self._slacks
        variables, sides = given.variables[slacks.entries], slacks.sides
        is_kept = np.ones(len(given.variables), bool)
        is_kept[slacks.entries] = False
        resting = np.zeros(given.num_variables, np.int8)
        resting[variables] = slacks.rests
        shifts, costs = activities(given, resting), given.costs.copy()
        costs[variables] = 0
        # These have two columns, for each row's low and high.
        room = np.zeros((given.num_rows, 2), np.int64)
        np.add.at(room.ravel(), sides, slacks.sizes)
        hard = np.stack([given.under, given.over], axis=1)
        soft = np.zeros_like(hard)
        soft.ravel()[sides] = slacks.prices // np.where(self._is_switch, 1, slacks.sizes)
        soft[hard == 0] = 0
        is_per_unit = np.ones(given.num_rows, bool)
        is_per_unit[sides[self._is_switch] // 2] = False
        # Each row stays hard beyond what its slacks can make up, and gets a soft copy.
        softened = np.flatnonzero(soft.any(axis=1))
        both = np.concatenate([np.arange(given.num_rows), softened])
        return some_rows(some_entries(given, is_kept), both)._replace(
            lows=np.append(given.lows - room[:, 0], given.lows[softened]) - shifts[both],
            highs=np.append(given.highs + room[:, 1], given.highs[softened]) - shifts[both],
            under=np.append(given.under, soft[softened, 0]),
            over=np.append(given.over, soft[softened, 1]),
            is_per_unit=np.append(given.is_per_unit, is_per_unit[softened]),
            costs=costs,
            constant=given.constant + int(given.costs @ resting),
        )

    def with_slacks(self, values: Values) -> Values:
        """Return an assignment with the slacks that make up its misses, as far as they can."""
        given, slacks = self._given, self._slacks
        variables, values = given.variables[slacks.entries], values.copy()
        values[variables] = slacks.rests
        reached = activities(given, values)
        lack = np.where(given.under == 0, 0, given.lows - reached)
        misses = np.stack([lack, np.where(given.over == 0, 0, reached - given.highs)], 1).ravel()
        is_taken = self._is_switch & (misses[slacks.sides] > 0)
        # Each round takes the largest slacks that fit, and so at least halves what is missing.
        open_ = np.flatnonzero(~self._is_switch)[::-1]
        while len(open_ := open_[slacks.sizes[open_] <= misses[slacks.sides[open_]]]):
            sides, sizes = slacks.sides[open_], slacks.sizes[open_]
            fits = _totals_before(sides, sizes) + sizes <= misses[sides]
            np.subtract.at(misses, sides[fits], sizes[fits])
            is_taken[open_[fits]] = True
            open_ = open_[~fits]
        values[variables] = slacks.rests ^ is_taken
        return values


def _slacks_of(rows: Rows) -> _Slacks:
    is_single = np.bincount(rows.variables, minlength=rows.num_variables) == 1
    is_hard = (rows.under <= 0) & (rows.over <= 0)
    owner = owners(rows)
    entries = np.flatnonzero(is_single[rows.variables] & is_hard[owner])
    costs, coefficients = rows.costs[rows.variables[entries]], rows.coefficients[entries]
    lowers = (coefficients < 0) != (costs < 0)
    slacks = _Slacks(entries, 2 * owner[entries] + lowers, abs(coefficients), abs(costs), costs < 0)
    return slacks.only(np.lexsort((slacks.sizes, slacks.sides)))


def _totals_before(sides: Ints, sizes: Ints) -> Ints:
    """Return, for each slack, the sizes of those before it on the same side, added up."""
    totals = np.cumsum(sizes) - sizes  # it may wrap around, which the difference undoes
    is_first = np.diff(sides, prepend=-1) != 0
    return totals - totals[is_first][starts_of(is_first)[1:] - 1]  # type: ignore[no-any-return]


def _foldable(rows: Rows, slacks: _Slacks) -> tuple[Flags, Flags]:
    """Tell which slacks stand for a cost for each unit of a miss, and which for a single cost.

    For the first, a side's slacks must make up every number to their total, all at one rate. For
    the second, a row's only side must have one slack, which makes up any miss.
    """
    sides, sizes, row = slacks.sides, slacks.sizes, slacks.sides // 2
    counts = np.bincount(sides, minlength=2 * rows.num_rows)
    rates, remainders = np.divmod(slacks.prices, sizes)
    spoils = (remainders != 0) | (rates != rates[starts_of(counts)[sides]])
    spoils |= sizes > _totals_before(sides, sizes) + 1
    is_linear = np.bincount(sides[spoils], minlength=2 * rows.num_rows)[sides] == 0
    least, most = reach(rows)
    is_high = sides % 2 == 1
    # The row's reach includes the slack at rest, so this is the largest miss.
    largest_miss = np.where(is_high, (most - rows.highs)[row], (rows.lows - least)[row])
    own = np.where(is_high, rows.over[row], rows.under[row])
    other = np.where(is_high, rows.under[row], rows.over[row])
    is_alone = (counts[sides] == 1) & (own == HARD) & (other == 0)
    return is_linear, ~is_linear & is_alone & (sizes >= largest_miss)
