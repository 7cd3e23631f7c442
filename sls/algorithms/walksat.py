"""WalkSAT/SKC (Selman, Kautz and Cohen 1994)."""

from typing import NamedTuple

from formula.index import Index, clause_span, occurrence_span
from sls.core.draws import below, fraction, next_word
from sls.core.walk import Setup, Walk
from sls.families.breaks import Breaks, breaks_method, consider, literal_at
from sls.families.focused import focused_search
from sls.families.scores import Scores, fresh_start, given_weights, new_scores
from sls.families.stepping import stepwise, weighted_false_clause
from sls_runtime.arrays import Floats
from sls_runtime.jit.decorators import inlined


class WalkSatRule(NamedTuple):
    noise: float


@inlined
def _choose(breaks: Floats, length: int, least: float, noise: float, word: int) -> int:
    """Draw a place with the least break value or, as noise, any place. Nothing here branches."""
    is_noise = (least > 0) & (fraction(word) < noise)
    ties = 0
    for place in range(length):
        ties += is_noise | (breaks[place] == least)
    target, chosen = below(word, ties), 0
    for place in range(length):
        target -= is_noise | (breaks[place] == least)
        chosen += target >= 0
    return chosen


def _pick(
    state: Breaks, rule: WalkSatRule, clause: int, word: int, _flips: int, _cost: int
) -> tuple[int, bool]:
    least = 2**62
    first, last = clause_span(state.formula, clause)
    for place in range(first, last):
        breaks = state.cumulative[place - first] = consider(state, literal_at(state, place))
        least = min(least, breaks)
    chosen = _choose(state.cumulative, last - first, least, rule.noise, word)
    return literal_at(state, first + chosen), False


def _pick_weighted(state: Scores, rule: WalkSatRule) -> int:
    formula, least = state.formula, float("inf")
    first, last = clause_span(formula, weighted_false_clause(state))
    for place in range(first, last):
        broken = 0.0
        begin, end = occurrence_span(formula, formula.literals[place] ^ 1)
        for entry in range(begin, end):
            clause = formula.occurrences[entry]
            broken += state.weights[clause] * (state.words[clause] < 2 * formula.num_variables)
        state.cumulative[place - first], least = broken, min(least, broken)
    chosen = _choose(state.cumulative, last - first, least, rule.noise, next_word(state.walk))
    return formula.literals[first + chosen] >> 1  # type: ignore[no-any-return]


_search = focused_search(_pick, at_random=True)
_search_weighted = stepwise(_pick_weighted)


def walksat(index: Index, walk: Walk, noise: float) -> Setup:
    if not len(index.weights):
        return breaks_method(index, walk, WalkSatRule(noise), _search)
    state = new_scores(index, walk, given_weights(index), counts=("classes",))
    return Setup(state, WalkSatRule(noise), fresh_start(state), _search_weighted)
