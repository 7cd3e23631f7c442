"""probSAT (Balint and Schöning 2012), with the settings of its 2013 competition version."""

from typing import NamedTuple

import numpy as np

from formula.arrays import Floats
from formula.jit import inlined
from sls.dice import fraction
from sls.families.breaks import Breaks, breaks_method, consider
from sls.families.focused import focused_search
from sls.index import Index, clause_span
from sls.walk import Method, Walk

_POLY_EXPONENT = 2.06
_EXP_BASE = {3: 2.5, 4: 2.85, 5: 3.7, 6: 5.1, 7: 5.4}
# Keeps a clause's total above zero, and the arithmetic clear of slow denormal numbers.
_LOG_LEAST_CHANCE = -600.0


class Distribution(NamedTuple):
    chances: Floats  # by break count: Li's look-up table
    cb: float


def tuned_length(index: Index) -> int:
    """Return the k, from 3 to 7, whose published settings a formula takes."""
    return min(max(index.longest, 3), 7)


def distribution(index: Index, function: str | None, cb: float | None, eps: float) -> Distribution:
    k = tuned_length(index)
    breaks = np.arange(2 * index.most_occurrences + 1)
    if function == "poly" or (function is None and k == 3):
        cb = cb or _POLY_EXPONENT
        logarithms = -cb * np.log(eps + breaks)
    else:
        cb = cb or _EXP_BASE[k]
        logarithms = -np.log(cb) * breaks
    return Distribution(np.exp(np.clip(logarithms, _LOG_LEAST_CHANCE, -_LOG_LEAST_CHANCE)), cb)


@inlined
def spin(cumulative: Floats, length: int, word: int) -> int:
    """Draw a place from cumulative chances. Counting comparisons leaves no branch to mispredict."""
    target = fraction(word) * cumulative[length - 1]
    place = 0
    for earlier in range(length - 1):
        place += cumulative[earlier] <= target
    return place


def _pick(
    state: Breaks, rule: Distribution, clause: int, word: int, _flips: int, _cost: int
) -> tuple[int, bool]:
    literals = state.formula.literals
    first, last = clause_span(state.formula, clause)
    total = 0.0
    for place in range(first, last):
        total += rule.chances[consider(state, literals[place])]
        state.cumulative[place - first] = total
    return literals[first + spin(state.cumulative, last - first, word)], False


_search = focused_search(_pick)


def probsat(index: Index, walk: Walk, function: str | None, cb: float | None, eps: float) -> Method:
    return breaks_method(index, walk, distribution(index, function, cb, eps), _search)
