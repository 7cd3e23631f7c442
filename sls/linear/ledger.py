"""What a search on rows keeps: each row's sum and weights, and what each flip would gain."""

from typing import NamedTuple

import numpy as np

from formula.linear.rows import Rows, added_up, reach, some_rows
from formula.weights import HARD
from sls.core.walk import Walk
from sls.families.false_clauses import FalseClauses, new_false_clauses
from sls_runtime.arrays import Floats, Ints, Scalars, reduce_rows, scalars, starts_of

# In a row with unequal coefficients nearly every flip changes the scores of all its variables, and
# in one with equal ones few flips do. Longer rows than these are lazy.
_LONGEST_UNEQUAL = 64
_LONGEST_EQUAL = 2000

ROW = np.dtype(
    [
        ("sum", np.int64),
        ("low", np.int64),
        ("high", np.int64),
        ("under", np.float64),  # the search weight of each unit below `low`
        ("over", np.float64),
        # A miss counts as so much larger, or a tiny one in a hard row of large coefficients would
        # never be worth mending.
        ("surcharge", np.int64),
        ("largest", np.int64),  # coefficient, by size
        # Its terms are `first` to `last`. Those before `split` raise the sum if they are flipped.
        ("first", np.int32),
        ("split", np.int32),
        ("last", np.int32),
        ("is_soft", np.int16),
        ("is_lazy", np.int16),  # it is in no score, and is looked at when a flip is weighed
    ],
)
# A variable in a row, and the same seen from the variable. Each `twin` is the other's place.
TERM = np.dtype([("size", np.int64), ("variable", np.int32), ("twin", np.int32)])
OCCURRENCE = np.dtype([("change", np.int64), ("row", np.int32), ("twin", np.int32)])
VARIABLE = np.dtype(
    [
        ("hard", np.float64),  # by how much its flip lowers the weighted misses of hard rows
        ("soft", np.float64),  # the same for soft rows and the objective
        ("flipped_at", np.int64),
        ("first", np.int32),  # of its occurrences. Those in lazy rows come first.
        ("lazy_end", np.int32),
    ]
)
_GAUGES = np.dtype(
    [
        ("pressure", np.float64),  # the weight of the objective and the soft rows
        ("hopeful", np.int64),  # the length of that list
        ("debt", np.int64),  # visits of terms that no step has paid for yet
        ("moves", np.int64),
    ]
)


class Weights(NamedTuple):
    """The search weights, apart from a ledger."""

    under: Floats  # by row
    over: Floats
    pressure: float


class Ledger(NamedTuple):
    problem: Rows  # each row is hard or soft, never both
    walk: Walk
    rows: Scalars  # of ROW
    terms: Scalars  # of TERM
    variables: Scalars  # of VARIABLE, with one more at the end
    occurrences: Scalars  # of OCCURRENCE
    keystones: Ints  # int32, by row: the occurrence of its largest term
    units: Floats  # by row: one over its mean coefficient
    guides: Floats  # by variable: its cost as the search sees it
    violated: FalseClauses  # the hard rows that are missed
    # The soft rows that are missed, and after all rows' numbers, the variables that cost something.
    paying: FalseClauses
    hopeful: Ints  # int32: variables whose score has been positive since they were last weighed
    is_hopeful: Ints  # int8, by variable
    gauges: Scalars
    has_weights: bool  # if not, the cost is the number of violated rows


def _of_one_kind(problem: Rows) -> Rows:
    """Split each row that has a hard side and a soft one."""
    is_mixed = np.sign(problem.under) * np.sign(problem.over) < 0
    if not is_mixed.any():
        return problem
    chosen = np.repeat(np.arange(problem.num_rows), 1 + is_mixed)
    split, is_upper = some_rows(problem, chosen), np.diff(chosen, prepend=-1) == 0
    is_lower, (least, most) = is_mixed[chosen] & ~is_upper, reach(split)
    return split._replace(
        lows=np.where(is_upper, least, split.lows),
        highs=np.where(is_lower, most, split.highs),
        under=np.where(is_upper, 0, split.under),
        over=np.where(is_lower, 0, split.over),
    )


def new_ledger(problem: Rows, walk: Walk, has_weights: bool) -> Ledger:
    """Return it with all that never changes. `refill` fills in the rest."""
    problem = _of_one_kind(problem)
    size, sizes = problem.num_variables, np.abs(problem.coefficients)
    lengths = np.diff(problem.starts)
    rows = np.zeros(problem.num_rows, ROW)
    rows["low"], rows["high"] = problem.lows, problem.highs
    rows["first"], rows["last"] = problem.starts[:-1], problem.starts[1:]
    rows["largest"] = reduce_rows(np.maximum, sizes, problem.starts, empty=1)
    rows["is_soft"] = (problem.under != HARD) & (problem.over != HARD)
    rows["is_lazy"] = lengths > np.where(rows["largest"] > 1, _LONGEST_UNEQUAL, _LONGEST_EQUAL)
    means = np.maximum(added_up(problem, sizes), 1) / np.maximum(lengths, 1)
    rows["surcharge"] = means * ((rows["largest"] > 1) & (rows["is_soft"] == 0))
    variables = np.zeros(size + 1, VARIABLE)
    variables["first"] = starts_of(np.bincount(problem.variables, minlength=size))
    in_lazy_rows = problem.variables[np.repeat(rows["is_lazy"] > 0, lengths)]
    variables["lazy_end"] = variables["first"] + np.bincount(in_lazy_rows, minlength=size + 1)
    return Ledger(
        problem,
        walk,
        rows,
        np.zeros(len(sizes), TERM),
        variables,
        np.zeros(len(sizes), OCCURRENCE),
        keystones=np.zeros(problem.num_rows, np.int32),
        units=1 / means,
        guides=problem.costs.astype(np.float64),
        violated=new_false_clauses(problem.num_rows),
        paying=new_false_clauses(problem.num_rows + size),
        hopeful=np.zeros(size + 1, np.int32),
        is_hopeful=np.zeros(size, np.int8),
        gauges=scalars(_GAUGES),
        has_weights=has_weights,
    )


def mean_cost(state: Ledger) -> float:
    """Return the mean size of the variables' costs and the soft sides' weights, or else 1."""
    problem = state.problem
    costs = np.concatenate([np.abs(problem.costs), problem.under, problem.over])
    return float(costs[costs > 0].mean()) if (costs > 0).any() else 1.0


def first_weights(state: Ledger, hard: float = 1) -> Weights:
    """The mean cost weighs 1, and missing a hard row by its mean coefficient weighs `hard`."""
    problem = state.problem
    soft_units = np.where(problem.is_per_unit, 1, state.units)
    units = np.where(state.rows["is_soft"], soft_units, hard * state.units)
    under, over = units * np.abs(problem.under), units * np.abs(problem.over)
    return Weights(under, over, 1 / mean_cost(state))
