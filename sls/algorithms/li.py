"""Li's rules (2.3 to 2.6): probSAT, but a variable that breaks nothing may be taken greedily."""

from functools import partial
from typing import NamedTuple

import numpy as np

from formula.index import Index, clause_span
from sls.algorithms.distribution import distribution, spin, tuned_length
from sls.core.draws import below, fraction, scrambled
from sls.core.walk import Setup, Walk
from sls.families.breaks import Breaks, break_count, consider, literal_at
from sls.families.searches import Searches
from sls_runtime.arrays import Floats
from sls_runtime.jit.decorators import inlined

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
        literal = literal_at(state, place)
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
    permitted = 0
    for place in range(first, last):
        permitted += _is_permitted(state, literal_at(state, place), threshold)
    chosen = below(word, permitted)
    seen = before = 0
    for place in range(first, last):
        seen += _is_permitted(state, literal_at(state, place), threshold)
        before += seen <= chosen
    return literal_at(state, first + before)


@inlined
def _greedy_break(
    state: Breaks, rule: LiRule, clause: int, word: int, scale: float, cost: int
) -> tuple[int, bool]:
    """Algorithm 7, with the threshold alpha * scale."""
    first, last = clause_span(state.formula, clause)
    alpha, least = _survey(state, rule, first, last, cost)
    if least < min(alpha * scale, _NEVER):
        return _any_permitted(state, first, last, alpha * scale, word), True
    return literal_at(state, first + spin(state.cumulative, last - first, word)), False


def _average(
    state: Breaks, rule: LiRule, clause: int, word: int, flips: int, cost: int
) -> tuple[int, bool]:
    return _greedy_break(state, rule, clause, word, flips * rule.per_variable, cost)


def _random_flip(
    state: Breaks, rule: LiRule, clause: int, word: int, flips: int, cost: int
) -> tuple[int, bool]:
    return _greedy_break(state, rule, clause, word, flips * fraction(scrambled(word)), cost)


def _walk(
    state: Breaks, rule: LiRule, clause: int, word: int, _flips: int, cost: int
) -> tuple[int, bool]:
    first, last = clause_span(state.formula, clause)
    alpha, least = _survey(state, rule, first, last, cost)
    drawn = literal_at(state, first + spin(state.cumulative, last - first, word))
    if least >= _NEVER:
        return drawn, False
    greedy = _any_permitted(state, first, last, float(_NEVER), word)
    own, other = state.walk.flip_counts[greedy >> 1], state.walk.flip_counts[drawn >> 1]
    is_greedy = fraction(scrambled(word)) * (float(own) + other) >= alpha * own
    return (greedy if is_greedy else drawn), is_greedy


class _Variant(NamedTuple):
    searches: Searches
    alphas: dict[str, tuple[float, float, float]]  # table 4: by annealing, then for k = 3, 5, 7


_WALK = _Variant(
    Searches(_walk, reads_flip_counts=True),
    {"none": (1, 0.5, 1), "local": (1, 1, 0.5), "global": (10, 1, 2)},
)
_AVERAGE = _Variant(
    Searches(_average, reads_flip_counts=True),
    {"none": (1, 1, 1), "local": (2, 2, 2), "global": (0.5, 2, 0.5)},
)
_RANDOM_FLIP = _Variant(
    Searches(_random_flip, reads_flip_counts=True),
    {"none": (1, 0.5, 0.5), "local": (0.5, 2, 1), "global": (0.5, 9.5, 0.5)},
)


def _method(
    variant: _Variant,
    index: Index,
    walk: Walk,
    alpha: float | None,
    anneal: str | None,
    k: int | None,
    function: str | None,
    cb: float | None,
    eps: float,
) -> Setup:
    k = tuned_length(index, k)
    # Li has no settings for k = 4 and 6, which take those of 3 and 7.
    column = {3: 0, 4: 0, 5: 1, 6: 2, 7: 2}[k]
    anneal = anneal or ("local" if column else "none")
    alpha = variant.alphas[anneal][column] if alpha is None else alpha
    chances, cb = distribution(index, k, function, cb, eps)
    cooling = 1.0 if anneal == "none" else max(cb, 1.0)
    alphas = alpha * cooling ** -np.arange(_QUALITIES, dtype=float)
    rule = LiRule(chances, alphas, anneal == "global", 1 / max(index.owned, 1))
    # A ghost is never greedy. Otherwise two blocks could each wait for the other to flip.
    walk.flip_counts[index.owned :] = _NEVER
    return variant.searches.setup(index, walk, rule, "bias" if column else "random")


walk = partial(_method, _WALK)
average = swpsat = partial(_method, _AVERAGE)
random_flip = partial(_method, _RANDOM_FLIP)
