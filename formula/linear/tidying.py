"""Bringing rows into the form that `Rows` promises. No step changes what an assignment costs."""

import numpy as np

from formula.linear.rows import Rows, added_up, owners, reach, some_entries, some_rows
from formula.weights import HARD
from sls_runtime.arrays import Flags, Ints, reduce_rows, starts_of

# Any odd numbers with mixed bits would do for the hash of a row.
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)


def tidied(rows: Rows) -> Rows:
    """Take rows whose variables may repeat, and whose sides may be trivial or impossible.

    If a row's low is above its high, both sides must have the same weight.
    """
    rows = _with_reachable_sides(_divided(_mostly_positive(_sorted(_units_as_costs(rows)))))
    rows = _units_as_costs(rows)  # which a row may have become
    is_hard = (rows.under == HARD) | (rows.over == HARD)
    rows = _twins_merged(rows, np.where(is_hard, 2, rows.is_per_unit))
    rows = _twins_merged(rows, np.zeros(rows.num_rows, np.int64))
    if np.abs(rows.coefficients).max(initial=1) == 1:
        return rows
    return _with_reachable_sides(_divided(_saturated(rows)))


def _sorted(rows: Rows) -> Rows:
    """Sort each row by variable, and add up a variable's coefficients."""
    keys = owners(rows).astype(np.int64) * rows.num_variables + rows.variables
    if (np.diff(keys) <= 0).any():
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        merged = np.zeros(len(keys), np.int64)
        merged[firsts] = np.add.reduceat(rows.coefficients[order], firsts)
        rows = rows._replace(variables=rows.variables[order], coefficients=merged)
    return rows if rows.coefficients.all() else some_entries(rows, rows.coefficients != 0)


def _mostly_positive(rows: Rows) -> Rows:
    """Choose one of a row's two spellings, so that rows with opposite terms become alike."""
    signs = np.sign(rows.coefficients)
    first_signs = np.append(signs, 0)[rows.starts[:-1]]
    is_negated = 2 * added_up(rows, signs) + first_signs < 0
    return rows._replace(
        coefficients=np.where(is_negated[owners(rows)], -rows.coefficients, rows.coefficients),
        lows=np.where(is_negated, -rows.highs, rows.lows),
        highs=np.where(is_negated, -rows.lows, rows.highs),
        under=np.where(is_negated, rows.over, rows.under),
        over=np.where(is_negated, rows.under, rows.over),
    )


def _divided(rows: Rows) -> Rows:
    """Divide by a row's common divisor, where it only matters whether the row holds."""
    sizes = np.abs(rows.coefficients)
    if sizes.max(initial=1) == 1:
        return rows
    divisors = np.where(rows.is_per_unit, 1, reduce_rows(np.gcd, sizes, rows.starts, empty=1))
    return rows._replace(
        coefficients=rows.coefficients // divisors[owners(rows)],
        lows=-(-rows.lows // divisors),
        highs=rows.highs // divisors,
    )


def _with_reachable_sides(rows: Rows) -> Rows:
    """Move what every assignment pays into the constant, and drop rows that cannot be missed."""
    least, most = reach(rows)
    under, over = rows.under, rows.over
    lows, highs = np.where(under == 0, least, rows.lows), np.where(over == 0, most, rows.highs)
    # Between crossed sides, one is missed by as much more as the other is missed by less.
    crossing = np.where((under != 0) & (over != 0), np.maximum(lows - highs, 0), 0)
    lows, highs = lows - crossing, highs + crossing
    lack, excess = np.maximum(lows - most, 0), np.maximum(least - highs, 0)
    is_lost = (crossing > 0) | (lack > 0) | (excess > 0)
    weights = np.where(excess > 0, over, under)
    is_impossible = is_lost & (weights == HARD)
    times = np.where(rows.is_per_unit, crossing + lack + excess, is_lost)
    lows, highs = lows.clip(least, most), highs.clip(least, most)
    is_over = is_lost & ~rows.is_per_unit
    rows = rows._replace(
        lows=np.where(is_impossible, 1, lows),
        highs=np.where(is_impossible, 1, highs),
        under=np.where(is_impossible, HARD, np.where(is_over | (lows == least), 0, under)),
        over=np.where(is_impossible | is_over | (highs == most), 0, over),
        constant=rows.constant + int((weights * times)[~is_impossible].sum()),
    )
    if is_impossible.any():
        rows = some_entries(rows, ~is_impossible[owners(rows)])
    rows = rows._replace(is_per_unit=rows.is_per_unit & ((rows.under > 0) | (rows.over > 0)))
    return _only(rows, (rows.under != 0) | (rows.over != 0))


def _only(rows: Rows, is_kept: Flags) -> Rows:
    return rows if is_kept.all() else some_rows(rows, np.flatnonzero(is_kept))


def _units_as_costs(rows: Rows) -> Rows:
    """A soft row of one variable is a part of the objective."""
    is_unit = (np.diff(rows.starts) == 1) & (rows.under != HARD) & (rows.over != HARD)
    if not is_unit.any():
        return rows
    units = some_rows(rows, np.flatnonzero(is_unit))

    def cost_at(reached: Ints | int) -> Ints:
        misses = np.maximum([units.lows - reached, reached - units.highs], 0)
        times = np.where(units.is_per_unit, misses, misses > 0)
        costs = times * np.array([units.under, units.over])
        # Crossed sides that cost once are missed together, and that is one miss.
        due: Ints = np.where(units.is_per_unit, costs.sum(axis=0), costs.max(axis=0))
        return due

    if_false, costs = cost_at(0), rows.costs.copy()
    np.add.at(costs, units.variables, cost_at(units.coefficients) - if_false)
    return _only(rows, ~is_unit)._replace(costs=costs, constant=rows.constant + int(if_false.sum()))


def _twins_merged(rows: Rows, classes: Ints) -> Rows:
    """Join a row that has only a low with one of the same class and terms that has only a high.

    So an equality is known as one, even if it was written as two inequalities.
    """
    lower, upper = np.flatnonzero(rows.over == 0), np.flatnonzero(rows.under == 0)
    if not len(lower) or not len(upper):
        return rows
    mixed = rows.variables.astype(np.uint64) * _MIXERS[0]
    mixed += rows.coefficients.astype(np.uint64) * _MIXERS[1]
    hashes = added_up(rows, (mixed ^ mixed >> np.uint64(29)) * _MIXERS[2]).view(np.int64) + classes
    # Most rows have no twin, and this drops nearly all of those before anything is sorted.
    slots = hashes % (8 * rows.num_rows + 1)
    upper = upper[np.isin(slots[upper], slots[lower], kind="table")]
    lower = lower[np.isin(slots[lower], slots[upper], kind="table")]
    _, left, right = np.intersect1d(hashes[lower], hashes[upper], return_indices=True)
    lower, upper, lengths = lower[left], upper[right], np.diff(rows.starts)
    is_either_hard = (rows.under[lower] == HARD) | (rows.over[upper] == HARD)
    fits = is_either_hard | (rows.is_per_unit[lower] == rows.is_per_unit[upper])
    fits &= (lengths[lower] == lengths[upper]) & (rows.lows[lower] <= rows.highs[upper])
    lower, upper = lower[fits], upper[fits]
    first, second = some_rows(rows, lower), some_rows(rows, upper)
    differs = (first.variables != second.variables) | (first.coefficients != second.coefficients)
    is_same = np.diff(starts_of(differs)[first.starts]) == 0
    lower, upper = lower[is_same], upper[is_same]
    highs, over, is_per_unit = rows.highs.copy(), rows.over.copy(), rows.is_per_unit.copy()
    highs[lower], over[lower] = highs[upper], over[upper]
    is_per_unit[lower] |= is_per_unit[upper]
    is_kept = np.ones(rows.num_rows, bool)
    is_kept[upper] = False
    return _only(rows._replace(highs=highs, over=over, is_per_unit=is_per_unit), is_kept)


def _saturated(rows: Rows) -> Rows:
    """In a row with one side, no coefficient need be larger than what meets that side alone."""
    least, most = reach(rows)
    degrees = np.where(rows.over == 0, rows.lows - least, most - rows.highs)
    has_one_side = ((rows.over == 0) | (rows.under == 0)) & ~rows.is_per_unit
    limits = np.where(has_one_side, degrees, most - least)[owners(rows)]
    rows = rows._replace(coefficients=rows.coefficients.clip(-limits, limits))
    least, most = reach(rows)
    return rows._replace(
        lows=np.where(has_one_side & (rows.over == 0), least + degrees, rows.lows),
        highs=np.where(has_one_side & (rows.under == 0), most - degrees, rows.highs),
    )
