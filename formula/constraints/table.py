"""Sums and soft groups as one flat table, which is how a formula holds them."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formula.constraints.kinds import Constraint, Group, Sum
from sls_runtime.arrays import Flags, Ints, reduce_rows, starts_of, take_rows

HARD = -1  # the weight of a clause or a sum that must hold

# How a row's weight is due. A group has one row for each clause, and costs the first one's weight.
ONCE, PER_UNIT, GROUP, SAME_GROUP = range(4)

# A row's coefficients add up to less than this, and so do its sides, or else all numbers of the
# table are Python's. That leaves room to add a few such numbers in 64 bits.
SMALL = 2**60


@dataclass(frozen=True, eq=False)
class Sums:
    """Row r says that the coefficients of its true literals add up to `lows[r]` to `highs[r]`.

    Rows are as they were stated, with their repeats. Make a table with `of` or `from_arrays`.
    """

    literals: Ints  # int32, signed and one-based, row after row
    coefficients: NDArray[Any]  # by literal; int64 if `is_small`, and otherwise Python's integers
    starts: Ints  # int32, by row, into `literals`
    lows: NDArray[Any]  # by row, of the same type as the coefficients
    highs: NDArray[Any]
    has_low: Flags  # by row. A side that it does not have is 0.
    has_high: Flags
    weights: NDArray[np.int64]  # by row, on the scale of the formula's weights, or HARD
    kinds: Ints  # int8, by row: ONCE, PER_UNIT, GROUP or SAME_GROUP

    def __post_init__(self) -> None:
        for each in fields(self):
            getattr(self, each.name).flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is made by the constructor too, or its arrays could be written to."""
        return Sums, tuple(getattr(self, each.name) for each in fields(self))

    @classmethod
    def from_arrays(
        cls,
        terms: tuple[Any, Any, Any],
        lows: tuple[Any, Any],
        highs: tuple[Any, Any],
        weights: Any = HARD,
        kinds: Any = ONCE,
    ) -> "Sums":
        """`terms` are the literals, coefficients and starts, and a side is its values and flags.

        One flag, weight or kind may stand for all rows. The numbers may be of any size.
        """
        literals, coefficients, starts = terms
        starts = np.asarray(starts, np.int32)

        def by_row(values: Any, dtype: type) -> NDArray[Any]:
            return np.full(len(starts) - 1, values, dtype)

        coefficients, low, high = _of_one_type(starts, coefficients, lows[0], highs[0])
        has_low, has_high = by_row(lows[1], bool), by_row(highs[1], bool)
        return cls(
            np.asarray(literals, np.int32),
            coefficients,
            starts,
            np.where(has_low, low, 0),
            np.where(has_high, high, 0),
            has_low,
            has_high,
            by_row(weights, np.int64),
            by_row(kinds, np.int8),
        )

    @classmethod
    def of(cls, constraints: Sequence[Constraint], held: Callable[[int | Decimal], int]) -> "Sums":
        """`held` brings a weight from the user's units to the formula's scale."""
        rows = [row for each in constraints for row in _rows_of(each)]
        sums, kinds = [each for each, _ in rows], [kind for _, kind in rows]
        literals = list(itertools.chain.from_iterable(each.literals for each in sums))
        by_sum = (each.coefficients or (1,) * len(each.literals) for each in sums)
        starts = [0, *itertools.accumulate(len(each.literals) for each in sums)]
        return cls.from_arrays(
            (literals, list(itertools.chain.from_iterable(by_sum)), starts),
            ([each.at_least or 0 for each in sums], [each.at_least is not None for each in sums]),
            ([each.at_most or 0 for each in sums], [each.at_most is not None for each in sums]),
            [HARD if each.weight is None else held(each.weight) for each in sums],
            kinds,
        )

    @classmethod
    def joined(cls, tables: Sequence["Sums"]) -> "Sums":
        if len(tables) == 1:
            return tables[0]
        columns = {
            each.name: np.concatenate([getattr(table, each.name) for table in tables])
            for each in fields(cls)
        }
        columns["starts"] = starts_of(np.concatenate([table.lengths for table in tables]))
        return cls(**columns)

    @property
    def num_rows(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @property
    def is_small(self) -> bool:
        return bool(self.coefficients.dtype == np.int64)

    @cached_property
    def firsts(self) -> Ints:
        """By constraint, its first row."""
        return np.flatnonzero(self.kinds != SAME_GROUP)

    def added_up(self, by_literal: NDArray[Any]) -> NDArray[Any]:
        """Return the total of each row."""
        return reduce_rows(np.add, by_literal, self.starts, empty=0)

    def select(self, rows: Ints) -> "Sums":
        """Return some of the rows. They must hold all or none of each group."""
        places, starts = take_rows(np.arange(len(self.literals)), self.starts, rows)
        by_row: list[Any] = [self.lows, self.highs, self.has_low, self.has_high]
        by_row += [self.weights, self.kinds]
        terms = self.literals[places], self.coefficients[places], starts
        return Sums(*terms, *(column[rows] for column in by_row))

    def without_terms(self, is_gone: Flags, is_true: Flags) -> "Sums":
        """Return it without some literals. The true ones among those count towards the sides."""
        reached = self.added_up(np.where(is_gone & is_true, self.coefficients, 0))
        return Sums.from_arrays(
            (
                self.literals[~is_gone],
                self.coefficients[~is_gone],
                starts_of(~is_gone)[self.starts],
            ),
            (self.lows - reached, self.has_low),
            (self.highs - reached, self.has_high),
            self.weights,
            self.kinds,
        )

    def with_weights(self, weights: NDArray[np.int64]) -> "Sums":
        return replace(self, weights=weights)

    def constraints(self, shown: Callable[[int], int | Decimal]) -> Iterator[Constraint]:
        """Yield them one by one. `shown` brings a weight to the user's units."""
        literals, coefficients = self.literals.tolist(), self.coefficients.tolist()
        starts, kinds, weights = self.starts.tolist(), self.kinds.tolist(), self.weights.tolist()
        lows = np.where(self.has_low, self.lows, None).tolist()  # type: ignore[call-overload]
        highs = np.where(self.has_high, self.highs, None).tolist()  # type: ignore[call-overload]
        for first, end in itertools.pairwise([*self.firsts.tolist(), self.num_rows]):
            if kinds[first] == GROUP:
                # A clause that a fixed literal has satisfied asks for no more.
                asking = (row for row in range(first, end) if lows[row] > 0)
                clauses = (tuple(literals[starts[row] : starts[row + 1]]) for row in asking)
                yield Group(tuple(clauses), shown(weights[first]))
                continue
            own = tuple(coefficients[starts[first] : starts[end]])
            yield Sum(
                tuple(literals[starts[first] : starts[end]]),
                None if own.count(1) == len(own) else own,
                lows[first],
                highs[first],
                None if weights[first] == HARD else shown(weights[first]),
                kinds[first] == PER_UNIT,
            )


def _rows_of(constraint: Constraint) -> Iterator[tuple[Sum, int]]:
    if isinstance(constraint, Sum):
        yield constraint, PER_UNIT if constraint.per_unit else ONCE
    elif not constraint.clauses:
        yield Sum((), None, 0, None, constraint.weight), GROUP
    else:
        yield Sum(constraint.clauses[0], None, 1, None, constraint.weight), GROUP
        for clause in constraint.clauses[1:]:
            yield Sum(clause, None, 1, None, 0), SAME_GROUP


def _of_one_type(starts: Ints, *numbers: Any) -> list[NDArray[Any]]:
    """Return the coefficients and the two sides as int64 if they are small, or else as objects."""
    try:
        arrays = [np.asarray(each, np.int64) for each in numbers]
    except OverflowError:
        return [np.asarray(each, object) for each in numbers]
    largest = [max(int(each.max(initial=0)), -int(each.min(initial=0))) for each in arrays]
    if largest[0] * len(arrays[0]) >= SMALL:  # only then is it worth adding up each row
        sizes = reduce_rows(np.add, np.abs(arrays[0].astype(np.float64)), starts, empty=0)
        largest[0] = int(sizes.max())
    return arrays if max(largest) < SMALL else [each.astype(object) for each in arrays]


NO_SUMS = Sums.of([], int)


def appended(pieces: tuple[Sums, ...], *more: Sums) -> tuple[Sums, ...]:
    """Return the pieces of a longer table.

    Each piece is kept over twice as large as the next. So there are few of them, and a loop of
    small additions copies each row only a logarithmic number of times.
    """
    kept = list(pieces)
    for piece in more:
        if not piece.num_rows:
            continue
        count, size = 0, _size(piece)
        while count < len(kept) and _size(kept[-1 - count]) <= 2 * size:
            size += _size(kept[-1 - count])
            count += 1
        kept[len(kept) - count :] = [Sums.joined([*kept[len(kept) - count :], piece])]
    return tuple(kept)


def _size(sums: Sums) -> int:
    return len(sums.literals) + sums.num_rows
