"""CCAnr (Cai, Luo and Su 2015): descent by configuration checking, on weighted clauses.

A variable may not be flipped back until a neighbour has been flipped. A greedy flip leaves a
negative score, and raising the weights frees everyone. So the rule can only ever hold back one
variable, that of the last flip at a local minimum, and needs no flag for each.
"""

from typing import Any, NamedTuple

from formula.index import Index, clause_span, variable_span
from sls.core.walk import Setup, Walk
from sls.families.false_clauses import size_of
from sls.families.scores import Scores, fresh_start, new_scores, raise_score, rescore, unit_weights
from sls.families.stepping import IDLE, any_false_clause, best_candidate, shortlist, stepwise
from sls.families.weighting import add_to_false
from sls_runtime.arrays import Scalars, integers, scalars
from sls_runtime.jit.decorators import inlined

_ROUND_STEPS = 100_000
_MEMORY = integers("held_back", "total_weight")


class CcanrRule(NamedTuple):
    threshold: int  # the mean weight at which all are smoothed
    kept: float  # the share of its own weight that a clause then keeps
    aspires: bool
    takes_oldest: bool
    memory: Scalars


@inlined
def _are_neighbours(formula: Index, variable: int, other: int) -> bool:
    begin, end = variable_span(formula, variable)
    for entry in range(begin, end):
        first, last = clause_span(formula, formula.occurrences[entry])
        for place in range(first, last):
            if formula.literals[place] >> 1 == other:
                return True
    return False


@inlined
def _update_weights(state: Scores, rule: CcanrRule) -> None:
    memory, clauses = rule.memory[0], state.formula.num_clauses
    for entry in range(size_of(state.false)):
        add_to_false(state, state.false.clauses[entry], 1)
    memory.total_weight += size_of(state.false)
    if memory.total_weight // clauses > rule.threshold:
        memory.total_weight, base = 0, max(1, round((1 - rule.kept) * rule.threshold))
        for clause in range(clauses):
            state.weights[clause] = int(rule.kept * state.weights[clause]) + base
            memory.total_weight += state.weights[clause]
        rescore(state)


@inlined
def _escape(state: Any, rule: CcanrRule) -> int:
    """Of a random false clause, take the oldest variable, or that in the most false clauses."""
    first, last = clause_span(state.formula, any_false_clause(state))
    best = state.formula.literals[first] >> 1
    for place in range(first + 1, last):
        variable = state.formula.literals[place] >> 1
        lead = 0 if rule.takes_oldest else state.makes[variable] - state.makes[best]
        is_older = state.flipped_at[variable] < state.flipped_at[best]
        best = variable if (lead > 0) | ((lead == 0) & is_older) else best
    return best  # type: ignore[no-any-return]


def _pick(state: Scores, rule: CcanrRule) -> int:
    memory, count = rule.memory[0], shortlist(state)
    held_back = memory.held_back
    if count:
        best = best_candidate(state, count)
        if held_back != IDLE and (
            best == held_back or _are_neighbours(state.formula, best, held_back)
        ):
            raise_score(state, held_back, 0)
            memory.held_back = IDLE
        return best
    mean = memory.total_weight // state.formula.num_clauses
    if rule.aspires and held_back != IDLE and state.scores[held_back] > mean:
        memory.held_back = IDLE
        return int(held_back)
    _update_weights(state, rule)
    memory.held_back = _escape(state, rule)
    return int(memory.held_back)


def _hold_back(state: Any, rule: CcanrRule, variable: int) -> None:
    """The weights may have made the escaping variable a candidate just before its flip."""
    candidates = state.candidates
    if variable == rule.memory[0].held_back and candidates.is_listed[variable]:
        count, place = candidates.count[0], 0
        while candidates.variables[place] != variable:
            place += 1
        count.size -= 1
        candidates.variables[place] = candidates.variables[count.size]
        candidates.is_listed[variable] = False


_search = stepwise(_pick, _hold_back)


def ccanr(
    index: Index, walk: Walk, threshold: int, kept: float, aspiration: str, escape: str
) -> Setup:
    state = new_scores(index, walk, unit_weights(index), lists="improving", counts=("makes",))
    memory = scalars(_MEMORY, held_back=IDLE, total_weight=index.num_clauses)
    rule = CcanrRule(threshold, kept, aspiration == "yes", escape == "oldest", memory)
    recount = fresh_start(state, memory)
    return Setup(state, rule, recount, _search, init="propagate", round_steps=_ROUND_STEPS)
