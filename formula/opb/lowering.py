"""Bringing any formula to what OPB or WBO can say, with slack variables where it must.

Slack variables follow the formula's own. The least cost over them is the formula's cost.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from formula.constraints.table import HARD, ONCE, PER_UNIT, SAME_GROUP, Sums
from formula.formula import Formula
from formula.opb.sides import at_least, at_least_rows, shortfalls, unless, with_terms
from formula.opb.statements import exact_array
from sls_runtime.arrays import Flags, Ints, starts_of


class Lowered(NamedTuple):
    num_variables: int
    rows: Sums  # each is an equation or has only a low side, and is hard or costs its weight once
    literals: Ints  # that cost something if they are true
    costs: NDArray[Any]  # by literal, as Python's integers


def lowered(formula: Formula, keeps_soft_rows: bool) -> Lowered:
    """The formula's offset is left to the caller."""
    weights = np.full(formula.num_clauses, HARD) if formula.weights is None else formula.weights
    ones = np.ones(len(formula.literals), np.int64)
    clauses = at_least(formula.literals, ones, formula.starts, np.ones(len(weights), np.int64))
    is_term = (formula.lengths == 1) & (weights != HARD) & (not keeps_soft_rows)
    literals = -formula.literals[formula.starts[:-1][is_term]]
    table = Sums.joined([_chosen(clauses.with_weights(weights), ~is_term), formula.sums])
    # A row with two sides in the wrong order can miss both, and must not pay twice.
    is_crossed = table.has_low & table.has_high & (table.lows > table.highs)
    is_plain = (table.weights == HARD) | ((table.kinds == ONCE) & ~is_crossed & keeps_soft_rows)
    is_per_unit = ~is_plain & (table.kinds == PER_UNIT)
    once = _paying_once(_chosen(table, ~is_plain & ~is_per_unit), formula.num_variables)
    by_unit = _paying_by_unit(_chosen(table, is_per_unit), once.num_variables)
    return Lowered(
        by_unit.num_variables,
        Sums.joined([_plain(_chosen(table, is_plain)), once.rows, by_unit.rows]),
        np.concatenate([literals, once.literals, by_unit.literals]),
        np.concatenate([weights[is_term].astype(object), once.costs, by_unit.costs]),
    )


def _chosen(sums: Sums, flags: Flags) -> Sums:
    return sums.select(np.flatnonzero(flags))


def _plain(sums: Sums) -> Sums:
    """Split the rows into their sides, but keep equations and weights."""
    is_equation = sums.has_low & sums.has_high & (sums.lows == sums.highs)
    sides, rows = at_least_rows(replace(sums, has_high=sums.has_high & ~is_equation))
    highs = np.where(is_equation[rows], sides.lows, 0)
    return replace(sides, highs=highs, has_high=is_equation[rows], weights=sums.weights[rows])


def _paying_once(sums: Sums, num_variables: int) -> Lowered:
    """Give each sum or group one slack variable, which frees all its rows."""
    sides, rows = at_least_rows(sums)
    slack = num_variables + np.cumsum(sums.kinds != SAME_GROUP)
    costs = sums.weights[sums.firsts].astype(object)
    return Lowered(
        num_variables + len(costs), unless(sides, slack[rows]), slack[sums.firsts], costs
    )


def _paying_by_unit(sums: Sums, num_variables: int) -> Lowered:
    """Give each side slack variables that spell its miss in binary, up to the most it can be."""
    sides, rows = at_least_rows(sums)
    units = [
        [min(2**digit, most + 1 - 2**digit) for digit in range(most.bit_length())]
        for most in shortfalls(sides).tolist()
    ]
    counts = np.array([len(each) for each in units], np.int32)
    coefficients = exact_array([unit for each in units for unit in each])
    slack = num_variables + 1 + np.arange(len(coefficients))
    costs = np.repeat(sums.weights[rows].astype(object), counts) * coefficients.astype(object)
    widened = with_terms(sides, counts, slack, coefficients)
    return Lowered(num_variables + len(slack), widened, slack, costs)


def on_variables(sums: Sums) -> Sums:
    """Return the same rows in the strict form: each has terms, and no negation or repeat."""
    is_negated = sums.literals < 0
    moved = sums.added_up(np.where(is_negated, sums.coefficients, 0))
    coefficients = np.where(is_negated, -sums.coefficients, sums.coefficients)
    empty = sums.starts[:-1][sums.lengths == 0]
    variables = np.insert(np.abs(sums.literals), empty, 1)
    coefficients, lengths = np.insert(coefficients, empty, 0), np.maximum(sums.lengths, 1)
    keys = np.repeat(np.arange(sums.num_rows) << 32, lengths) | variables
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    if len(firsts) < len(keys):
        totals = np.zeros(len(firsts), coefficients.dtype)
        np.add.at(totals, places, coefficients)
        variables, coefficients = variables[firsts], totals
        lengths = np.bincount(keys[firsts] >> 32, minlength=sums.num_rows)
    return Sums.from_arrays(
        (variables, coefficients, starts_of(lengths)),
        (sums.lows - moved, sums.has_low),
        (sums.highs - moved, sums.has_high),
        sums.weights,
    )
