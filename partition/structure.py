"""Telling an encoding from a random formula, which the papers' methods are made for."""

import numpy as np

from formula.features import features_of, has_many_short_clauses
from formula.formula import Formula
from formula.index import index_of
from partition.blocks import Splitter
from partition.partition import from_sizes

_LEAST_VARIABLES = 40  # among fewer, chance can look like anything
# From here on, an index for this question alone would hold up a search by blocks noticeably.
_HUGE_LITERALS = 2_000_000
_NEARLY_ALL = 0.9


def has_structure(formula: Formula) -> bool:
    """Tell whether the formula is clearly not random."""
    if formula.has_sums:
        return True
    if formula.num_variables < _LEAST_VARIABLES or not formula.num_clauses:
        return False
    if has_many_short_clauses(formula):
        return True
    if len(formula.literals) > _HUGE_LITERALS and _has_one_length(formula):
        return False
    return not (_looks_random(formula) or _has_random_blocks(formula))


def _looks_random(formula: Formula) -> bool:
    return features_of(index_of(formula)).is_random_like


def _has_random_blocks(formula: Formula) -> bool:
    """Two small random formulas of different kinds do not look random once they are joined."""
    if not (sizes := formula.block_sizes):
        return False
    splitter = Splitter(from_sizes(formula, sizes, "metadata"))
    return all(_looks_random(splitter.alone(block).formula) for block in range(len(sizes)))


def _has_one_length(formula: Formula) -> bool:
    return bool(np.bincount(formula.lengths).max() >= _NEARLY_ALL * formula.num_clauses)
