"""Auxiliary variables, for what a file can say and a formula cannot: products, `!=`, a top cost.

Each has a definition, by which an answer that shows only the file's variables is completed.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from formula.constraints.table import HARD, Sums
from formula.opb.sides import at_least, at_least_rows, unless
from formula.opb.statements import exact_array
from sls_runtime.arrays import Flags, Ints, starts_of

_PRODUCTS_BETWEEN_CHECKS = 2**16


class Auxiliaries:
    def __init__(self, num_variables: int) -> None:
        self.num_variables = num_variables  # of the file, and the auxiliary ones so far
        self.definitions: list[Sums] = []
        self.clauses: list[list[int]] = []  # hard
        self.rows: list[Sums] = []  # hard, and to follow those of the file

    def _defined(self, rows: Sums) -> Ints:
        """Return a new variable for each row, which stands for its holding."""
        if rows.num_rows:
            self.definitions.append(rows)
        self.num_variables += rows.num_rows
        return np.arange(self.num_variables - rows.num_rows, self.num_variables, dtype=np.int32) + 1

    def of_products(self, literals: Ints, is_factor: Flags, check: Callable[[], None]) -> Ints:
        """Return one literal for each term. Equal products share a variable."""
        starts = np.append(np.flatnonzero(~is_factor), len(literals))
        terms: Ints = literals[starts[:-1]]
        products = np.flatnonzero(np.diff(starts) > 1)
        variables: dict[tuple[int, ...], int] = {}
        for first in range(0, len(products), _PRODUCTS_BETWEEN_CHECKS):
            check()
            some = products[first : first + _PRODUCTS_BETWEEN_CHECKS]
            base, found = starts[some[0]], []
            listed = literals[base : starts[some[-1] + 1]].tolist()
            bounds = (starts[some] - base).tolist(), (starts[some + 1] - base).tolist()
            for start, end in zip(*bounds, strict=True):
                factors = tuple(sorted(set(listed[start:end])))
                new = self.num_variables + len(variables) + 1
                found.append(variables.setdefault(factors, new) if factors[1:] else factors[0])
            terms[some] = found
        for factors, variable in variables.items():
            self.clauses += [[-variable, factor] for factor in factors]
            self.clauses.append([variable, *(-factor for factor in factors)])
        flat, lengths = list(itertools.chain(*variables)), np.array(list(map(len, variables)), int)
        self._defined(at_least(flat, np.ones(len(flat), np.int64), starts_of(lengths), lengths))
        return terms

    def with_unequal(self, sums: Sums, rows: Ints) -> Sums:
        """Return the table in which these rows, which have two equal sides, say the opposite."""
        stated = sums.select(rows)
        terms = stated.literals, stated.coefficients, stated.starts
        below = at_least(stated.literals, -stated.coefficients, stated.starts, 1 - stated.lows)
        is_below = self._defined(below)
        self.rows += [unless(below, -is_below), unless(at_least(*terms, stated.lows), is_below)]
        above = unless(at_least(*terms, stated.lows + 1), is_below).with_weights(stated.weights)
        order = np.arange(sums.num_rows)
        order[rows] = sums.num_rows + np.arange(len(rows))
        return Sums.joined([sums, above]).select(order)

    def keep_below(self, sums: Sums, top: int) -> None:
        """Forbid the soft rows to cost `top` or more, if they could."""
        soft = sums.select(np.flatnonzero((sums.weights != HARD) & (sums.weights != 0)))
        weights = soft.weights.tolist()
        if sum(weights) < top:
            return
        holds = _deciding_literals(soft)
        others = np.flatnonzero(holds == 0)
        stated = soft.select(others)
        holds[others] = self._defined(replace(stated, weights=np.full(len(others), HARD)))
        sides, rows = at_least_rows(stated)
        self.rows.append(unless(sides, -holds[others][rows]))
        terms = -holds, exact_array(weights), [0, len(holds)]
        self.rows.append(Sums.from_arrays(terms, (0, False), ([top - 1], True)))


def _deciding_literals(sums: Sums) -> Ints:
    """Return by row the literal that it asks for, if it says no more than that, and otherwise 0."""

    def holds_at(totals: Ints | int) -> Flags:
        is_missed = (sums.has_low & (totals < sums.lows)) | (sums.has_high & (totals > sums.highs))
        return np.asarray(~is_missed)

    signs = holds_at(sums.added_up(sums.coefficients)).astype(np.int32) - holds_at(0)
    return np.where(sums.lengths == 1, signs * sums.added_up(sums.literals), 0)
