"""From the statements of an OPB or WBO file to the formula that they mean."""

import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from math import ceil
from typing import Any

import numpy as np

from formula.constraints.limits import MAX_LITERALS, MAX_VARIABLES, MAX_WEIGHT
from formula.constraints.table import HARD, Sums
from formula.formula import Formula, Notation, objective_clauses
from formula.opb.auxiliary import Auxiliaries
from formula.opb.header import Declared, require_room
from formula.opb.statements import (
    AT_LEAST,
    AT_MOST,
    MAXIMISE,
    MINIMISE,
    TOP,
    UNEQUAL,
    Names,
    Statements,
)
from formula.weights import cost_text, in_user_units, on_one_scale
from sls_runtime.arrays import Flags, Ints, starts_of
from sls_runtime.errors import InputError, quoted

_LARGE_NUMBER = re.compile(rb"x[1-9]\d*")  # among the names, which have no other such


def formula_of_statements(
    read: Statements, names: Names, declared: Declared, name: str, check: Callable[[], None]
) -> Formula:
    """Every constraint becomes a row, in the file's order. The objective becomes soft units."""
    aim = _aim(read, name)
    literals, used, shown = _numbered(read, names, name)
    variables = used if shown else max(used, declared.variables)
    require_room(variables, len(read.lengths), len(literals), f"reading {name}")
    auxiliaries = Auxiliaries(variables)
    read = read._replace(literals=literals)
    if read.is_factor.any():
        read = read._replace(
            literals=auxiliaries.of_products(literals, read.is_factor, check),
            coefficients=read.coefficients[~read.is_factor],
            is_factor=read.is_factor[~read.is_factor],
            lengths=np.diff(starts_of(~read.is_factor)[starts_of(read.lengths)]),
        )
    is_constraint = read.relations <= UNEQUAL
    relation = None if aim is None else int(read.relations[aim])
    costs = None
    if relation in (MINIMISE, MAXIMISE):
        costs = _objective(_part(read, ~is_constraint), name)
    top = None
    if relation == TOP:
        top = Fraction(int(read.sides[aim]), 10 ** int(read.decimals[aim]))
    read = _part(read, is_constraint)
    check()
    sums, decimals = _table(read, top, name)
    if len(unequal := np.flatnonzero(read.relations == UNEQUAL)):
        sums = auxiliaries.with_unequal(sums, unequal)
    if top is not None:
        auxiliaries.keep_below(sums, ceil(top * 10**decimals))
    if costs is None and (aim is not None or (sums.weights != HARD).any()):
        costs = replace(Formula.from_clauses([]), weights=np.empty(0, np.int64), decimals=decimals)
    clauses = _with_hard(costs, Formula.from_clauses(auxiliaries.clauses))
    formula = clauses.with_table(Sums.joined([sums, *auxiliaries.rows]))
    if formula.num_literals > MAX_LITERALS or auxiliaries.num_variables > MAX_VARIABLES:
        raise InputError(
            f"{name}: with its auxiliary variables the formula is past the limit of "
            f"{MAX_VARIABLES} variables and {MAX_LITERALS} literals; shrink it"
        )
    definitions = tuple(auxiliaries.definitions)
    return replace(
        formula,
        num_variables=auxiliaries.num_variables,
        warnings=tuple(declared.doubts(name, used, sums.num_rows)),
        declares_variables=bool(declared.line or shown or definitions),
        notation=Notation(
            variables, shown, relation == MAXIMISE, definitions, clauses.num_clauses, sums.num_rows
        ),
    )


def _aim(read: Statements, name: str) -> int | None:
    """Return the one statement that is `min:`, `max:` or `soft:`."""
    aims = np.flatnonzero(read.relations > UNEQUAL)
    if len(aims) > 1:
        raise InputError(
            f"{name}, line {read.lines[aims[1]]}: this is a second objective, after that of line "
            f"{read.lines[aims[0]]}; keep one `min:`, `max:` or `soft:`"
        )
    if not len(aims):
        return None
    if read.relations[aims[0]] < TOP and (is_soft := read.weights != HARD).any():
        raise InputError(
            f"{name}, line {read.lines[is_soft][0]}: this constraint is soft, and line "
            f"{read.lines[aims[0]]} has an objective; write its terms as soft constraints too, "
            "below `soft: ;`"
        )
    return int(aims[0])


def _numbered(
    read: Statements, names: Names, name: str
) -> tuple[Ints, int, tuple[str, ...] | None]:
    """Return the literals, the number of variables, and their names unless those are all xN.

    Variables with names are numbered as they first appear.
    """
    variables = np.abs(read.literals)
    if not names:
        return read.literals, int(variables.max(initial=0)), None
    is_named = variables > MAX_VARIABLES
    if all(map(_LARGE_NUMBER.fullmatch, names)):
        place = int(np.argmax(is_named))
        line = read.lines[np.searchsorted(starts_of(read.lengths), place, side="right") - 1]
        raise InputError(
            f"{name}, line {line}: {quoted(list(names)[variables[place] - MAX_VARIABLES - 1])} is "
            f"past the limit of {MAX_VARIABLES} variables; number them from x1"
        )
    largest = int(variables.max(initial=0, where=~is_named))
    variables[is_named] -= MAX_VARIABLES - largest
    firsts = np.full(largest + len(names) + 1, len(variables), np.int32)
    np.minimum.at(firsts, variables, np.arange(len(variables), dtype=np.int32))
    order = variables[np.sort(firsts[firsts < len(variables)])]
    numbers = np.zeros(len(firsts), np.int32)
    numbers[order] = np.arange(1, len(order) + 1)
    words = [each.decode(errors="surrogateescape") for each in names]
    shown = tuple(f"x{v}" if v <= largest else words[v - largest - 1] for v in order.tolist())
    return numbers[variables] * np.sign(read.literals), len(shown), shown


def _part(read: Statements, is_kept: Flags) -> Statements:
    if is_kept.all():
        return read
    by_term = np.repeat(is_kept, read.lengths)
    literals, coefficients, _, *by_statement = read
    columns: list[Any] = [column[is_kept] for column in by_statement]
    return Statements(literals[by_term], coefficients[by_term], read.is_factor[by_term], *columns)


def _too_large(what: str, size: int, decimals: int) -> InputError:
    shown, limit = (cost_text(in_user_units(each, decimals)) for each in (size, MAX_WEIGHT))
    return InputError(
        f"{what} {quoted(shown)} is too large to hold exactly, past the limit of {limit}; "
        "scale the costs down"
    )


def _objective(read: Statements, name: str) -> Formula:
    sign, decimals = (1 if read.relations[0] == MINIMISE else -1), int(read.decimals[0])
    place, counts = f"{name}, line {read.lines[0]}", read.coefficients != 0
    coefficients = read.coefficients[counts]
    largest = max(int(coefficients.max(initial=0)), -int(coefficients.min(initial=0)))
    if largest > MAX_WEIGHT:
        raise _too_large(f"{place}: the objective's coefficient", largest, decimals)
    coefficients = sign * coefficients.astype(np.int64)
    sizes, _ = on_one_scale(np.abs(coefficients), np.zeros(len(coefficients), np.int8), place)
    units = objective_clauses(read.literals[counts], sizes, coefficients < 0, decimals)
    return replace(units, offset=units.offset + sign * int(read.sides[0]))


def _table(read: Statements, top: Fraction | None, name: str) -> tuple[Sums, int]:
    """Return the constraints and the decimals of their weights. So far `!=` is as `=`."""
    weights, decimals = read.weights, 0
    if top is not None:  # a constraint that costs the top must hold
        for own in np.unique(read.decimals).tolist():
            is_hard = (read.decimals == own) & (weights >= ceil(top * 10**own))
            weights = np.where(is_hard, HARD, weights)
    if (weights != HARD).any():
        heaviest = int(np.argmax(weights))
        if weights[heaviest] > MAX_WEIGHT:
            what = f"{name}, line {read.lines[heaviest]}: the weight"
            raise _too_large(what, weights[heaviest], int(read.decimals[heaviest]))
        weights, decimals = on_one_scale(
            weights.astype(np.int64), read.decimals, name, lambda row: f"line {read.lines[row]}"
        )
    terms = read.literals, read.coefficients, starts_of(read.lengths)
    lows, highs = (read.sides, read.relations != AT_MOST), (read.sides, read.relations != AT_LEAST)
    return Sums.from_arrays(terms, lows, highs, weights.astype(np.int64)), decimals


def _with_hard(costs: Formula | None, hard: Formula) -> Formula:
    if costs is None or costs.weights is None:
        return hard
    return replace(
        costs,
        literals=np.concatenate([costs.literals, hard.literals]),
        starts=np.concatenate([costs.starts, costs.starts[-1] + hard.starts[1:]]),
        weights=np.concatenate([costs.weights, np.full(hard.num_clauses, HARD)]),
    )
