"""probSAT with the caches, clause selections and multilevel break of Balint et al. (2014)."""

from typing import NamedTuple

import numpy as np

from formula.index import Index, clause_span, occurrence_span
from sls.algorithms.distribution import chances_by_break, distribution, spin
from sls.core.draws import next_word
from sls.core.walk import Setup, Walk
from sls.families.exact import COUNT, UNCACHED, Exact, exact_search, new_exact, recount
from sls_runtime.arrays import Floats, Ints
from sls_runtime.jit.decorators import inlined

# c_1, c_2, c_3 by function and clause length, from benchmarks/tune_multilevel.py. A level is off
# at 1 for exp, and at 0 for poly.
_MULTILEVEL = {
    ("exp", 5): (4.1, 1.12, 1.02),
    ("exp", 7): (4.6, 1.15, 1.02),
    ("poly", 5): (3.4, 1.6, 0.0),
    ("poly", 7): (4.2, 3.2, 0.0),
}


class Levels(NamedTuple):
    chances: Floats  # by level - 1, then by the number of clauses at that level
    clauses: Ints  # scratch, by level; the last entry takes all higher levels


@inlined
def _counted_chance(state: Exact, rule: Levels, literal: int) -> float:
    """Count the clauses that hold the variable's true literal, at each level, in one pass."""
    formula, levels = state.formula, len(rule.chances)
    first, last = occurrence_span(formula, literal ^ 1)
    # The first two levels are counted in registers, since most settings need no more.
    ones = twos = 0
    for place in range(first, last):
        level = state.words[formula.occurrences[place]] & COUNT
        ones += level == 1
        twos += level == 2
        if levels > 2:
            rule.clauses[min(level, levels + 1)] += 1
    chance = rule.chances[0][ones] * (rule.chances[1][twos] if levels > 1 else 1.0)
    for level in range(3, levels + 1):
        chance *= rule.chances[level - 1][rule.clauses[level]]
        rule.clauses[level] = 0
    return chance  # type: ignore[no-any-return]


def _pick(state: Exact, rule: Levels, clause: int) -> int:
    first, last = clause_span(state.formula, clause)
    total = 0.0
    for place in range(first, last):
        literal = state.formula.literals[place]
        if state.switches[0].cache == UNCACHED:
            total += _counted_chance(state, rule, literal)
        else:
            total += rule.chances[0][state.breaks[literal >> 1]]
        state.cumulative[place - first] = total
    place = first + spin(state.cumulative, last - first, next_word(state.walk))
    return state.formula.literals[place]  # type: ignore[no-any-return]


_search = exact_search(_pick)


def _multilevel(
    index: Index, k: int, function: str, cb: float | None, levels: int, higher: tuple[float, ...]
) -> list[Floats]:
    if k == 3:  # the authors found the higher levels useless here
        tuned: tuple[float, ...] = (distribution(index, k, function, None, 1).cb,)
    else:
        tuned = _MULTILEVEL[function, 5 if k <= 5 else 7]
    constants = (cb or tuned[0], *(higher or tuned[1:levels]))
    return [chances_by_break(index, function, constant, eps=1) for constant in constants]


def studied_probsat(
    index: Index,
    walk: Walk,
    k: int,
    function: str | None,
    cb: float | None,
    eps: float,
    cache: str,
    select: str,
    levels: int,
    higher: tuple[float, ...],
) -> Setup:
    if levels > 1 or higher:
        tables, cache = _multilevel(index, k, function or "exp", cb, levels, higher), "none"
    else:
        tables = [distribution(index, k, function, cb, eps).chances]
    rule = Levels(np.array(tables), np.zeros(len(tables) + 2, np.int64))
    return Setup(new_exact(index, walk, cache, select), rule, recount, _search)
