"""The independent parts of a MaxSAT formula. Their costs add up, and so do their lower bounds."""

import numpy as np

from formula.check import misses_of
from formula.formula import HARD, Formula
from formula.index import Index, clause_span, degrees, index_of
from formula.simplify.components import bundled, components, numbered
from formula.values import Values
from sls_runtime.arrays import Flags, Ints
from sls_runtime.jit.decorators import kernel

_LEAST_PART_LITERALS = 200  # fewer would not repay a SAT solver of their own


@kernel
def _count_costs(
    index: Index, part_of: Ints, values: Values, costs: Ints, is_broken: Flags
) -> None:
    for clause in range(index.num_clauses):
        begin, end = clause_span(index, clause)
        is_true = False
        for place in range(begin, end):
            is_true |= values[index.literals[place] >> 1] != index.literals[place] & 1
        part, weight = part_of[index.literals[begin] >> 1], index.weights[clause]
        costs[part] += np.uint64(0 if is_true else max(weight, 0))
        is_broken[part] |= (not is_true) & (weight == HARD)


class Components:
    """A *part* is a connected component, or a bundle of tiny ones.

    Each keeps the best bound that any subsolver has proved for it. The workers' lock guards it.
    """

    def __init__(self, formula: Formula) -> None:
        """Each clause must be hard or have a weight. Any sums must be those of a normal view."""
        self._formula = formula
        index = index_of(formula.scopes)
        component_of = components(index.literals >> 1, index.starts, index.num_variables)
        sizes = np.bincount(component_of, degrees(index)).astype(np.int64)
        parts = numbered(bundled(sizes, sizes < _LEAST_PART_LITERALS, _LEAST_PART_LITERALS))
        self.part_of = parts[component_of]  # by variable
        self.bounds = np.zeros(int(parts.max(initial=0)) + 1, np.uint64)  # by part

    def raise_bounds(self, bounds: Ints) -> int:
        """Keep the better bound of each part, and return their sum."""
        self.bounds = np.maximum(self.bounds, bounds)
        return int(self.bounds.sum())

    def is_solved(self, values: Values) -> Flags:
        """Tell for each part whether the assignment is proved optimal there."""
        costs, is_broken = np.zeros_like(self.bounds), np.zeros(len(self.bounds), bool)
        _count_costs(index_of(self._formula.clause_part), self.part_of, values, costs, is_broken)
        if self._formula.has_sums:
            sums = self._formula.sums
            misses = misses_of(sums, values)
            missed = np.flatnonzero(misses)
            parts, weights = (
                self.part_of[abs(sums.literals[sums.starts[missed]]) - 1],
                sums.weights[missed],
            )
            np.add.at(costs, parts, (np.maximum(weights, 0) * misses[missed]).astype(np.uint64))
            is_broken[parts[weights == HARD]] = True
        is_solved: Flags = (costs == self.bounds) & ~is_broken
        return is_solved
