"""What can be told about a formula from its counts, and from a glance at a few clauses."""

import math
from dataclasses import dataclass

import numpy as np

from formula.formula import Formula
from formula.index import Index, degrees
from sls_runtime.arrays import Floats, Ints

# In a uniform random formula a variable's occurrences are Poisson, whose variance is its mean.
_POISSON_DISPERSION = (0.5, 1.6)
_LEAST_SAMPLE = 40  # variables, for their dispersion to mean something
_NEARLY_ALL = 0.9  # leaves room for the assumptions, or the cut, of a random formula

_LEAST_SPARSE = 1000  # variables; among fewer, pairs meet again by chance
_SKEW_SLACK = 0.03  # beyond three deviations
_SAMPLED_CLAUSES = 64
_FEW_REPEATS = 0.2


@dataclass(frozen=True)
class Features:
    variables: int  # that occur
    literals: int
    longest: int  # clause
    # A random assignment falsifies most clauses of the length `width`, taken as at least 3, and
    # as many in all as if every clause had that length and there were `ratio` for each variable.
    width: int
    ratio: float
    binary_share: float  # of the clauses, that have at most two literals
    # The variables' mean of (positive - negative)^2 / occurrences: 1 if coins chose the signs.
    skew: float
    is_random_like: bool


def has_many_short_clauses(formula: Formula) -> bool:
    """Then it does not look random, which can so be told without a kernel."""
    return bool(np.count_nonzero(formula.lengths > 2) < _NEARLY_ALL * formula.num_clauses)


def features_of(index: Index) -> Features:
    degree, by_literal = degrees(index), np.diff(index.occurrence_starts)
    leads = (by_literal[::2] - by_literal[1::2])[degree > 0].astype(float)
    counts = degree[degree > 0].astype(float)
    variables = max(len(counts), 1)
    skew = float(np.sum(leads * leads / counts)) / variables
    by_length = np.bincount(np.diff(index.starts), minlength=3)
    false_by_length = np.ldexp(by_length, -np.arange(len(by_length)))
    width = max(int(false_by_length.argmax()), 3)
    return Features(
        variables=len(counts),
        literals=len(index.literals),
        longest=index.longest,
        width=width,
        ratio=float(np.ldexp(false_by_length.sum(), width)) / variables,
        binary_share=float(by_length[:3].sum()) / max(index.num_clauses, 1),
        skew=skew,
        is_random_like=_looks_random(index, counts, by_length, skew),
    )


def _looks_random(index: Index, counts: Floats, by_length: Ints, skew: float) -> bool:
    """No test here changes if variables are negated."""
    # Binary clauses are rare in random formulas, and are what `simplify` draws its proofs from.
    if len(counts) < _LEAST_SAMPLE or by_length[3:].sum() < _NEARLY_ALL * index.num_clauses:
        return False
    has_one_length = by_length[3:].max(initial=0) >= _NEARLY_ALL * index.num_clauses
    dispersion, (low, high) = counts.var() / counts.mean(), _POISSON_DISPERSION
    if has_one_length and low < dispersion < high:
        return True
    # Mixed lengths and uneven occurrences need other evidence. A regular random formula deals out
    # its signs evenly, where the others toss coins.
    is_regular = has_one_length and dispersion <= low
    slack = _SKEW_SLACK + 3 * math.sqrt(2 / len(counts))
    has_random_signs = skew < 1 + slack and (is_regular or skew > 1 - slack)
    return bool(
        len(counts) >= _LEAST_SPARSE and has_random_signs and _repeats(index) <= _FEW_REPEATS
    )


def _repeats(index: Index) -> float:
    """Return the share of clauses whose ends meet in another clause too, as a gate's do."""
    starts, repeated = index.occurrence_starts[::2], 0
    for clause in np.linspace(0, index.num_clauses - 1, _SAMPLED_CLAUSES, dtype=int):
        ends = index.literals[[index.starts[clause], index.starts[clause + 1] - 1]] >> 1
        first, last = (index.occurrences[starts[end] : starts[end + 1]] for end in ends)
        repeated += len(np.intersect1d(first, last, assume_unique=True)) > 1
    return repeated / _SAMPLED_CLAUSES
