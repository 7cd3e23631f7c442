"""The view that everything which reads sums works on."""

from dataclasses import replace

import numpy as np

from formula.check import misses_of
from formula.constraints.table import GROUP, ONCE, Sums
from formula.formula import HARD
from formula.linear.convert import clause_sides, rows_of, view_of_rows
from formula.linear.folding import Folding
from formula.linear.tidying import tidied
from formula.values import UNSET, Values
from formula.view import NEW, Keeps, View
from sls_runtime.arrays import starts_of


def normalised(view: View) -> View:
    """Return it without groups and slacks, and with clauses for the sums that are no more.

    So it may have no sums at all. The view's formula must pass `fits_rows`.
    """
    if (view.remaining.sums.kinds == GROUP).any():
        view = _without_groups(view)
    rows, reconstructions = rows_of(view.remaining), []
    # A cover may have variables that look like slacks, but it is searched best as it is.
    if not np.all(clause_sides(rows)) and (folding := Folding(rows)).count:
        rows, reconstructions = tidied(folding.rows), [folding.with_slacks]
    return replace(view_of_rows(view, rows, reconstructions), is_normal=True)


def _without_groups(view: View) -> View:
    """Give each group a variable of its weight, which satisfies all its clauses."""
    formula, size = view.remaining, view.remaining.num_variables
    sums = formula.sums
    is_first, is_grouped = sums.kinds == GROUP, sums.kinds >= GROUP
    count = int(is_first.sum())
    ends, relaxers = sums.starts[1:][is_grouped], size + np.cumsum(is_first)[is_grouped]
    relaxed = Sums.from_arrays(
        (
            np.insert(sums.literals, ends, relaxers),
            np.insert(sums.coefficients, ends, 1),
            starts_of(sums.lengths + is_grouped),
        ),
        (sums.lows, sums.has_low),
        (sums.highs, sums.has_high),
        np.where(is_grouped, HARD, sums.weights),
        np.where(is_grouped, ONCE, sums.kinds),
    )
    units = [[-variable] for variable in range(size + 1, size + count + 1)]
    remaining = formula.clause_part.with_clauses(units, sums.weights[is_first].tolist())
    groups = sums.select(np.flatnonzero(is_grouped))

    def forward(values: Values) -> Values:
        is_whole = values.min(initial=0) != UNSET
        more = misses_of(groups, values) if is_whole else np.full(count, UNSET)
        return np.append(values, more.astype(np.int8))

    origins = np.append(np.arange(size, dtype=np.int32), np.full(count, NEW, np.int32))
    back = [lambda values: values[:size]]
    return view.derived(remaining.with_table(relaxed), back, Keeps.OPTIMUM, origins, forward)
