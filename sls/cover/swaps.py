"""Swaps with clause weights, for covers (after row weighting: Gao, Yao, Weise and Li 2015).

The search keeps its cost below that of its best model, and tries to mend the false clauses. A step
adds a variable of a false clause and drops others. It weighs each variable together with the best
one to drop for it, since the clauses that the two share make that one cheap to drop.
"""

from typing import NamedTuple

import numpy as np

from formula.index import Index, clause_span, occurrence_span
from sls.algorithms.decimation import decimated
from sls.algorithms.nuwls import nuwls
from sls.core.draws import below, scrambled
from sls.core.walk import Setup, Walk, note_cost
from sls.cover.chosen import (
    EMPTY,
    FALSE,
    FIRST_SLOT,
    MOST_LOSS,
    NEVER,
    WEIGHT_STEP,
    WINDOW,
    Chosen,
    choose,
    clauses_of,
    drop,
    new_chosen,
    rebuild,
    recount,
)
from sls.cover.shape import cover_of
from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import inlined, kernel, long_loops
from sls_runtime.jit.integers import as_int64
from sls_runtime.jit.intrinsics import prefetch

_MOST_CANDIDATES = 256  # of one clause
_LONG_CLAUSE = 6
_PER_LINE = 16  # occurrences in a cache line
_MOST_RAISED = 1000  # false clauses in one step
_MOST_DROPS = 16  # in one step
_STAMP = 2**44  # more than any change of a loss
_LAST_STAMP = -(2**62)
_DEAREST_RATE = 2.0**30
_AGE_BITS, _PLACE_BITS = 26, 6  # of a rank, below its loss
_NO_RANK = 2**63 - 1
_NUWLS_PATIENCE = 10_000_000


class SwapRule(NamedTuple):
    raises_all: bool
    has_equal_costs: bool
    heaviest: int  # weight that the losses have room for


@inlined
def _rank(state: Chosen, slot: int, now: int) -> int:
    """The least loss for its cost goes first, and among those the oldest."""
    loss = np.float32(state.losses[slot]) * state.inverse_guides[slot]
    ratio = as_int64(np.int32(min(loss, np.float32(NEVER))))
    youth: int = as_int64(state.chosen_at[slot] - now - 1) & 2**_AGE_BITS - 1
    return ratio << 32 | youth << _PLACE_BITS


@long_loops
def _best_of_sample(state: Chosen, word: int) -> int:
    """Return the best slot of a window. Being contiguous, that is read as a few vectors."""
    slots, now = state.counts[0].slots - FIRST_SLOT, state.walk.tally[0].steps
    first, best = FIRST_SLOT + below(word, max(slots - WINDOW, 0) + 1), _NO_RANK
    for place in range(WINDOW):
        best = min(best, _rank(state, first + place, now) | place)
    return first + (best & WINDOW - 1)


@inlined
def _best_to_drop(state: Chosen, sampled: int, added: int, added_slot: int) -> int:
    """Return the sampled slot, or a better one that shares a clause with the added variable."""
    now = state.walk.tally[0].steps
    best, best_rank = sampled, _rank(state, sampled, now)
    first, last = clauses_of(state, added)
    for place in range(first, last):
        holders = state.holders[state.formula.occurrences[place]]
        slot = (holders.slots_xor ^ added_slot) * (holders.count == 2)
        rank = _rank(state, as_int64(slot), now)
        if rank < best_rank:
            best, best_rank = as_int64(slot), rank
    return best


@inlined
def _change_by(state: Chosen, variable: int, rate: float, has_equal_costs: bool) -> int:
    """Return the change of the false weight if it is swapped in, with costs counted at `rate`.

    This is the hot loop. Each owner's scratch starts from its loss and falls by the clauses that
    it shares with the variable. A stamp that falls with each call makes old values too large to
    count, so nothing is cleared, and the loop has no branch.
    """
    counts, equal_worth = state.counts[0], np.int64(rate)
    counts.stamp -= _STAMP
    stamp = least = counts.stamp
    first, last = clauses_of(state, variable)
    for place in range(first, last):
        record = state.clauses[state.formula.occurrences[place]]
        owner, weight = record.owner, record.weight
        worth = equal_worth if has_equal_costs else np.int64(rate * state.slot_guides[owner])
        left = min(state.scratch[owner], stamp - worth + state.losses[owner]) - weight
        state.scratch[owner] = left
        least = min(least, left)
    gain = stamp + NEVER - equal_worth * has_equal_costs - state.scratch[FALSE]
    return least - stamp + np.int64(rate * state.guides[variable]) - gain  # type: ignore[no-any-return]


@inlined
def _best_to_add(state: Chosen, rule: SwapRule, word: int, rate: float) -> tuple[int, int]:
    """Return a variable of a random false clause, and the change that its swap makes."""
    index, now = state.formula, state.walk.tally[0].steps
    first, last = clause_span(index, state.false.clauses[below(word, state.false.count[0].size)])
    first += below(word << 32, max(last - first - _MOST_CANDIDATES, 0) + 1)
    last = min(last, first + _MOST_CANDIDATES)
    # Where clauses are long, the lists are too many for the second cache. They are all sent for at
    # once, so that the waits overlap.
    for place in range(first, last if last - first >= _LONG_CLAUSE else first):
        begin, end = occurrence_span(index, as_int64(index.literals[place]))
        for line in range(begin, min(end, begin + 3 * _PER_LINE) + _PER_LINE - 1, _PER_LINE):
            prefetch(index.occurrences, line)
    best, best_change = index.literals[first] >> 1, _NO_RANK
    for place in range(first, last):
        variable = as_int64(index.literals[place] >> 1)
        if state.changed_at[variable] + 1 >= now:  # it has just been dropped
            continue
        if rule.has_equal_costs:
            change = _change_by(state, variable, rate, True)
        else:
            change = _change_by(state, variable, rate, False)
        is_older = state.changed_at[variable] < state.changed_at[best]
        if change < best_change or (change == best_change and is_older):
            best, best_change = variable, change
    return as_int64(best), best_change


@inlined
def _make_tabu(state: Chosen, slot: int) -> None:
    """Keep the last two added variables, by a loss that none can match."""
    counts = state.counts[0]
    if counts.slot_before != EMPTY:
        state.losses[counts.slot_before] -= NEVER
    counts.slot_before, counts.last_slot = counts.last_slot, slot
    if slot != EMPTY:
        state.losses[slot] += NEVER


@inlined
def _raise_weights(state: Chosen, rule: SwapRule, word: int, is_stuck: bool) -> None:
    counts, size = state.counts[0], state.false.count[0].size
    raises_all = rule.raises_all and size <= _MOST_RAISED
    first = 0 if raises_all else below(word, size)
    for entry in range(first, size if raises_all else min(first + is_stuck, size)):
        record = state.clauses[state.false.clauses[entry]]
        record.weight += WEIGHT_STEP
        counts.heaviest = max(counts.heaviest, record.weight)


@inlined
def _tidy(state: Chosen, rule: SwapRule) -> None:
    """Do what is seldom due: halve the weights, close the holes, or set the stamp back."""
    counts = state.counts[0]
    is_heavy = counts.heaviest > rule.heaviest
    if is_heavy:
        counts.heaviest = (counts.heaviest + 1) // 2
        for clause in range(len(state.clauses)):
            state.clauses[clause].weight = (state.clauses[clause].weight + 1) // 2
    if is_heavy or 4 * counts.holes > counts.slots + WINDOW:
        rebuild(state)
    if counts.stamp < _LAST_STAMP:
        counts.stamp = 0
        for slot in range(len(state.scratch)):
            state.scratch[slot] = 0


@inlined
def _swap(state: Chosen, rule: SwapRule, word: int) -> None:
    tally, sampled = state.walk.tally[0], _best_of_sample(state, word)
    # What a unit of cost is worth in weight, going by the best variable that could make room.
    rate = min(state.losses[sampled] * np.float64(state.inverse_guides[sampled]), _DEAREST_RATE)
    if tally.best_hard or state.losses[sampled] >= NEVER:
        rate = np.float64(WEIGHT_STEP)
    word = scrambled(word)
    variable, change = _best_to_add(state, rule, word, rate)
    slot = choose(state, variable)
    _make_tabu(state, slot)
    for drops in range(0 if tally.best_hard else _MOST_DROPS):
        if tally.cost < tally.best_cost:
            break
        if drops:
            word = scrambled(word)
            sampled = _best_of_sample(state, word)
        dropped = _best_to_drop(state, sampled, variable, slot)
        if state.losses[dropped] >= NEVER:
            break
        drop(state, dropped)
    if not tally.best_hard:
        _raise_weights(state, rule, scrambled(word), change >= 0)


@kernel
def _search(state: Chosen, rule: SwapRule, words: Ints) -> None:
    tally = state.walk.tally[0]
    for word in words:
        if tally.hard:
            _swap(state, rule, word)
        else:
            _make_tabu(state, EMPTY)
            slot = _best_of_sample(state, word)
            if state.losses[slot] < NEVER:
                drop(state, slot)
        note_cost(state.walk)
        tally.steps += 1
        _tidy(state, rule)


def swaps(index: Index, walk: Walk, weights: str) -> Setup:
    if (cover := cover_of(index)) is None:
        return nuwls(index, walk, _NUWLS_PATIENCE)
    state = new_chosen(index, walk, cover)
    costs = state.costs[state.costs != 0]
    heaviest = max(MOST_LOSS // index.most_occurrences - WEIGHT_STEP, 2)
    rule = SwapRule(weights == "all", bool((costs == costs[:1]).all()), heaviest)
    return Setup(state, rule, recount, _search, own_start=decimated)
