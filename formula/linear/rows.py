"""The one form of a row that the search, the prices, the diagrams and HiGHS all read."""

from typing import NamedTuple

import numpy as np

from sls_runtime.arrays import Flags, Ints, reduce_rows, starts_of, take_rows


class Rows(NamedTuple):
    """Row r says that the coefficients of its true variables add up to `lows[r]` to `highs[r]`.

    An assignment costs `constant`, the `costs` of its true variables, and the weights of the soft
    sides that it misses. That is exactly its cost in the formula, and always below 2**62.

    In what `rows_of` returns, `lows <= highs`, and a row's variables ascend. A side that cannot
    be missed has the weight 0, and stands at the least or the most that the row can reach. A row
    without variables is hard, and can never hold.
    """

    variables: Ints  # int32, from 0, row after row
    coefficients: Ints  # int64, of any sign but not 0, beside `variables`
    starts: Ints  # int32, by row, into `variables`
    lows: Ints  # int64, by row
    highs: Ints  # int64, by row
    under: Ints  # int64, by row: HARD, or the weight of a sum below `lows`
    over: Ints  # int64, by row: HARD, or the weight of a sum above `highs`
    is_per_unit: Flags  # by row: whether a weight is due for each unit of a miss, or only once
    costs: Ints  # int64, of any sign, by variable
    constant: int
    num_variables: int
    num_rows: int


class Columns(NamedTuple):
    """The same entries, variable after variable."""

    rows: Ints  # int32, ascending for each variable
    coefficients: Ints  # int64, beside `rows`
    starts: Ints  # int32, by variable, into `rows`


def columns_of(rows: Rows) -> Columns:
    order = np.argsort(rows.variables, kind="stable")
    lengths = np.bincount(rows.variables, minlength=rows.num_variables)
    return Columns(owners(rows)[order], rows.coefficients[order], starts_of(lengths))


def owners(rows: Rows) -> Ints:
    """Return the row of each entry."""
    return np.repeat(np.arange(rows.num_rows, dtype=np.int32), np.diff(rows.starts))


def added_up(rows: Rows, by_entry: Ints) -> Ints:
    """Return the total of each row."""
    return reduce_rows(np.add, by_entry, rows.starts, empty=0)


def activities(rows: Rows, values: Ints) -> Ints:
    """Return what each row adds up to under a whole assignment."""
    return added_up(rows, rows.coefficients * values[rows.variables])


def reach(rows: Rows) -> tuple[Ints, Ints]:
    """Return the least and the most that each row can add up to."""
    least = added_up(rows, np.minimum(rows.coefficients, 0))
    return least, added_up(rows, rows.coefficients) - least


def some_rows(rows: Rows, chosen: Ints) -> Rows:
    """Return these rows, in this order, with all the variables and their costs."""
    places, starts = take_rows(np.arange(len(rows.variables)), rows.starts, chosen)
    return rows._replace(
        variables=rows.variables[places],
        coefficients=rows.coefficients[places],
        starts=starts,
        lows=rows.lows[chosen],
        highs=rows.highs[chosen],
        under=rows.under[chosen],
        over=rows.over[chosen],
        is_per_unit=rows.is_per_unit[chosen],
        num_rows=len(chosen),
    )


def some_entries(rows: Rows, is_kept: Flags) -> Rows:
    """Return the rows without their other entries. The sides stay as they are."""
    return rows._replace(
        variables=rows.variables[is_kept],
        coefficients=rows.coefficients[is_kept],
        starts=starts_of(is_kept)[rows.starts],
    )
