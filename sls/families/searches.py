"""Which of the break-count family's two loops searches a formula."""

from typing import Any

from formula.constraints.limits import MOST_MASK_BYTES
from formula.index import Index, count_occurring
from formula.values import Values
from sls.core.walk import Setup, Walk
from sls.families.breaks import breaks_method
from sls.families.focused import Pick, focused_search
from sls.families.sliced import Sliced, count_vectors, new_sliced, recount, sliced_search
from sls_runtime.arrays import Ints
from sls_runtime.jit.vectors import VECTOR_BITS, counts_bits_at_once

_LEAST_OCCURRENCES = 64  # of a variable; with fewer, a flip is the smaller part of a step
# The estimated gain at which slicing breaks even, with AVX-512's count of bits and with AVX2.
_LEAST_GAIN, _LEAST_GAIN_ANYWHERE = 0.75, 1.2


def _follow_nobody(_state: Sliced, _values: Values, _break_counts: Ints) -> None:
    """A formula with ghosts is never sliced."""


def slicing_gain(index: Index) -> float:
    """Estimate how many times faster a sliced step is. It is 0 where slicing is ruled out."""
    occurrences, vectors = (
        len(index.literals) / max(count_occurring(index), 1),
        count_vectors(index),
    )
    has_room = 2 * index.num_variables * vectors * VECTOR_BITS <= 8 * MOST_MASK_BYTES
    if occurrences < _LEAST_OCCURRENCES or not has_room or index.owned < index.num_variables:
        return 0
    # A step passes over the vectors for each candidate, and loads and stores each plane.
    passes = len(index.literals) / index.num_clauses + 2 * index.longest.bit_length()
    return occurrences / (vectors * passes)


def _is_worth_slicing(index: Index) -> bool:
    gain = slicing_gain(index)
    return gain >= _LEAST_GAIN_ANYWHERE or (gain >= _LEAST_GAIN and counts_bits_at_once())


class Searches:
    """A pick, compiled into both loops."""

    def __init__(self, pick: Pick, reads_flip_counts: bool = False) -> None:
        self._focused = focused_search(pick, reads_flip_counts)
        self._sliced = sliced_search(pick)

    def setup(self, index: Index, walk: Walk, rule: Any, init: str = "random") -> Setup:
        if not _is_worth_slicing(index):
            return breaks_method(index, walk, rule, self._focused, init)
        return Setup(new_sliced(index, walk), rule, recount, self._sliced, init, _follow_nobody)
