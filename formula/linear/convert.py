"""From a formula to its rows, and back."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from formula.assume import Reconstruction
from formula.constraints.table import GROUP, ONCE, PER_UNIT, Sums
from formula.formula import HARD, Formula
from formula.linear.rows import Rows, added_up, reach, some_rows
from formula.linear.tidying import tidied
from formula.view import Keeps, View
from sls_runtime.arrays import Flags, Ints, reduce_rows, starts_of

_MOST_COST = 2.0**61  # estimated in floating point, and so safely below what `Rows` promises

_known: WeakKeyDictionary[Formula, Rows] = WeakKeyDictionary()
_lock = threading.Lock()


def fits_rows(formula: Formula) -> bool:
    """Tell whether all its sums and costs can be counted in 64 bits. If not, it is encoded."""
    sums = formula.sums
    if not sums.is_small:
        return False
    if formula.weights is None:
        return True
    largest_misses = sums.added_up(np.abs(sums.coefficients)) + abs(sums.lows) + abs(sums.highs)
    times = np.where(sums.kinds == PER_UNIT, 2.0 * largest_misses, 1.0)
    return bool(formula.total_weight + times @ np.maximum(sums.weights, 0) < _MOST_COST)


def rows_of(formula: Formula) -> Rows:
    """Return the clauses and sums as rows. They are made once and shared, so never change them.

    The formula must pass `fits_rows`, and have no groups. Without weights, all rows are hard.
    """
    with _lock:
        if formula not in _known:
            _known[formula] = tidied(_as_stated(formula))
        return _known[formula]


def rows_in(view: View) -> Rows:
    """Return the rows of a view. They count costs as `view.formula` does."""
    return rows_of(view.weighted if view.is_maxsat else view.formula)


def view_of_rows(view: View, rows: Rows, reconstructions: Sequence[Reconstruction]) -> View:
    """Return the child of a view that has these rows, which must keep its optimum."""
    parent = view.remaining
    formula = formula_of_rows(rows, parent.weights is not None)
    formula = replace(formula, block_sizes=parent.block_sizes)
    child = view.derived(formula, reconstructions, Keeps.OPTIMUM)
    if formula.has_sums:  # there is no need to make the rows again
        with _lock:
            _known[child.formula] = rows._replace(constant=rows.constant - child.whole_cost(0))
    return child


def _as_stated(formula: Formula) -> Rows:
    sums, clauses = formula.sums, formula.num_clauses
    if not fits_rows(formula) or (sums.kinds == GROUP).any():
        raise ValueError("rows have neither groups nor numbers beyond 64 bits")
    literals = np.concatenate([formula.literals, sums.literals])
    sizes = np.concatenate([np.ones(len(formula.literals), np.int64), sums.coefficients])
    starts = np.concatenate([formula.starts, formula.starts[-1] + sums.starts[1:]])
    # The negation of x is 1 - x.
    shifts = reduce_rows(np.add, np.where(literals < 0, sizes, 0), starts, empty=0)
    weights = np.full(clauses, HARD) if formula.weights is None else formula.weights
    no, yes = np.zeros(clauses, bool), np.ones(clauses, bool)
    return Rows(
        variables=np.abs(literals) - 1,
        coefficients=np.where(literals < 0, -sizes, sizes),
        starts=starts,
        lows=np.concatenate([yes, sums.lows]) - shifts,
        highs=np.concatenate([no, sums.highs]) - shifts,
        under=np.concatenate([weights, sums.weights * sums.has_low]),
        over=np.concatenate([no, sums.weights * sums.has_high]),
        is_per_unit=np.concatenate([no, (sums.kinds == PER_UNIT) & (sums.weights != HARD)]),
        costs=np.zeros(formula.num_variables, np.int64),
        constant=0,
        num_variables=formula.num_variables,
        num_rows=len(starts) - 1,
    )


def clause_sides(rows: Rows) -> tuple[Flags, Flags]:
    """Tell for each row's low, and for its high, whether it is a clause or cannot be missed."""
    least, most = reach(rows)
    smallest = reduce_rows(np.minimum, np.abs(rows.coefficients), rows.starts, empty=1)
    enough = np.where(rows.is_per_unit, 1, smallest)
    return rows.lows - least <= enough, most - rows.highs <= enough


def formula_of_rows(rows: Rows, has_weights: bool) -> Formula:
    """Return a formula with the same costs. A row becomes clauses if each side is one."""
    are_clauses = np.logical_and(*clause_sides(rows))
    lower = some_rows(rows, np.flatnonzero(are_clauses & (rows.under != 0)))
    upper = some_rows(rows, np.flatnonzero(are_clauses & (rows.over != 0)))
    paying = np.flatnonzero(rows.costs)
    costs = rows.costs[paying]
    unavoidable = rows.constant + int(np.minimum(costs, 0).sum())
    lost = np.array([unavoidable] if unavoidable else [], np.int64)  # as an empty soft clause
    literals = _literals(lower), -_literals(upper), np.where(costs < 0, paying + 1, -paying - 1)
    lengths = np.diff(lower.starts), np.diff(upper.starts), np.ones_like(costs), np.zeros_like(lost)
    formula = Formula(
        rows.num_variables,
        np.concatenate(literals).astype(np.int32),
        starts_of(np.concatenate(lengths)),
    )
    if has_weights:
        weights = np.concatenate([lower.under, upper.over, np.abs(costs), lost])
        formula = replace(formula, weights=weights)
    return formula.with_table(_as_sums(some_rows(rows, np.flatnonzero(~are_clauses))))


def _literals(rows: Rows) -> Ints:
    """Return the literals that raise each row's sum."""
    return np.where(rows.coefficients > 0, rows.variables + 1, -rows.variables - 1)


def _as_sums(rows: Rows) -> Sums:
    """A sum has one weight, so a row whose sides weigh differently becomes two."""
    is_split = (rows.under != rows.over) & (rows.under != 0) & (rows.over != 0)
    chosen = np.repeat(np.arange(rows.num_rows), 1 + is_split)
    is_second = np.diff(chosen, prepend=-1) == 0
    rows = some_rows(rows, chosen)
    has_low = (rows.under != 0) & ~is_second
    has_high = (rows.over != 0) & (is_second | ~is_split[chosen])
    weights = np.where(has_low, rows.under, rows.over)
    least = added_up(rows, np.minimum(rows.coefficients, 0))
    return Sums.from_arrays(
        (_literals(rows), np.abs(rows.coefficients), rows.starts),
        (rows.lows - least, has_low),
        (rows.highs - least, has_high),
        weights,
        np.where(rows.is_per_unit & (weights != HARD), PER_UNIT, ONCE),
    )
