"""EagleUP (Gableske and Heule 2011): now and then, Eagle leaves a dead end by unit propagation."""

import math
from typing import NamedTuple

import numpy as np

from formula.index import Index
from formula.propagation import Propagation, assign, begin, new_propagation, propagate
from formula.values import UNSET
from sls.algorithms.sparrow import SparrowRule, escape, sparrow
from sls.core.draws import fraction, next_word
from sls.core.walk import Setup, Walk
from sls.families.scores import Scores, fresh_start
from sls.families.stepping import IDLE, best_candidate, relocate, shortlist, stepwise
from sls_runtime.arrays import Floats, Ints, Scalars, integers, reduce_rows, scalars
from sls_runtime.jit.decorators import inlined

_DEPTH = 5
_LONGEST_COOL_DOWN = 2.7  # times n
# A clause counts this much less for each literal beyond three, and this much more for each fewer.
_LENGTH_FACTOR = 5.0
_TINY = 1e-30
_SCHEDULE = integers("next_call", "calls")


class EagleUpRule(NamedTuple):
    sparrow: SparrowRule
    order: Ints  # the variables by falling RW score
    beta: Propagation
    centre: float  # of the Cauchy distribution, in flips
    width: float
    schedule: Scalars


def recursive_weights(index: Index) -> Floats:
    """Return h_5 by literal: the sum over its clauses of the product of the others' h(not l)."""
    weights, lengths = np.ones(2 * index.num_variables), np.diff(index.starts)
    for _ in range(_DEPTH if index.num_clauses else 0):
        logarithms = np.log(weights / max(weights.mean(), _TINY) + _TINY)[index.literals ^ 1]
        totals = reduce_rows(np.add, logarithms, index.starts, empty=0)
        totals += (3 - lengths) * math.log(_LENGTH_FACTOR)
        products = np.exp(np.clip(np.repeat(totals, lengths) - logarithms, -300, 300))
        weights = np.bincount(index.literals, products, len(weights)).astype(float)
    return weights


@inlined
def _iterate_propagation(state: Scores, rule: EagleUpRule) -> None:
    """Decide in the RW order, with the dead end's values, and propagate until a conflict."""
    beta, values = rule.beta, state.walk.values
    consistent, place = begin(state.formula, beta), 0
    while consistent and propagate(state.formula, beta) and place < len(rule.order):
        variable = rule.order[place]
        place += 1
        if beta.values[variable] == UNSET:
            assign(beta, 2 * variable + 1 - values[variable])
    for entry in range(beta.queue[0].assigned):
        variable = beta.trail[entry] >> 1
        if beta.values[variable] != values[variable]:
            relocate(state, variable)


def _pick(state: Scores, rule: EagleUpRule) -> int:
    count, schedule, clock = shortlist(state), rule.schedule[0], state.counters[0].clock
    if count:
        return best_candidate(state, count)
    if clock <= schedule.next_call:
        return escape(state, rule.sparrow)
    cool_down = rule.centre + rule.width * math.tan(
        math.pi * (fraction(next_word(state.walk)) - 0.5)
    )
    longest = _LONGEST_COOL_DOWN * state.formula.num_variables
    schedule.next_call = clock + 1 + int(min(max(cool_down, 0.0), max(longest, rule.centre)))
    schedule.calls += 1
    _iterate_propagation(state, rule)
    return IDLE


_search = stepwise(_pick)


def eagleup(
    index: Index,
    walk: Walk,
    base: float,
    exponent: float,
    age: float,
    sp: float,
    omega: float,
    gamma: float,
) -> Setup:
    eagle, weights = sparrow(index, walk, base, exponent, age, sp), recursive_weights(index)
    order = np.argsort(-weights[0::2] * weights[1::2], kind="stable")
    centre = omega * index.num_variables
    schedule = scalars(_SCHEDULE, next_call=centre)
    rule = EagleUpRule(eagle.rule, order, new_propagation(index), centre, gamma, schedule)
    return Setup(eagle.state, rule, fresh_start(eagle.state, schedule), _search)
