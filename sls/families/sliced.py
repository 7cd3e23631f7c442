"""The break-count family on dense formulas: a bit for each clause, and 512 clauses at a time.

With few variables and long clauses, a variable is in a good part of all clauses, and to visit each
costs more than to treat all at once. So the counts of true literals are *sliced*: plane p holds
bit p of every clause's count. Break counts are not kept, but counted for one clause at a time.

The list of false clauses is kept as in `focused`, so both loops make exactly the same flips.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from formula.index import Index, clause_span, occurrence_span
from sls.core.walk import Walk, log_flip, note_cost
from sls.families.breaks import LISTED, Breaks, break_count, new_breaks
from sls.families.focused import Pick
from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import inlined, kernel, named_after
from sls_runtime.jit.intrinsics import trailing_zeros
from sls_runtime.jit.vectors import (
    VECTOR_BITS,
    WORD_BITS,
    WORDS,
    add_bit_counts,
    empty_vectors,
    filled_words,
    load,
    no_bits,
    store,
    sum_of_words,
)


class Sliced(NamedTuple):
    # What a pick sees. Its words only say which clauses are listed, and its break counts hold
    # only for the clause in hand.
    seen: Breaks
    masks: Ints  # by literal and vector: the clauses that have it
    planes: Ints  # by vector and plane
    critical: Ints  # by vector: the clauses with exactly one true literal
    broken: Ints  # scratch: one vector


def count_vectors(index: Index) -> int:
    return -(-index.num_clauses // VECTOR_BITS)


@inlined
def _place_of(clause: int) -> tuple[int, int, int]:
    """Return a clause's vector, its word there, and its bit in that word."""
    return clause // VECTOR_BITS, clause // WORD_BITS % WORDS, 1 << clause % WORD_BITS


@kernel
def _fill_masks(index: Index, masks: Ints) -> None:
    for literal in range(len(masks)):
        first, last = occurrence_span(index, literal)
        for place in range(first, last):
            vector, word, bit = _place_of(index.occurrences[place])
            masks[literal][vector][word] |= bit


def new_sliced(index: Index, walk: Walk) -> Sliced:
    vectors = count_vectors(index)
    masks = empty_vectors(2 * index.num_variables, vectors)
    _fill_masks(index, masks)
    planes = empty_vectors(vectors, index.longest.bit_length())
    return Sliced(new_breaks(index, walk), masks, planes, empty_vectors(vectors), empty_vectors())


@inlined
def _count(planes: Ints, up: Any, down: Any) -> Any:
    """Raise some counts of a vector by one and lower others. Return those that are then 1."""
    bits, changed, higher = load(planes[0]), up | down, no_bits()
    lowest = bits ^ changed
    store(planes[0], lowest)
    for plane in range(1, len(planes)):
        changed = changed & (bits ^ down)  # a carry passes a 1, and a borrow a 0
        bits = load(planes[plane])
        store(planes[plane], bits ^ changed)
        higher = higher | (bits ^ changed)
    return lowest & ~higher


@inlined
def _is_false(state: Sliced, clause: int) -> bool:
    vector, word, bit = _place_of(clause)
    planes, satisfied = state.planes[vector], 0
    for plane in range(len(planes)):
        satisfied |= planes[plane][word]
    return not satisfied & bit


@inlined
def _break_count(state: Sliced, false_literal: int) -> int:
    holding, sums = state.masks[false_literal ^ 1], no_bits()
    for vector in range(len(holding)):
        sums = add_bit_counts(sums, load(holding[vector]) & load(state.critical[vector]))
    return sum_of_words(sums)


@inlined
def _enlist(state: Sliced, vector: int, broken: Any, size: int) -> int:
    """Add a vector's broken clauses to the list, in order, and return its new size."""
    store(state.broken, broken)
    filled = filled_words(broken)
    while filled:
        word = trailing_zeros(filled)
        bits = state.broken[word]
        while bits:
            bit = trailing_zeros(bits)
            clause = vector * VECTOR_BITS + word * WORD_BITS + bit
            state.seen.listed[size] = clause
            size += state.seen.words[clause] != LISTED
            state.seen.words[clause] = LISTED
            bits ^= 1 << bit  # `bits - 1` would overflow at the sign bit
        filled &= filled - 1
    return size


@inlined
def _flip(state: Sliced, literal: int, size: int) -> tuple[int, int]:
    """Make a false literal true. Return how many clauses that mends, and the list's new size."""
    state.seen.walk.values[literal >> 1] ^= 1
    gaining, losing, made = state.masks[literal], state.masks[literal ^ 1], no_bits()
    for vector in range(len(gaining)):
        up, down = load(gaining[vector]), load(losing[vector])
        broken = down & load(state.critical[vector])
        critical = _count(state.planes[vector], up, down)
        store(state.critical[vector], critical)
        made = add_bit_counts(made, up & critical)
        if filled_words(broken):
            size = _enlist(state, vector, broken, size)
    return sum_of_words(made), size


@kernel
def recount(state: Sliced) -> None:
    seen = state.seen
    for vector in range(len(state.planes)):
        planes, critical = state.planes[vector], no_bits()
        for plane in range(len(planes)):
            store(planes[plane], no_bits())
        for variable in range(seen.formula.num_variables):
            holding = state.masks[2 * variable + 1 - seen.walk.values[variable]]
            critical = _count(planes, load(holding[vector]), no_bits())
        store(state.critical[vector], critical)
    size = 0
    for clause in range(seen.formula.num_clauses):
        is_false = _is_false(state, clause)
        seen.words[clause] = LISTED * is_false
        seen.listed[size] = clause
        size += is_false
    seen.list_state[0].size = seen.list_state[0].cursor = seen.walk.tally[0].cost = size


def sliced_search(rule_function: Pick) -> Callable[[Sliced, Any, Ints], None]:
    pick = inlined(rule_function)

    def sliced(state: Sliced, rule: Any, words: Ints) -> None:
        seen = state.seen
        formula, walk, listed = seen.formula, seen.walk, seen.listed
        tally, list_state = walk.tally[0], seen.list_state[0]
        size, cursor, step = list_state.size, list_state.cursor, 0
        while step < len(words) and tally.cost:
            cursor = cursor + 1 if cursor + 1 < size else 0
            clause = listed[cursor]
            size -= 1
            listed[cursor] = listed[size]
            seen.words[clause] = 0
            if not _is_false(state, clause):
                continue

            first, last = clause_span(formula, clause)
            for place in range(first, last):
                literal = formula.literals[place]
                seen.breaks[formula.num_variables + (literal >> 1)] = _break_count(state, literal)
            flips = tally.inherited_flips + tally.flips
            literal, is_greedy = pick(seen, rule, clause, words[step], flips, tally.cost)
            step += 1
            made, size = _flip(state, literal, size)
            tally.cost += break_count(seen, literal >> 1) - made
            tally.greedy_flips += is_greedy
            log_flip(walk, literal >> 1)
            note_cost(walk)
        list_state.size, list_state.cursor = size, cursor
        tally.steps += step

    return kernel(named_after(rule_function, sliced))
