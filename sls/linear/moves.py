"""The step of the search on rows: which flips to make, and which weights to raise."""

from typing import Any, NamedTuple

import numpy as np

from sls.core.draws import MULTIPLIER, below, draw, happens, next_word
from sls.core.walk import note_cost
from sls.families.false_clauses import size_of
from sls.linear.flips import LEAST_GAIN, add_weight, column_of, flip, gain_in, gain_over, score_of
from sls.linear.ledger import Ledger
from sls_runtime.arrays import Floats, Ints, Scalars, scalars
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.integers import as_int64
from sls_runtime.jit.intrinsics import prefetch

# One move may visit ten terms or a million. It is paid for in as many steps as that takes, so that
# a step lasts about as long on every formula.
VISITS_PER_STEP = 64
# These were measured on twenty files: partitioning, knapsacks, assignments, locations and rosters.
_HOPEFUL_SAMPLE = 15
_PAYING_SAMPLE = 32
_MEND_SAMPLE = 30
_MOST_RAISED = 64  # rows at one local optimum
_VISITS_PER_CANDIDATE = 40  # where columns are longer, as in neural networks, samples are smaller
_ROOM = 512  # for the candidates of one move

_NONE = -1
_WORST = -1e300

SETTINGS = np.dtype(
    [
        ("sample", np.int64),  # of the flips that mend a row, at most 200
        ("noise", np.float64),  # the chance that one of them is taken at random
        ("foresight", np.int64),  # visits that a move may spend on weighing pairs of flips
        ("pressure_step", np.float64),  # one over the mean cost
    ]
)


class MoveRule(NamedTuple):
    settings: Scalars
    candidates: Ints  # int32 variables
    scores: Floats  # beside `candidates`


def new_move_rule(mean_cost: float) -> MoveRule:
    settings = scalars(SETTINGS, pressure_step=1 / mean_cost)
    return MoveRule(settings, np.zeros(_ROOM, np.int32), np.zeros(_ROOM))


@inlined
def _is_better(state: Ledger, variable: int, score: float, best: int, best_score: float) -> bool:
    if abs(score - best_score) > LEAST_GAIN:
        return score > best_score
    return state.variables[variable].flipped_at < state.variables[best].flipped_at  # type: ignore[no-any-return]


@inlined
def _best_hopeful(state: Ledger) -> int:
    """Return the best of a sample of the variables whose flip gains, and drop those that do not."""
    gauges, best, best_score = state.gauges[0], _NONE, _WORST
    word, left = next_word(state.walk), _HOPEFUL_SAMPLE
    is_sampled, place = gauges.hopeful > left, gauges.hopeful
    while left and place + is_sampled:
        word = word * MULTIPLIER + 1
        place = below(word, gauges.hopeful) if is_sampled else place - 1
        variable = as_int64(state.hopeful[place])
        score = score_of(state, variable)
        if score > LEAST_GAIN:
            left -= 1
            if _is_better(state, variable, score, best, best_score):
                best, best_score = variable, score
        else:
            gauges.hopeful -= 1
            state.hopeful[place], state.is_hopeful[variable] = state.hopeful[gauges.hopeful], 0
            if is_sampled and gauges.hopeful <= left:
                is_sampled, place = False, gauges.hopeful
    return best


@inlined
def _mending(row: Any) -> tuple[int, int]:
    """Return the terms whose flip moves a missed row's sum towards its sides."""
    if row.sum < row.low:
        return as_int64(row.first), as_int64(row.split)
    return as_int64(row.split), as_int64(row.last)


@inlined
def _gather(state: Ledger, rule: MoveRule, number: int, most: int, count: int) -> int:
    """Add a sample of the flips that mend a row to `count` candidates, and return the new count."""
    first, last = _mending(state.rows[number])
    size, word = last - first, next_word(state.walk)
    place = below(word, size)
    for turn in range(min(size, most)):
        word = word * MULTIPLIER + 1
        place = below(word, size) if size > most else (place + 1) * (place + 1 < size)
        variable = rule.candidates[count + turn] = state.terms[first + place].variable
        prefetch(state.variables, variable)
    if size > most and state.rows[number].largest > 1:
        # The largest term often switches the whole row on or off, so no sample may lack it.
        keystone = state.occurrences[state.keystones[number]].twin
        if first <= keystone < last:
            rule.candidates[count] = state.terms[keystone].variable
    return count + min(size, most)


@inlined
def _gather_paying(state: Ledger, rule: MoveRule) -> int:
    """Make candidates of some flips that would lower a part of the cost, and return how many."""
    size, count = size_of(state.paying), 0
    for _ in range(min(_PAYING_SAMPLE, size)):
        item = as_int64(state.paying.clauses[draw(state.walk, size)])
        if item < len(state.rows):
            count = _gather(state, rule, item, _PAYING_SAMPLE, count)
        else:
            rule.candidates[count] = item - len(state.rows)
            count += 1
        if count >= _PAYING_SAMPLE:
            break
    return count


@inlined
def _best_second(state: Ledger, rule: MoveRule, variable: int, free: int) -> tuple[int, float]:
    """Return the best flip in the hard row that this one would harm most, and its gain then.

    Only the sums are changed for the while, so each second flip is weighed from its whole column.
    The candidates from `free` on are scratch.
    """
    first, last = column_of(state, variable)
    broken, worst = _NONE, -LEAST_GAIN
    for place in range(first, last):
        occurrence = state.occurrences[place]
        row = state.rows[occurrence.row]
        gain = gain_in(row, row.sum, occurrence.change)
        row.sum += occurrence.change
        if gain < worst and not row.is_soft:
            broken, worst = as_int64(occurrence.row), gain
    best, best_gain, gauges = _NONE, 0.0, state.gauges[0]
    end = free if broken == _NONE else _gather(state, rule, broken, _MEND_SAMPLE, free)
    limit = gauges.debt + _VISITS_PER_CANDIDATE * _MEND_SAMPLE
    for place in range(free, end):
        if gauges.debt > limit:
            break
        other = as_int64(rule.candidates[place])
        top, bottom = column_of(state, other)
        saved = state.guides[other] * (2 * state.walk.values[other] - 1)
        gain = gauges.pressure * saved + gain_over(state, top, bottom)
        if gain > best_gain and other != variable:
            best, best_gain = other, gain
    for place in range(first, last):
        state.rows[state.occurrences[place].row].sum -= state.occurrences[place].change
    gauges.debt += 2 * (last - first) + 8
    return best, best_gain


@inlined
def _best_move(state: Ledger, rule: MoveRule, count: int) -> tuple[int, int, float]:
    """Return the best of the candidates, a flip to follow it or none, and what both gain."""
    candidates, scores, gauges = rule.candidates, rule.scores, state.gauges[0]
    for place in range(count):
        prefetch(state.occurrences, state.variables[candidates[place]].first)
    best, second, best_score = _NONE, _NONE, _WORST
    limit = gauges.debt + _VISITS_PER_CANDIDATE * rule.settings[0].sample
    for place in range(count):
        if gauges.debt > limit:
            count = place
            break
        variable = as_int64(candidates[place])
        score = scores[place] = score_of(state, variable)
        if _is_better(state, variable, score, best, best_score):
            best, best_score = variable, score
    # Pairs are dear, so they are tried in the order of their first flips' scores.
    limit = gauges.debt + rule.settings[0].foresight
    while count and gauges.debt < limit:
        top, score = 0, _WORST
        for place in range(count):
            if scores[place] > score:
                top, score = place, scores[place]
        variable, count = as_int64(candidates[top]), count - 1
        candidates[top], scores[top] = candidates[count], scores[count]
        gauges.debt += count >> 2
        other, gain = _best_second(state, rule, variable, count)
        if _is_better(state, variable, score + gain, best, best_score):
            best, second, best_score = variable, other, score + gain
    return best, second, best_score


@inlined
def _raise_weights(state: Ledger, rule: MoveRule) -> None:
    size = size_of(state.violated)
    first = draw(state.walk, max(size - _MOST_RAISED, 0) + 1)
    for place in range(first, min(first + _MOST_RAISED, size)):
        number = as_int64(state.violated.clauses[place])
        add_weight(state, number, state.units[number])
    if not size:
        state.gauges[0].pressure += rule.settings[0].pressure_step


@inlined
def _move(state: Ledger, rule: MoveRule) -> None:
    walk, settings = state.walk, rule.settings[0]
    variable, second = _best_hopeful(state), _NONE
    if variable == _NONE:
        # Lazy rows and a rise of the pressure make no variable hopeful, so this move may gain too.
        if size_of(state.violated):
            number = as_int64(state.violated.clauses[draw(walk, size_of(state.violated))])
            count = _gather(state, rule, number, settings.sample, 0)
        else:
            count = _gather_paying(state, rule)
        if count and happens(walk, settings.noise):
            rule.candidates[0], count = rule.candidates[draw(walk, count)], 1
        variable, second, score = _best_move(state, rule, count)
        if score <= LEAST_GAIN:
            _raise_weights(state, rule)
    while variable != _NONE:  # a loop, so that the flip is compiled once
        flip(state, variable)
        note_cost(walk)
        variable, second = second, _NONE


@kernel
def make_moves(state: Ledger, rule: MoveRule, words: Ints) -> None:
    tally, gauges = state.walk.tally[0], state.gauges[0]
    for word in words:
        if tally.hard == 0 and tally.cost == tally.floor:
            return
        if gauges.debt <= 0:
            gauges.debt, tally.random_word = 0, word
            _move(state, rule)
        gauges.debt -= VISITS_PER_STEP
        tally.steps += 1
