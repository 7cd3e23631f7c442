"""The search loop of the score family, and the moves that its rules share."""

from collections.abc import Callable
from typing import Any

from formula.formula import HARD
from formula.index import clause_span
from sls.core.draws import draw
from sls.core.walk import log_flip, log_move, note_cost
from sls.families.false_clauses import size_of
from sls.families.scores import Scores, move
from sls.families.weight_classes import WeightClasses, draw_by_weight
from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import inlined, kernel, named_after

IDLE = -1  # what a pick returns to flip nothing
# In a first descent most variables are candidates, and to look at all at each step is quadratic.
LONG_LIST, SAMPLES = 512, 64


def _nothing(_state: Scores, _rule: Any, _variable: int) -> None:
    pass


def stepwise(
    pick_function: Callable[[Scores, Any], int],
    after_function: Callable[[Scores, Any, int], None] = _nothing,
) -> Callable[[Scores, Any, Ints], None]:
    """Compile a pick, and what follows each step, into the loop. Return the kernel."""
    pick, after = inlined(pick_function), inlined(after_function)

    def search(state: Scores, rule: Any, words: Ints) -> None:
        walk, counters = state.walk, state.counters[0]
        tally = walk.tally[0]
        for word in words:
            if not size_of(state.false):
                break
            tally.random_word = word
            tally.steps += 1
            counters.clock += 1
            variable = pick(state, rule)
            if 0 <= variable < state.formula.owned:
                move(state, variable)
                state.flipped_at[variable] = counters.clock
                log_flip(walk, variable)
                note_cost(walk)
            after(state, rule, variable)

    search.__name__ = f"then_{after_function.__name__}"
    return kernel(named_after(pick_function, search))


@inlined
def relocate(state: Scores, variable: int) -> None:
    """Change a variable as part of a jump, which counts as no flip."""
    move(state, variable)
    log_move(state.walk, variable)
    note_cost(state.walk)


@inlined
def any_false_clause(state: Scores) -> int:
    return state.false.clauses[draw(state.walk, size_of(state.false))]  # type: ignore[no-any-return]


@inlined
def _by_weight(state: Scores, classes: WeightClasses | None) -> int:
    if classes is None:
        return any_false_clause(state)
    return draw_by_weight(classes, state.weights, state.walk)


@inlined
def weighted_false_clause(state: Scores) -> int:
    """Draw a false clause; for MaxSAT, in proportion to its weight."""
    return _by_weight(state, state.classes)


@inlined
def any_variable_of(state: Scores, clause: int) -> int:
    first, last = clause_span(state.formula, clause)
    return state.formula.literals[first + draw(state.walk, last - first)] >> 1  # type: ignore[no-any-return]


@inlined
def walk_move(state: Scores) -> int:
    return any_variable_of(state, any_false_clause(state))


@inlined
def outranks(state: Scores, variable: int, other: int) -> bool:
    """Tell whether a variable has the higher score, or the same and is older."""
    score, rival = state.scores[variable], state.scores[other]
    is_older = state.flipped_at[variable] < state.flipped_at[other]
    return (score > rival) | ((score == rival) & is_older)  # type: ignore[no-any-return]


@inlined
def _sample(state: Any) -> int:
    """Bring some improving candidates, drawn at random, to the front. Return how many."""
    candidates, count, drawn = state.candidates, state.candidates.count[0], 0
    variables = candidates.variables
    while drawn < min(SAMPLES, count.size):
        place = drawn + draw(state.walk, count.size - drawn)
        variable = variables[place]
        if state.scores[variable] > 0:
            variables[place], variables[drawn] = variables[drawn], variable
            drawn += 1
        else:
            count.size -= 1
            variables[place], candidates.is_listed[variable] = variables[count.size], False
    return drawn


@inlined
def shortlist(state: Any) -> int:
    """Return how many candidates, at the front of the list, a greedy step should choose from."""
    return _sample(state) if state.candidates.count[0].size > LONG_LIST else prune(state)


@inlined
def prune(state: Any) -> int:
    """Drop the candidates whose score is no longer positive, and return how many are left."""
    candidates, kept = state.candidates, 0
    for place in range(candidates.count[0].size):
        variable = candidates.variables[place]
        stays = state.scores[variable] > 0
        candidates.variables[kept] = variable
        candidates.is_listed[variable] = stays
        kept += stays
    candidates.count[0].size = kept
    return kept


@inlined
def best_candidate(state: Any, count: int) -> int:
    """Return the highest scoring of the pruned candidates; ties go to the oldest."""
    variables = state.candidates.variables
    best = variables[0]
    for place in range(1, count):
        best = variables[place] if outranks(state, variables[place], best) else best
    return best  # type: ignore[no-any-return]


@inlined
def penalty(state: Scores, hard: int, cost: int, hard_weight: float) -> float:
    """Return by how much the current cost exceeds another, in units of the given weights."""
    tally = state.walk.tally[0]
    return (tally.hard - hard) * hard_weight + (tally.cost - cost)  # type: ignore[no-any-return]


def hard_weight_of(state: Scores) -> float:
    return (
        float(state.weights[state.formula.weights == HARD].max(initial=0))
        if state.prices is not None
        else 0.0
    )
