"""Cached break counts with a lazy list of false clauses: the state of probSAT and of Li's rules.

This is the XOR scheme of Balint et al. with a sum in the place of the XOR, which lets one number,
the clause's *word*, stand for both the count of true literals and the variable that holds the
clause alone. With n variables, each true literal on variable v adds 2(n + v). So `word >> 1` is

    0          if the clause is false,
    n + v      if v alone satisfies it,
    2n or more if several literals do,

and a flip costs one addition for each occurrence. The lowest bit says that the clause is in the
list. A clause enters the list when it turns false, and leaves only when it is next looked at.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from formula.index import Index, clause_span, occurrence_span
from formula.values import Values
from sls.core.walk import Setup, Walk, is_true
from sls.families.words import word_type
from sls_runtime.arrays import Floats, Ints, Scalars, integers, scalars
from sls_runtime.jit.arguments import Constant
from sls_runtime.jit.decorators import brief_kernel, inlined, kernel
from sls_runtime.jit.integers import as_int64
from sls_runtime.jit.intrinsics import prefetch

LISTED = 1
_LIST = integers("size", "cursor", "aside")
# Past this many clauses the words outgrow a core's own cache. Below it, prefetching only costs.
_CACHED_CLAUSES = 2**17
_SHORT_CLAUSES = 4.5  # literals on average; then over a quarter of the clauses are critical
_CACHED_COUNTS = 2**13  # so many fill the first-level cache
_NARROW_NUMBERS = 2**16
_NARROW_LITERALS = 2**20  # each searcher has its own narrow copy, which this keeps to 4 MB


class Breaks(NamedTuple):
    formula: Index  # its literals and occurrences may be uint16
    walk: Walk
    words: Ints  # by clause; uint32, or int64 if a word could overflow that
    critical: Any  # 4n, of the words' type: a word below it has at most one true literal
    # int32, indexed by `word >> 1`: v's break count is at n + v. Entry 0 takes what is added for
    # false clauses, and *spare* entries from 2n on what is added for clauses with several true
    # literals, so that no update needs a branch.
    breaks: Ints
    listed: Ints  # int32: every false clause, and some that have been satisfied since
    aside: Ints  # int32: listed clauses that wait for a ghost, until the next exchange
    list_state: Scalars
    borrowed: Ints  # int32, by ghost: the part of its break count that lies in other blocks
    touched: Ints  # scratch for one flip, of the words' type
    cumulative: Floats  # scratch for one pick, by place in the clause
    is_large: int  # a flag, which may be compiled in
    has_short_clauses: bool
    counts_every_word: bool  # whether `breaks` reaches to the highest `word >> 1`


def new_breaks(index: Index, walk: Walk) -> Breaks:
    critical, ghosts = 4 * index.num_variables, index.num_variables - index.owned
    kind = word_type(index, critical)
    has_short_clauses = len(index.literals) < _SHORT_CLAUSES * index.num_clauses
    every_word = 2 * index.num_variables * index.longest
    counts_every_word = not has_short_clauses and every_word <= _CACHED_COUNTS
    counts = 2 * index.num_variables + index.most_occurrences + 1
    return Breaks(
        index,
        walk,
        words=np.empty(index.num_clauses, kind),
        critical=kind(critical),
        breaks=np.zeros(max(counts, every_word) if counts_every_word else counts, np.int32),
        listed=np.empty(index.num_clauses + 1, np.int32),
        aside=np.empty(index.num_clauses if ghosts else 0, np.int32),
        list_state=scalars(_LIST),
        borrowed=np.zeros(ghosts, np.int32),
        touched=np.empty(2 * index.most_occurrences + 1, kind),
        cumulative=np.empty(index.longest, np.float64),
        is_large=index.num_clauses > _CACHED_CLAUSES,
        has_short_clauses=has_short_clauses,
        counts_every_word=counts_every_word,
    )


@inlined
def literal_at(state: Breaks, place: int) -> int:
    """Return it signed: numba would take a mix of signed and unsigned integers for floats."""
    return as_int64(state.formula.literals[place])


@inlined
def break_count(state: Breaks, variable: int) -> int:
    return state.breaks[state.formula.num_variables + variable]  # type: ignore[no-any-return]


@inlined
def consider(state: Breaks, literal: int) -> int:
    """Return a candidate's break count, and fetch its occurrences while the pick is being made.

    Both of a variable's lists border on the start of the second. This is worth a third of the flip
    rate on 3-SAT with 10 000 variables, whose lists do not fit the second-level cache.
    """
    prefetch(state.formula.occurrences, state.formula.occurrence_starts[literal | 1])
    return break_count(state, literal >> 1)


@kernel
def recount(state: Breaks) -> None:
    formula, offset = state.formula, state.formula.num_variables
    for variable in range(offset):
        state.breaks[offset + variable] = 0
    for ghost in range(len(state.borrowed)):
        state.borrowed[ghost] = 0
    size = state.list_state[0].aside = 0
    for clause in range(formula.num_clauses):
        word = 0
        first, last = clause_span(formula, clause)
        for place in range(first, last):
            literal = literal_at(state, place)
            word += is_true(state.walk.values, literal) * 2 * (offset + (literal >> 1))
        state.breaks[(word < state.critical) * (word >> 1)] += 1
        state.words[clause] = word + LISTED * (word == 0)
        state.listed[size] = clause
        size += word == 0
    state.list_state[0].size = state.walk.tally[0].cost = size
    state.list_state[0].cursor = size


@inlined
def _update_at_once(state: Breaks, literal: int, slot: int, size: int) -> tuple[int, int]:
    """Let every clause change some count, in two loops with one mispredicted exit each.

    Clauses that do not matter have a spare entry each: additions to one would wait for each other.
    """
    formula, words, breaks = state.formula, state.words, state.breaks
    spares = 2 * formula.num_variables
    first, last = occurrence_span(formula, literal)
    for place in range(first, last):
        clause = formula.occurrences[place]
        word = as_int64(words[clause])
        words[clause] = word + 2 * slot
        breaks[min(word >> 1, spares + place - first)] -= 1
    made = -breaks[0]
    first, last = occurrence_span(formula, literal ^ 1)
    for place in range(first, last):
        clause = formula.occurrences[place]
        word = words[clause] - 2 * slot
        breaks[min(word >> 1, spares + place - first)] += 1
        state.listed[size] = clause
        size += word == 0
        words[clause] = word + LISTED * (word == 0)
    return made, size


@inlined
def _update_every_word(state: Breaks, literal: int, slot: int, size: int) -> tuple[int, int]:
    """Among few variables each word can have a spare entry, so nothing needs to be compared.

    Of long clauses so few break that a branch for them costs less than a third store in each round.
    """
    formula, words, breaks = state.formula, state.words, state.breaks
    first, last = occurrence_span(formula, literal)
    for place in range(first, last):
        clause = formula.occurrences[place]
        word = as_int64(words[clause])
        words[clause] = word + 2 * slot
        breaks[word >> 1] -= 1
    made = -breaks[0]
    first, last = occurrence_span(formula, literal ^ 1)
    for place in range(first, last):
        clause = formula.occurrences[place]
        word = words[clause] - 2 * slot
        words[clause] = word
        breaks[word >> 1] += 1
        if word == 0:
            words[clause], state.listed[size] = LISTED, clause
            size += 1
    return made, size


@inlined
def _update_critical(state: Breaks, literal: int, slot: int, size: int) -> tuple[int, int]:
    """Of long clauses few are critical, which repays two more loops that work on those alone.

    The first two collect them without branching: they always store, and move on by the comparison.
    """
    formula, words, breaks, touched = state.formula, state.words, state.breaks, state.touched
    count = 0
    first, last = occurrence_span(formula, literal)
    for place in range(first, last):
        clause = formula.occurrences[place]
        word = words[clause]
        words[clause] = word + 2 * slot
        touched[count] = word
        count += word < state.critical
    raised = count
    first, last = occurrence_span(formula, literal ^ 1)
    for place in range(first, last):
        clause = formula.occurrences[place]
        word = words[clause] - 2 * slot
        words[clause] = word
        touched[count] = clause
        count += word < state.critical

    for place in range(raised):
        breaks[touched[place] >> 1] -= 1
    made = -breaks[0]
    for place in range(raised, count):
        clause = touched[place]
        word = words[clause]
        breaks[word >> 1] += 1
        state.listed[size] = clause
        size += word == 0
        words[clause] = word + LISTED * (word == 0)
    return made, size


@inlined
def flip(state: Breaks, literal: int, size: int) -> tuple[int, int]:
    """Make a false literal true. Return the change in cost and the new size of the list.

    Whether a clause matters to a break count is a coin toss, which a branch would mispredict.
    There are three ways to do without one, and they have the same result.
    """
    breaks, slot = state.breaks, state.formula.num_variables + (literal >> 1)
    state.walk.values[literal >> 1] ^= 1
    breaks[0] = 0
    if state.has_short_clauses:
        made, size = _update_at_once(state, literal, slot, size)
    elif state.counts_every_word:
        made, size = _update_every_word(state, literal, slot, size)
    else:
        made, size = _update_critical(state, literal, slot, size)
    # The variable now holds alone exactly the clauses that it has just made true.
    broken, breaks[slot] = breaks[slot], made
    return broken - made, size


@brief_kernel
def follow(state: Breaks, values: Values, published_breaks: Ints) -> None:
    """Give the ghosts their owners' values and break counts, and take up the waiting clauses."""
    formula, list_state = state.formula, state.list_state[0]
    first_slot = formula.num_variables + formula.owned
    size = list_state.size
    for place in range(list_state.aside):
        state.listed[size] = state.aside[place]
        size += 1
    for ghost in range(len(values)):
        state.breaks[first_slot + ghost] -= state.borrowed[ghost]
        variable = formula.owned + ghost
        if values[ghost] != state.walk.values[variable]:
            change, size = flip(state, 2 * variable + 1 - values[ghost], size)
            state.walk.tally[0].cost += change
    for ghost in range(len(values)):
        # Capped, so that the sum stays within the rules' tables.
        wanted = min(published_breaks[ghost], formula.most_occurrences)
        state.borrowed[ghost] = max(0, wanted - state.breaks[first_slot + ghost])
        state.breaks[first_slot + ghost] += state.borrowed[ghost]
    list_state.size, list_state.aside = size, 0


def _can_narrow(index: Index) -> bool:
    numbers = max(index.num_clauses, 2 * index.num_variables)
    return numbers <= _NARROW_NUMBERS and len(index.literals) <= _NARROW_LITERALS


def _narrowed(state: Breaks) -> Breaks:
    """Return it with a copy of the formula in 16 bits, of which twice as much stays in the cache.

    That takes a kernel of its own, which is spared the code for large formulas as well.
    """
    index = state.formula
    narrow = index._replace(
        literals=index.literals.astype(np.uint16), occurrences=index.occurrences.astype(np.uint16)
    )
    return state._replace(formula=narrow, is_large=Constant(False))


def breaks_method(
    index: Index, walk: Walk, rule: Any, search: Callable[..., None], init: str = "random"
) -> Setup:
    state = new_breaks(index, walk)
    if _can_narrow(index):
        state = _narrowed(state)
    return Setup(
        state, rule, recount, search, init, follow, break_counts=state.breaks[index.num_variables :]
    )
