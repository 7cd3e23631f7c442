"""Changing the weights of clauses, with the scores kept current."""

from typing import Any

from formula.index import clause_span
from sls.families.false_clauses import size_of
from sls.families.scores import Scores, raise_score
from sls_runtime.jit.decorators import inlined


@inlined
def add_to_false(state: Scores, clause: int, amount: Any) -> None:
    state.weights[clause] += amount
    first, last = clause_span(state.formula, clause)
    for place in range(first, last):
        raise_score(state, state.formula.literals[place] >> 1, amount)


@inlined
def take_from_satisfied(state: Scores, clause: int, amount: Any) -> None:
    state.weights[clause] -= amount
    holder = state.words[clause] - state.formula.num_variables
    if holder < state.formula.num_variables:
        raise_score(state, holder, amount)


@inlined
def raise_false_clauses(state: Any) -> None:
    """Add 1 to the weight of every false clause."""
    counters = state.counters[0]
    for place in range(size_of(state.false)):
        clause = state.false.clauses[place]
        if state.weights[clause] == 1:
            state.heavy[counters.heavy] = clause
            counters.heavy += 1
        add_to_false(state, clause, 1)


@inlined
def lower_heavy_clauses(state: Any, false_ones_too: bool) -> None:
    """Take 1 from every satisfied clause that weighs more than 1."""
    counters, kept = state.counters[0], 0
    for place in range(counters.heavy):
        clause = state.heavy[place]
        if state.words[clause]:
            take_from_satisfied(state, clause, 1)
        elif false_ones_too:
            state.weights[clause] -= 1
            first, last = clause_span(state.formula, clause)
            for literal in range(first, last):
                state.scores[state.formula.literals[literal] >> 1] -= 1
        state.heavy[kept] = clause
        kept += state.weights[clause] > 1
    counters.heavy = kept
