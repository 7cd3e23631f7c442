"""GSAT (Selman, Levesque and Mitchell 1992): flip a variable of the highest gain.

It spends its life on plateaus. So the variables of gain 0 are kept in a lazy list, and all n are
scanned only in a strict local minimum.
"""

from typing import Any, NamedTuple

import numpy as np

from formula.index import Index
from sls.core.draws import draw
from sls.core.walk import Setup, Walk
from sls.families.scanning import best_before, new_block_maxima
from sls.families.scores import Numbers, Scores, fresh_start, given_weights, new_scores, raise_score
from sls.families.stepping import prune, stepwise
from sls_runtime.arrays import Flags, Ints, Scalars, integers, scalars

_LENGTH = integers("size")


class GsatRule(NamedTuple):
    level: Ints  # int32: every variable of gain 0, and some whose gain has changed since
    is_level: Flags  # by variable: it is in that list
    count: Scalars
    maxima: Numbers


def _pick(state: Any, rule: GsatRule) -> int:
    scores, candidates, level = state.scores, state.candidates, rule.count[0]
    # A gain can reach 0 only by a rise or from above, so its variable is a candidate then.
    for place in range(candidates.count[0].size):
        variable = candidates.variables[place]
        enters = (scores[variable] == 0) & (not rule.is_level[variable])
        rule.level[level.size] = variable
        rule.is_level[variable] |= enters
        level.size += enters
    highest = ties = 0
    for place in range(prune(state)):
        variable = candidates.variables[place]
        ties *= scores[variable] <= highest
        highest = max(highest, scores[variable])
        state.ties[ties] = variable
        ties += scores[variable] == highest
    if ties:
        return int(state.ties[draw(state.walk, ties)])
    while level.size:
        place = draw(state.walk, level.size)
        variable = rule.level[place]
        if scores[variable] == 0:
            return int(variable)
        level.size -= 1
        rule.level[place], rule.is_level[variable] = rule.level[level.size], False
    return best_before(state, rule.maxima, state.counters[0].clock)


def _list_the_reconstruct(state: Scores, _rule: GsatRule, variable: int) -> None:
    raise_score(state, variable, 0)


_search = stepwise(_pick, _list_the_reconstruct)


def gsat(index: Index, walk: Walk) -> Setup:
    size, state = index.num_variables, new_scores(index, walk, given_weights(index), lists="risen")
    level, is_level = np.empty(size + 1, np.int32), np.zeros(size, bool)
    rule = GsatRule(level, is_level, scalars(_LENGTH), new_block_maxima(state))
    return Setup(state, rule, fresh_start(state, is_level, rule.count), _search)
