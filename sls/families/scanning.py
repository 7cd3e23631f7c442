"""Finding the best of all n variables, for GSAT and tabu search.

Each step looks at every score, so these loops are plain reductions that the compiler vectorises.
The first pass keeps each block's maximum, and the ties are then counted in few blocks only.
"""

from typing import Any

import numpy as np

from sls.core.draws import draw
from sls.families.scores import Numbers, Scores
from sls.families.stepping import IDLE
from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import inlined, long_loops

_BLOCK = 256
_BARRED = -(2**62)
_PROBES = 8


def new_block_maxima(state: Scores) -> Numbers:
    return np.empty(len(state.scores) // _BLOCK + 1, state.scores.dtype)


@long_loops
def _highest(scores: Numbers, flipped_at: Ints, cutoff: int, first: int, last: int) -> Any:
    highest = scores[first] * 0 + _BARRED
    for variable in range(first, last):
        score = scores[variable]
        highest = max(highest, score if flipped_at[variable] < cutoff else _BARRED)
    return highest


@long_loops
def _ties(
    scores: Numbers, flipped_at: Ints, cutoff: int, highest: Any, first: int, last: int
) -> int:
    ties = 0
    for variable in range(first, last):
        ties += (scores[variable] == highest) & (flipped_at[variable] < cutoff)
    return ties


@long_loops
def first_forced(scores: Numbers, flipped_at: Ints, cutoff: int, needed: Any, stale: int) -> int:
    """Return the least variable that is tabu but scores above `needed`, or is free and stale."""
    first = len(scores)
    for variable in range(len(scores)):
        is_free = flipped_at[variable] < cutoff
        aspires, is_stale = scores[variable] > needed, flipped_at[variable] < stale
        first = min(first, variable if (is_free & is_stale) | (~is_free & aspires) else len(scores))
    return first if first < len(scores) else IDLE


@inlined
def best_before(state: Scores, maxima: Numbers, cutoff: int) -> int:
    """Draw among the highest scores of the variables last flipped before `cutoff`, if any."""
    scores, flipped_at, size = state.scores, state.flipped_at, len(state.scores)
    blocks, highest = (size + _BLOCK - 1) // _BLOCK, scores[0] * 0 + _BARRED
    for block in range(blocks):
        maxima[block] = _highest(
            scores, flipped_at, cutoff, block * _BLOCK, min(size, (block + 1) * _BLOCK)
        )
        highest = max(highest, maxima[block])
    if highest == _BARRED:
        return IDLE
    for _ in range(_PROBES):  # on a plateau the ties are so many that a blind draw finds one
        variable = draw(state.walk, size)
        if scores[variable] == highest and flipped_at[variable] < cutoff:
            return variable
    total = 0
    for block in range(blocks):
        if maxima[block] == highest:
            total += _ties(
                scores, flipped_at, cutoff, highest, block * _BLOCK, min(size, (block + 1) * _BLOCK)
            )
        state.ties[block] = total
    target, block = draw(state.walk, total), 0
    while state.ties[block] <= target:
        block += 1
    target -= state.ties[block - 1] if block else 0
    variable = block * _BLOCK - 1
    while target >= 0:
        variable += 1
        target -= (scores[variable] == highest) & (flipped_at[variable] < cutoff)
    return variable
