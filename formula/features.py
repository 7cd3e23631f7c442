"""What can be told about a formula from its counts, and from a glance at a few clauses."""

import math
from dataclasses import dataclass

import numpy as np

from formula.arrays import Ints
from formula.index import Index, degrees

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
    is_random_like: bool


def features_of(index: Index) -> Features:
    counts = degrees(index)
    counts = counts[counts > 0]
    by_length = np.bincount(np.diff(index.starts), minlength=3)
    false_by_length = np.ldexp(by_length, -np.arange(len(by_length)))
    width = max(int(false_by_length.argmax()), 3)
    return Features(
        variables=len(counts),
        literals=len(index.literals),
        longest=index.longest,
        width=width,
        ratio=float(np.ldexp(false_by_length.sum(), width)) / max(len(counts), 1),
        binary_share=float(by_length[:3].sum()) / max(index.num_clauses, 1),
        is_random_like=_is_uniform(counts, by_length) or _is_scattered(index, len(counts)),
    )


def _is_uniform(counts: Ints, by_length: Ints) -> bool:
    if len(counts) < _LEAST_SAMPLE or by_length[3:].max(initial=0) < _NEARLY_ALL * by_length.sum():
        return False
    low, high = _POISSON_DISPERSION
    return bool(low < counts.var() / counts.mean() < high)


def _is_scattered(index: Index, variables: int) -> bool:
    """Tell a random formula of mixed lengths, or of uneven occurrences, from an encoding.

    Neither test changes if variables are renamed or negated.
    """
    if variables < _LEAST_SPARSE:
        return False
    has_fair_signs = abs(_skew(index) - 1) < _SKEW_SLACK + 3 * math.sqrt(2 / variables)
    return has_fair_signs and _repeats(index) <= _FEW_REPEATS


def _skew(index: Index) -> float:
    """Return the mean of (positive - negative)^2 / occurrences, which is 1 if coins chose signs."""
    positive, negative = np.diff(index.occurrence_starts).reshape(-1, 2).T
    occurs = positive + negative > 0
    lead = (positive - negative)[occurs].astype(float)
    return float(np.mean(lead**2 / (positive + negative)[occurs]))


def _repeats(index: Index) -> float:
    """Return the share of clauses whose ends meet in another clause too, as a gate's do."""
    starts, repeated = index.occurrence_starts[::2], 0
    for clause in np.linspace(0, index.num_clauses - 1, _SAMPLED_CLAUSES, dtype=int):
        ends = index.literals[[index.starts[clause], index.starts[clause + 1] - 1]] >> 1
        first, last = (index.occurrences[starts[end] : starts[end + 1]] for end in ends)
        repeated += len(np.intersect1d(first, last, assume_unique=True)) > 1
    return repeated / _SAMPLED_CLAUSES
