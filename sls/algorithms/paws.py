"""PAWS (Thornton, Pham, Bain and Ferreira 2004), and the choice of flip that DDFW shares."""

from typing import Any, NamedTuple

from formula.index import Index, clause_span
from sls.core.draws import draw, happens
from sls.core.walk import Setup, Walk
from sls.families.false_clauses import size_of
from sls.families.scores import Scores, follow, fresh_start, new_scores, unit_weights
from sls.families.stepping import IDLE, shortlist, stepwise
from sls.families.weighting import lower_heavy_clauses, raise_false_clauses
from sls_runtime.arrays import Scalars, integers, scalars
from sls_runtime.jit.decorators import inlined

_RAISES = integers("since_lowering")


class PawsRule(NamedTuple):
    flat: float
    period: int
    raises: Scalars


@inlined
def _best_improving(state: Any, count: int) -> int:
    """Among the highest scores, draw in proportion to the false clauses that a variable is in."""
    variables, scores = state.candidates.variables, state.scores
    highest = total = 0
    for place in range(count):
        variable = variables[place]
        total = total * (scores[variable] <= highest)
        highest = max(highest, scores[variable])
        total += state.makes[variable] * (scores[variable] == highest)
    target, chosen = draw(state.walk, total), 0
    for place in range(count):
        target -= state.makes[variables[place]] * (scores[variables[place]] == highest)
        chosen += target >= 0
    return variables[min(chosen, count - 1)]  # type: ignore[no-any-return]


@inlined
def _sideways(state: Scores) -> int:
    """Draw among the occurrences in false clauses whose variable has score 0."""
    formula, seen, chosen = state.formula, 0, IDLE
    for entry in range(size_of(state.false)):
        first, last = clause_span(formula, state.false.clauses[entry])
        for place in range(first, last):
            variable = formula.literals[place] >> 1
            if state.scores[variable] == 0 and variable < formula.owned:
                seen += 1
                chosen = variable if draw(state.walk, seen) == 0 else chosen
    return chosen


@inlined
def descend(state: Scores, flat: float) -> int:
    """Return the best improving variable, with probability `flat` a sideways one, or IDLE."""
    count = shortlist(state)
    if count:
        return _best_improving(state, count)
    return _sideways(state) if happens(state.walk, flat) else IDLE


def _pick(state: Scores, rule: PawsRule) -> int:
    variable, raises = descend(state, rule.flat), rule.raises[0]
    if variable == IDLE:
        raise_false_clauses(state)
        raises.since_lowering += 1
        if raises.since_lowering > rule.period:
            raises.since_lowering = 0
            lower_heavy_clauses(state, True)
    return variable


_search = stepwise(_pick)


def paws(index: Index, walk: Walk, flat: float, period: int) -> Setup:
    weights = unit_weights(index)
    state = new_scores(index, walk, weights, lists="improving", counts=("makes", "heavy"))
    rule = PawsRule(flat, period, scalars(_RAISES))
    return Setup(state, rule, fresh_start(state, rule.raises), _search, follow=follow)
