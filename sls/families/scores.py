"""Cached scores of all variables: the state of every algorithm that looks at make as well as break.

A variable's score is the weight of the clauses that flipping it would satisfy, less the weight of
those that it would break. Clause words are as in `breaks`, without the list bit: each true literal
on variable v adds n + v, so a word is 0 if its clause is false and n + v if v holds it alone.

What only some algorithms need is None for the others, and numba then compiles it away.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

import sls.families.false_clauses as false_set
from formula.formula import HARD
from formula.index import Index, clause_span, occurrence_span
from formula.values import Values
from sls.core.walk import Walk, is_true
from sls.families.false_clauses import FalseClauses
from sls.families.weight_classes import (
    WeightClasses,
    empty_classes,
    new_weight_classes,
    note_change,
)
from sls.families.words import fetch_words, has_one_holder, word_type
from sls_runtime.arrays import Flags, Floats, Ints, Scalars, integers, scalars
from sls_runtime.jit.arguments import Constant
from sls_runtime.jit.decorators import brief_kernel, inlined, kernel

Numbers: TypeAlias = NDArray[Any]  # int64, or float64 for real weights

_COUNTERS = integers("clock", "heavy")  # the step since the last start; the length of `heavy`
_LENGTH = integers("size")
_FAR_BELOW_ZERO = -(2**62)
_CACHED_CLAUSES = 2**16  # with no more, to prefetch their words only costs


class Candidates(NamedTuple):
    """Variables whose score has risen above zero, oldest entry first. Some have fallen since."""

    variables: Ints  # int32
    is_listed: Flags  # by variable; always set for a ghost, which so never enters
    count: Scalars
    # Whether a flip admits only a variable whose score was not positive: a *promising* one.
    only_crossing: Constant
    admits_all: Constant  # every rise, for a rule that prunes by a measure of its own


class Scores(NamedTuple):
    formula: Index
    walk: Walk
    words: Ints  # by clause; uint32, or int64 if a word could overflow that
    weights: Numbers  # by clause: those of the search
    scores: Numbers  # by variable
    flipped_at: Ints  # int64, by variable: the clock at its last flip, or 0
    false: FalseClauses
    counters: Scalars
    touched: Ints  # int32, scratch for one flip: four rows of clauses
    ties: Ints  # int32, scratch for one pick
    cumulative: Floats  # likewise
    candidates: Candidates | None
    makes: Ints | None  # int32, by variable: the false clauses that it is in
    breaks: Ints | None  # int32, by variable: the clauses that it holds alone
    heavy: Ints | None  # int32: the clauses that weigh more than 1
    # int64, by variable: twice the clock of the last flip that changed its score, plus 1 if before
    # that flip the score was positive and the variable no candidate
    passed_over: Ints | None
    prices: Ints | None  # the formula's weights, for MaxSAT
    false_hard: FalseClauses | None  # for MaxSAT: a few, among what may be very many soft ones
    classes: WeightClasses | None  # for MaxSAT, if false clauses are drawn by weight


def unit_weights(index: Index) -> Numbers:
    """Return weights that a search may change."""
    return np.ones(index.num_clauses, np.int64)


def given_weights(index: Index) -> Numbers:
    """Return 1 for each clause or, for MaxSAT, its weight; a hard one outweighs all the soft."""
    if not len(index.weights):
        # One number seen through a stride of zero, so that reading a weight never misses the cache.
        return np.broadcast_to(np.int64(1), index.num_clauses)
    is_hard = index.weights == HARD
    return np.where(is_hard, index.weights[~is_hard].sum(dtype=float) + 1, index.weights)


def new_scores(
    index: Index,
    walk: Walk,
    weights: Numbers,
    *,
    lists: str | None = None,
    counts: tuple[str, ...] = (),
) -> Scores:
    """`lists` is "promising", "improving" or "risen". `counts` names the optional arrays."""
    size, clauses = index.num_variables, index.num_clauses
    candidates = None
    if lists:
        flags, only_crossing = np.empty(size, bool), Constant(lists == "promising")
        variables = np.empty(size + 1, np.int32)
        candidates = Candidates(
            variables, flags, scalars(_LENGTH), only_crossing, Constant(lists == "risen")
        )
    return Scores(
        index,
        walk,
        words=np.empty(clauses, word_type(index, 2 * size)),
        weights=weights,
        scores=np.empty(size, weights.dtype),
        flipped_at=np.zeros(size, np.int64),
        false=false_set.new_false_clauses(clauses),
        counters=scalars(_COUNTERS),
        touched=np.empty((4, index.most_occurrences + 1), np.int32),
        ties=np.empty(size + 1, np.int32),
        cumulative=np.empty(index.longest, np.float64),
        candidates=candidates,
        makes=np.empty(size, np.int32) if "makes" in counts else None,
        breaks=np.empty(size, np.int32) if "breaks" in counts else None,
        heavy=np.empty(clauses, np.int32) if "heavy" in counts else None,
        passed_over=np.zeros(size, np.int64) if "passed_over" in counts else None,
        prices=index.weights if len(index.weights) else None,
        false_hard=false_set.new_false_clauses(clauses) if "false_hard" in counts else None,
        classes=new_weight_classes(weights) if "classes" in counts and len(index.weights) else None,
    )


@inlined
def _count(counts: Ints | None, variable: int, change: int) -> None:
    if counts is not None:
        counts[variable] += change


@inlined
def _clear(counts: Ints | None, variable: int) -> None:
    if counts is not None:
        counts[variable] = 0


@inlined
def _count_listed(candidates: Candidates | None) -> int:
    return 0 if candidates is None else candidates.count[0].size


@inlined
def _note_listed(candidates: Candidates | None, listed: int) -> None:
    if candidates is not None:
        candidates.count[0].size = listed


@inlined
def _admit(
    candidates: Candidates | None, listed: int, variable: int, new: Any, may_enter: bool
) -> int:
    """Return the new length of the list, which a loop thus keeps in a register."""
    if candidates is None:
        return listed
    # Without a branch: whether a score has just turned positive cannot be predicted.
    is_wanted = may_enter & ((new > 0) | bool(candidates.admits_all))
    was_listed = candidates.is_listed[variable]
    candidates.variables[listed] = variable
    candidates.is_listed[variable] = is_listed = was_listed | is_wanted
    return listed + is_listed - was_listed  # type: ignore[no-any-return]


@inlined
def _wants_crossing(candidates: Candidates | None) -> bool:
    return False if candidates is None else bool(candidates.only_crossing)


@inlined
def _note_first_change(state: Any, passed_over: Ints | None, variable: int) -> None:
    if passed_over is not None:
        clock, old = state.counters[0].clock, passed_over[variable]
        is_passed = (state.scores[variable] > 0) & (not state.candidates.is_listed[variable])
        passed_over[variable] = old if old >> 1 == clock else 2 * clock + is_passed


@inlined
def _lower_score(state: Scores, variable: int, amount: Any) -> None:
    _note_first_change(state, state.passed_over, variable)
    state.scores[variable] -= amount


@inlined
def _raise_by_flip(state: Scores, listed: int, variable: int, amount: Any) -> int:
    _note_first_change(state, state.passed_over, variable)
    old = state.scores[variable]
    state.scores[variable] = old + amount
    may_enter = (old <= 0) | (not _wants_crossing(state.candidates))
    return _admit(state.candidates, listed, variable, old + amount, may_enter)


@inlined
def raise_score(state: Scores, variable: int, amount: Any) -> None:
    """For a change of weights."""
    candidates, new = state.candidates, state.scores[variable] + amount
    state.scores[variable] = new
    _note_listed(candidates, _admit(candidates, _count_listed(candidates), variable, new, True))


@inlined
def _list_hard(false_hard: FalseClauses | None, clause: int, sign: int) -> None:
    if false_hard is not None:
        if sign > 0:
            false_set.add(false_hard, clause)
        else:
            false_set.remove(false_hard, clause)


@inlined
def _empty(false_hard: FalseClauses | None) -> None:
    if false_hard is not None:
        false_hard.count[0].size = 0


@inlined
def _charge(state: Scores, prices: Ints | None, clause: int, sign: int) -> None:
    tally = state.walk.tally[0]
    if prices is None:
        tally.cost += sign
    elif prices[clause] == HARD:
        tally.hard += sign
        _list_hard(state.false_hard, clause, sign)
    else:
        tally.cost += sign * prices[clause]


@inlined
def _relist(candidates: Candidates | None, scores: Numbers, owned: int) -> None:
    if candidates is not None:
        listed = 0
        for variable in range(len(scores)):
            candidates.is_listed[variable] = variable >= owned
            listed = _admit(candidates, listed, variable, scores[variable], True)
        candidates.count[0].size = listed


@inlined
def relist(state: Scores) -> None:
    """Make every variable with a positive score a candidate."""
    _relist(state.candidates, state.scores, state.formula.owned)


@inlined
def rescore(state: Scores) -> None:
    """Compute everything that follows from the assignment and the weights."""
    formula, size, tally = state.formula, state.formula.num_variables, state.walk.tally[0]
    tally.cost, tally.hard, state.false.count[0].size = tally.floor, 0, 0
    empty_classes(state.classes)
    _empty(state.false_hard)
    for variable in range(size):
        state.scores[variable] = 0
        _clear(state.makes, variable)
        _clear(state.breaks, variable)
        _clear(state.passed_over, variable)
    for clause in range(formula.num_clauses):
        word = 0
        first, last = clause_span(formula, clause)
        for place in range(first, last):
            literal = formula.literals[place]
            word += is_true(state.walk.values, literal) * (size + (literal >> 1))
        state.words[clause] = word
        if word == 0:
            false_set.add(state.false, clause)
            _charge(state, state.prices, clause, 1)
            note_change(state.classes, clause, True)
            for place in range(first, last):
                state.scores[formula.literals[place] >> 1] += state.weights[clause]
                _count(state.makes, formula.literals[place] >> 1, 1)
        elif word < 2 * size:
            state.scores[word - size] -= state.weights[clause]
            _count(state.breaks, word - size, 1)
    relist(state)


@kernel
def rescore_now(state: Scores) -> None:
    rescore(state)


def fresh_start(state: Scores, *memories: NDArray[Any]) -> Callable[[Scores], None]:
    """Return a recount that first resets the weights, the ages and these arrays to as now."""
    arrays = [state.counters, *memories]
    originals = [array.copy() for array in arrays]
    if state.weights.flags.writeable and len(state.weights):
        is_flat = state.weights.min() == state.weights.max()  # then one weight stands for all
        arrays.append(state.weights)
        originals.append(state.weights[: 1 if is_flat else None].copy())

    def recount(state: Scores) -> None:
        for array, original in zip(arrays, originals, strict=True):
            array[:] = original
        state.flipped_at[:] = 0
        rescore_now(state)

    return recount


@inlined
def move(state: Scores, variable: int) -> None:
    """Flip a variable and update the state, but count nothing.

    The first two loops sort the clauses that matter into four lists without a branch. Then all
    scores that rise do so before any falls: a score that crosses zero on the way was therefore not
    positive before the flip, which is what makes a variable promising.
    """
    formula, words, weights, scores = state.formula, state.words, state.weights, state.scores
    size, occurrences = formula.num_variables, formula.occurrences
    satisfied, relieved = state.touched[0], state.touched[1]
    falsified, burdened = state.touched[2], state.touched[3]
    slot, literal = size + variable, 2 * variable + state.walk.values[variable]
    state.walk.values[variable] ^= 1
    score, scores[variable] = scores[variable], _FAR_BELOW_ZERO  # so that it is not admitted

    if formula.num_clauses > _CACHED_CLAUSES:
        fetch_words(formula, words, variable)

    made = shared = broken = alone = 0
    first, last = occurrence_span(formula, literal)
    for place in range(first, last):
        clause = occurrences[place]
        word = words[clause]
        words[clause] = word + slot
        satisfied[made] = relieved[shared] = clause
        made += word == 0
        shared += has_one_holder(word, size)
    first, last = occurrence_span(formula, literal ^ 1)
    for place in range(first, last):
        clause = occurrences[place]
        word = words[clause] - slot
        words[clause] = word
        falsified[broken] = burdened[alone] = clause
        broken += word == 0
        alone += has_one_holder(word, size)

    listed = _count_listed(state.candidates)
    for entry in range(shared):
        holder = words[relieved[entry]] - slot - size
        listed = _raise_by_flip(state, listed, holder, weights[relieved[entry]])
        _count(state.breaks, holder, -1)
    for entry in range(broken):
        clause = falsified[entry]
        false_set.add(state.false, clause)
        _charge(state, state.prices, clause, 1)
        note_change(state.classes, clause, True)
        first, last = clause_span(formula, clause)
        weight = weights[clause]
        for place in range(first, last):
            other = formula.literals[place] >> 1
            listed = _raise_by_flip(state, listed, other, weight)
            _count(state.makes, other, 1)
    _note_listed(state.candidates, listed)
    for entry in range(made):
        clause = satisfied[entry]
        false_set.remove(state.false, clause)
        _charge(state, state.prices, clause, -1)
        note_change(state.classes, clause, False)
        first, last = clause_span(formula, clause)
        weight = weights[clause]
        for place in range(first, last):
            other = formula.literals[place] >> 1
            _lower_score(state, other, weight)
            _count(state.makes, other, -1)
    for entry in range(alone):
        holder = words[burdened[entry]] - size
        _lower_score(state, holder, weights[burdened[entry]])
        _count(state.breaks, holder, 1)
    scores[variable] = -score
    _count(state.breaks, variable, made - broken)


@brief_kernel
def follow(state: Scores, values: Values, _break_counts: Ints) -> None:
    """Give the ghosts their owners' values. A false cut clause gains weight on both sides."""
    for ghost in range(len(values)):
        variable = state.formula.owned + ghost
        if values[ghost] != state.walk.values[variable]:
            move(state, variable)
