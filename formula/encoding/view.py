"""The view of a formula in which its sums and groups are clauses."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from formula.assume import restricted
from formula.constraints.limits import MAX_TOTAL_WEIGHT, MAX_WEIGHT
from formula.encoding.encoder import LEAST_ALLOWANCE, Encoder, allowance_for
from formula.encoding.exclusive import AtMostOnes
from formula.encoding.template import Clauses
from formula.formula import HARD, Formula
from formula.index import build_index
from formula.propagation import forced_values
from formula.values import UNSET, Values
from formula.view import NEW, Keeps, View
from formula.weights import cost_text, in_user_units
from sls_runtime.arrays import starts_of
from sls_runtime.errors import InputError


def encoded_view(view: View, check_halt: Callable[[], None] = lambda: None) -> View:
    """Return the child that has only clauses. Auxiliary variables come after the view's own."""
    formula, size = view.remaining, view.remaining.num_variables
    top, hard, soft, weights = _clauses_of(formula, view.original.decimals, check_halt)
    rows = Clauses.joined([Clauses(formula.literals, formula.lengths), hard, soft])
    whole = replace(
        formula.widened(top), literals=rows.literals, starts=starts_of(rows.lengths), pieces=()
    )
    if formula.weights is not None:
        more = np.full(len(hard.lengths), HARD, np.int64), np.array(weights, np.int64)
        joined = np.concatenate([formula.weights, *more])
        whole = replace(whole, weights=joined)
    origins = np.append(np.arange(size, dtype=np.int32), np.full(top - size, NEW, np.int32))
    forward = partial(_with_auxiliaries, Formula(top, hard.literals, starts_of(hard.lengths)))
    return view.derived(whole, [lambda values: values[:size]], Keeps.OPTIMUM, origins, forward)


def _clauses_of(
    formula: Formula, decimals: int, check_halt: Callable[[], None]
) -> tuple[int, Clauses, Clauses, list[int]]:
    """Return the largest variable, the hard clauses, and the soft ones with their weights."""
    at_most_ones, shortened = AtMostOnes(formula.constraints, formula.num_variables), []
    for constraint in formula.constraints:
        check_halt()
        shortened.append(at_most_ones.shortened(constraint))
    terms = sum(size for each in shortened if (size := len(each.literals)) > LEAST_ALLOWANCE)
    encoder = Encoder(at_most_ones.top, len(formula.literals), allowance_for(terms))
    hard, soft = [Clauses.of(at_most_ones.definitions)], []
    weights, total = list[int](), formula.total_weight
    for number, constraint in enumerate(formula.constraints, 1):
        check_halt()
        name = f"constraint {number} ({constraint})"
        for piece in encoder.encoded(shortened[number - 1], name):
            hard.append(piece.hard)
            if constraint.weight is None or not piece.units:
                continue
            weight = formula.held(constraint.weight)
            total += weight * sum(piece.units)
            if weight * max(piece.units) > MAX_WEIGHT or total > MAX_TOTAL_WEIGHT:
                limit = cost_text(in_user_units(MAX_WEIGHT, decimals))
                raise InputError(
                    f"{name} can take the cost past the limit of "
                    f"{limit}; scale the weights down, or round them to fewer decimals"
                )
            soft.append(piece.soft)
            weights += [weight * units for units in piece.units]
    return encoder.top, Clauses.joined(hard), Clauses.joined(soft), weights


def _with_auxiliaries(hard: Formula, values: Values) -> Values:
    """Add the auxiliary values, without slack. They stay unset unless the hard sums all hold."""
    padded = np.append(values, np.full(hard.num_variables - len(values), UNSET, np.int8))
    if len(values) == len(padded):
        return padded
    forced = forced_values(build_index(restricted(hard, padded)))
    if forced is not None:
        # A variable that has no value may yet force any auxiliary one.
        is_whole = values.min(initial=0) != UNSET
        padded[len(values) :] = forced[len(values) :].clip(min=0 if is_whole else UNSET)
    return padded
