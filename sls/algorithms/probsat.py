"""probSAT (Balint and Schöning 2012), with the settings of its 2013 competition version."""

from formula.index import Index, clause_span
from sls.algorithms.balint import studied_probsat
from sls.algorithms.distribution import Distribution, distribution, spin, tuned_length
from sls.core.walk import Setup, Walk
from sls.families.breaks import Breaks, consider, literal_at
from sls.families.searches import Searches


def _pick(
    state: Breaks, rule: Distribution, clause: int, word: int, _flips: int, _cost: int
) -> tuple[int, bool]:
    first, last = clause_span(state.formula, clause)
    total = 0.0
    for place in range(first, last):
        total += rule.chances[consider(state, literal_at(state, place))]
        state.cumulative[place - first] = total
    return literal_at(state, first + spin(state.cumulative, last - first, word)), False


_searches = Searches(_pick)


def probsat(
    index: Index,
    walk: Walk,
    k: int | None,
    function: str | None,
    cb: float | None,
    eps: float,
    cache: str | None,
    select: str | None,
    levels: int,
    higher: tuple[float, ...] | None,
) -> Setup:
    k = tuned_length(index, k)
    if cache or select or levels > 1 or higher:
        cache, select = cache or "xor", select or "pbfs"
        return studied_probsat(
            index, walk, k, function, cb, eps, cache, select, levels, higher or ()
        )
    return _searches.setup(index, walk, distribution(index, k, function, cb, eps))
