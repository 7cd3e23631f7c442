"""Flips and changes of weight that keep a ledger exact."""

from typing import Any

from sls.core.walk import log_flip
from sls.families.false_clauses import add, remove, size_of
from sls.linear.ledger import Ledger
from sls_runtime.jit.decorators import inlined
from sls_runtime.jit.integers import as_int64

LEAST_GAIN = 1e-9  # a smaller one is an error of rounding


@inlined
def _felt(row: Any, miss: int) -> int:
    return miss + row.surcharge if miss > 0 else 0


@inlined
def gain_in(row: Any, total: int, change: int) -> float:
    """Return by how much a row's weighted miss falls if its sum goes from `total` by `change`."""
    lack, excess = row.low - total, total - row.high
    lower = row.under * (_felt(row, lack) - _felt(row, lack - change))
    return lower + row.over * (_felt(row, excess) - _felt(row, excess + change))  # type: ignore[no-any-return]


@inlined
def column_of(state: Ledger, variable: int) -> tuple[int, int]:
    return as_int64(state.variables[variable].first), as_int64(state.variables[variable + 1].first)


@inlined
def gain_over(state: Ledger, first: int, last: int) -> float:
    """Return what a flip gains in the rows of these occurrences, from their sums."""
    gain, pressure = 0.0, state.gauges[0].pressure
    for place in range(first, last):
        occurrence = state.occurrences[place]
        row = state.rows[occurrence.row]
        gain += gain_in(row, row.sum, occurrence.change) * (pressure if row.is_soft else 1.0)
    state.gauges[0].debt += last - first + 2
    return gain


@inlined
def score_of(state: Ledger, variable: int) -> float:
    record = state.variables[variable]
    lazy = gain_over(state, as_int64(record.first), as_int64(record.lazy_end))
    return record.hard + state.gauges[0].pressure * record.soft + lazy  # type: ignore[no-any-return]


@inlined
def note_hope(state: Ledger, variable: int) -> None:
    record, gauges = state.variables[variable], state.gauges[0]
    if record.hard + gauges.pressure * record.soft > LEAST_GAIN and not state.is_hopeful[variable]:
        state.is_hopeful[variable] = 1
        state.hopeful[gauges.hopeful] = variable
        gauges.hopeful += 1


@inlined
def _credit(state: Ledger, variable: int, is_soft: bool, gain: float) -> None:
    if is_soft:
        state.variables[variable].soft += gain
    else:
        state.variables[variable].hard += gain


@inlined
def _credit_all(state: Ledger, first: int, last: int, is_soft: bool, gain: float) -> None:
    """This is the hot loop. A score that falls needs no look, so it has a loop of its own."""
    if gain > 0:
        for place in range(first, last):
            variable = as_int64(state.terms[place].variable)
            _credit(state, variable, is_soft, gain)
            note_hope(state, variable)
        state.gauges[0].debt += last - first
    elif gain < 0:
        for place in range(first, last):
            _credit(state, as_int64(state.terms[place].variable), is_soft, gain)
        state.gauges[0].debt += (last - first) >> 1


@inlined
def _rescore(state: Ledger, row: Any, old: int, first: int, last: int, sign: int) -> None:
    """Update the terms that move the sum in one direction, after it has changed from `old`."""
    if row.largest == 1:
        gain = gain_in(row, row.sum, sign) - gain_in(row, old, sign)
        _credit_all(state, first, last, row.is_soft, gain)
        return
    for place in range(first, last):
        variable, change = as_int64(state.terms[place].variable), sign * state.terms[place].size
        gain = gain_in(row, row.sum, change) - gain_in(row, old, change)
        _credit(state, variable, row.is_soft, gain)
        note_hope(state, variable)
    state.gauges[0].debt += 2 * (last - first)


@inlined
def is_missed(row: Any, total: int) -> bool:
    return (total < row.low) | (total > row.high)  # type: ignore[no-any-return]


@inlined
def _cost_of(state: Ledger, number: int, total: int) -> int:
    problem, row = state.problem, state.rows[number]
    lack, excess = max(row.low - total, 0), max(total - row.high, 0)
    if not problem.is_per_unit[number]:
        lack, excess = min(lack, 1), min(excess, 1)
    return lack * problem.under[number] + excess * problem.over[number]  # type: ignore[no-any-return]


@inlined
def account(state: Ledger, number: int, old: int, was_missed: bool) -> None:
    """Bring the cost and the lists up to date with a row whose sum has changed from `old`."""
    row = state.rows[number]
    now_missed = is_missed(row, row.sum)
    if row.is_soft:
        before = _cost_of(state, number, old) if was_missed else 0
        state.walk.tally[0].cost += _cost_of(state, number, row.sum) - before
        if now_missed and not was_missed:
            add(state.paying, number)
        elif was_missed and not now_missed:
            remove(state.paying, number)
    elif now_missed and not was_missed:
        add(state.violated, number)
    elif was_missed and not now_missed:
        remove(state.violated, number)


@inlined
def count_violated(state: Ledger) -> None:
    if state.has_weights:
        state.walk.tally[0].hard = size_of(state.violated)
    else:
        state.walk.tally[0].cost = size_of(state.violated)


@inlined
def _cross_split(state: Ledger, row: Any, occurrence: Any) -> None:
    """Move a flipped term to the other part of its row, by a swap with the one at the split."""
    was_raising = occurrence.change > 0
    here, there = as_int64(occurrence.twin), row.split - was_raising
    row.split += 1 - 2 * was_raising
    own, other = state.terms[here], state.terms[there]
    own.size, other.size = other.size, own.size
    own.variable, other.variable = other.variable, own.variable
    own.twin, other.twin = other.twin, own.twin
    state.occurrences[own.twin].twin = here
    occurrence.twin, occurrence.change = there, -occurrence.change


@inlined
def flip(state: Ledger, variable: int) -> None:
    record, gauges, walk = state.variables[variable], state.gauges[0], state.walk
    hard, soft = record.hard, record.soft
    was_hopeful, state.is_hopeful[variable] = state.is_hopeful[variable], 1
    first, last = column_of(state, variable)
    for place in range(first, last):
        occurrence = state.occurrences[place]
        row = state.rows[occurrence.row]
        old = row.sum
        row.sum += occurrence.change
        _cross_split(state, row, occurrence)
        # A row that no flip could make missed, before or after this one, changes no score.
        if min(old, row.sum) - row.low >= row.largest <= row.high - max(old, row.sum):
            continue
        if not row.is_lazy:
            _rescore(state, row, old, as_int64(row.first), as_int64(row.split), 1)
            _rescore(state, row, old, as_int64(row.split), as_int64(row.last), -1)
        account(state, as_int64(occurrence.row), old, is_missed(row, old))
    # Flipping it back would undo exactly this, whatever the loops have added to its own scores.
    record.hard, record.soft, record.flipped_at = -hard, -soft, gauges.moves
    state.is_hopeful[variable] = was_hopeful
    note_hope(state, variable)
    walk.values[variable] ^= 1
    paid = state.problem.costs[variable] * (2 * walk.values[variable] - 1)
    walk.tally[0].cost += paid
    if paid > 0:
        add(state.paying, len(state.rows) + variable)
    elif paid < 0:
        remove(state.paying, len(state.rows) + variable)
    count_violated(state)
    gauges.debt += 6 * (last - first) + 10
    gauges.moves += 1
    log_flip(walk, variable)


@inlined
def _rescore_weight(state: Ledger, row: Any, more: float, first: int, last: int, sign: int) -> None:
    miss = max(row.low - row.sum, row.sum - row.high)
    towards = sign if row.sum < row.low else -sign
    if row.largest == 1:
        _credit_all(state, first, last, row.is_soft, more * towards)
        return
    for place in range(first, last):
        term = state.terms[place]
        _credit(
            state,
            as_int64(term.variable),
            row.is_soft,
            more * (_felt(row, miss) - _felt(row, miss - towards * term.size)),
        )
        note_hope(state, as_int64(term.variable))
    state.gauges[0].debt += last - first


@inlined
def add_weight(state: Ledger, number: int, more: float) -> None:
    """Add to the weight of the side that a row misses."""
    row = state.rows[number]
    if row.sum < row.low:
        row.under += more
    else:
        row.over += more
    state.gauges[0].debt += 2
    if not row.is_lazy:
        _rescore_weight(state, row, more, as_int64(row.first), as_int64(row.split), 1)
        _rescore_weight(state, row, more, as_int64(row.split), as_int64(row.last), -1)
