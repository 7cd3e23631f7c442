"""Filling a ledger from an assignment and the rows' weights."""

from sls.families.false_clauses import add
from sls.linear.flips import account, count_violated, gain_in, note_hope
from sls.linear.ledger import Ledger
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.integers import as_int64


@inlined
def _lay_out(state: Ledger, number: int) -> None:
    """Write a row's terms, their twins and its sum. `hopeful` holds each column's next place."""
    problem, row, values = state.problem, state.rows[number], state.walk.values
    row.sum, row.split, back = 0, row.first, as_int64(row.last)
    for place in range(row.first, row.last):
        variable, coefficient = problem.variables[place], problem.coefficients[place]
        row.sum += coefficient * values[variable]
        change = coefficient * (1 - 2 * values[variable])
        if change > 0:
            at = as_int64(row.split)
            row.split += 1
        else:
            at = back = back - 1
        twin = state.hopeful[variable]
        state.hopeful[variable] += 1
        term, occurrence = state.terms[at], state.occurrences[twin]
        term.size, term.variable, term.twin = abs(change), variable, twin
        occurrence.change, occurrence.row, occurrence.twin = change, number, at
        if term.size == row.largest:
            state.keystones[number] = twin


@inlined
def _score(state: Ledger, variable: int) -> None:
    record, value = state.variables[variable], state.walk.values[variable]
    record.hard, record.soft = 0.0, state.guides[variable] * (2 * value - 1)
    for place in range(record.lazy_end, state.variables[variable + 1].first):
        occurrence = state.occurrences[place]
        row = state.rows[occurrence.row]
        gain = gain_in(row, row.sum, occurrence.change)
        record.soft += gain * row.is_soft
        record.hard += gain * (not row.is_soft)


@kernel
def refill(state: Ledger) -> None:
    problem, tally, gauges = state.problem, state.walk.tally[0], state.gauges[0]
    tally.cost = tally.floor + problem.constant
    state.violated.count[0].size = state.paying.count[0].size = gauges.hopeful = 0
    for variable in range(problem.num_variables):
        state.hopeful[variable] = state.variables[variable].first
    for turn in range(2):
        for number in range(problem.num_rows):
            if state.rows[number].is_lazy == (turn == 0):
                _lay_out(state, number)
                account(state, number, 0, False)
    for variable in range(problem.num_variables):
        cost, value = problem.costs[variable], state.walk.values[variable]
        tally.cost += cost * value
        if cost * (2 * value - 1) > 0:
            add(state.paying, problem.num_rows + variable)
        _score(state, variable)
        state.is_hopeful[variable] = 0
        note_hope(state, variable)
    count_violated(state)
