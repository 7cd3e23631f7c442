"""Li's rules (2.3 to 2.6): probSAT, but a variable that breaks nothing may be taken greedily."""

from typing import NamedTuple

import numpy as np

from formula.arrays import Floats
from formula.jit import inlined
from sls.dice import below
from sls.families.breaks import Breaks, break_count, breaks_method, consider
from sls.families.focused import focused_search
from sls.index import Index, clause_span
from sls.rules.probsat import distribution, spin, tuned_length
from sls.walk import Method, Walk

_NEVER = 2**62  # the least flip count in a clause that has no greedy variable
_QUALITIES = 256  # beyond this, cb^-q is nothing to any flip count


class LiRule(NamedTuple):
    chances: Floats  # by break count
    alphas: Floats  # by quality q: tolerance * cb^-q, or constant without annealing
    is_global: bool  # q is the number of false clauses, not of the clause's greedy variables
    per_variable: float  # 1 / n


@inlined
def _survey(state: Breaks, rule: LiRule, first: int, last: int, cost: int) -> tuple[float, int]:
    """Fill in probSAT's chances. Return alpha and the least flip count of a greedy variable."""
    total, greedy, least = 0.0, 0, _NEVER
    for place in range(first, last):
        literal = state.formula.literals[place]
        breaks = consider(state, literal)
        total += rule.chances[breaks]
        state.cumulative[place - first] = total
        greedy += breaks == 0
        # Arithmetic, not a branch; and a count that does not matter is not fetched from memory.
        flips = state.walk.flip_counts[(literal >> 1) * (breaks == 0)]
        least = min(least, flips | _NEVER * (breaks != 0))
    return rule.alphas[min(cost if rule.is_global else greedy, _QUALITIES - 1)], least


@inlined
def _is_permitted(state: Breaks, literal: int, threshold: float) -> bool:
    variable = literal >> 1
    return (break_count(state, variable) == 0) & (state.walk.flip_counts[variable] < threshold)  # type: ignore[no-any-return]


@inlined
def _any_permitted(state: Breaks, first: int, last: int, threshold: float, word: int) -> int:
    """Draw a literal that breaks nothing and was flipped less than `threshold`. One must exist."""
    literals = state.formula.literals
    permitted = 0
    for place in range(first, last):
        permitted += _is_permitted(state, literals[place], threshold)
    chosen = below(word, permitted)
    seen = before = 0
    for place in range(first, last):
        seen += _is_permitted(state, literals[place], threshold)
        before += seen <= chosen
    return literals[first + before]  # type: ignore[no-any-return]


def _average(
    state: Breaks, rule: LiRule, clause: int, word: int, flips: int, cost: int
) -> tuple[int, bool]:
    first, last = clause_span(state.formula, clause)
    alpha, least = _survey(state, rule, first, last, cost)
    threshold = alpha * flips * rule.per_variable
    if least < threshold:
        return _any_permitted(state, first, last, threshold, word), True
    return state.formula.literals[first + spin(state.cumulative, last - first, word)], False


_search_average = focused_search(_average, reads_flip_counts=True)


def swpsat(
    index: Index,
    walk: Walk,
    alpha: float | None,
    anneal: str | None,
    function: str | None,
    cb: float | None,
    eps: float,
) -> Method:
    is_short = tuned_length(index) <= 4
    anneal = anneal or ("none" if is_short else "local")
    alpha = (1.0 if is_short else 2.0) if alpha is None else alpha
    chances, cb = distribution(index, function, cb, eps)
    cooling = 1.0 if anneal == "none" else max(cb, 1.0)
    alphas = alpha * cooling ** -np.arange(_QUALITIES, dtype=float)
    rule = LiRule(chances, alphas, anneal == "global", 1 / max(index.num_variables, 1))
    init = "random" if is_short else "bias"
    # A ghost is never greedy. Otherwise two blocks could each wait for the other to flip.
    walk.flip_counts[index.owned :] = _NEVER
    return breaks_method(index, walk, rule, _search_average, init)
