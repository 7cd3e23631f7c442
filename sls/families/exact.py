"""Break counts with an exact set of false clauses: the design space of Balint et al. (2014).

Three ways to know a break count, and six ways to choose a false clause. All are switches of one
kernel, which the branch predictor learns, so that a comparison between them is a fair one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import sls.families.false_clauses as false_set
from formula.index import Index, clause_span, occurrence_span
from sls.core.draws import draw, happens
from sls.core.walk import Walk, is_true, log_flip, note_cost
from sls.families.false_clauses import FalseClauses, FalseQueue, sentinel
from sls_runtime.arrays import Floats, Ints, Scalars, integers, scalars
from sls_runtime.jit.decorators import inlined, kernel, named_after

CACHES = ("xor", "plain", "none")
XOR, PLAIN, UNCACHED = range(3)
# The first three keep the false clauses in an array, the others in a queue.
SELECTIONS = ("rs", "pbfs", "pbfs-break", "dfs", "bfs", "ubfs")
RANDOM, PSEUDO_BFS, PSEUDO_BFS_BREAK_FIRST, DFS, BFS, UNFAIR_BFS = range(6)

COUNT = 2**32 - 1  # the low half of a word
_SWITCHES = integers("cache", "select")


class Exact(NamedTuple):
    formula: Index
    walk: Walk
    # int64, by clause. The low half counts the true literals. The high half is the XOR of their
    # variables, or with PLAIN the only one, found by a scan when the count falls to 1.
    words: Ints
    breaks: Ints  # int32, by variable, unless UNCACHED
    penalties: Ints  # int8, by clause: what it adds to a break count
    false: FalseClauses
    queue: FalseQueue
    touched: Ints  # int32, scratch for one flip
    cumulative: Floats  # scratch for one pick
    switches: Scalars


def new_exact(index: Index, walk: Walk, cache: str, select: str) -> Exact:
    policy = SELECTIONS.index(select)
    return Exact(
        index,
        walk,
        words=np.empty(index.num_clauses, np.int64),
        breaks=np.empty(index.num_variables, np.int32),
        penalties=np.ones(index.num_clauses, np.int8),
        false=false_set.new_false_clauses(index.num_clauses * (policy < DFS)),
        queue=false_set.new_false_queue(index.num_clauses * (policy >= DFS)),
        touched=np.empty(2 * index.most_occurrences + 1, np.int32),
        cumulative=np.empty(index.longest, np.float64),
        switches=scalars(_SWITCHES, cache=CACHES.index(cache), select=policy),
    )


@inlined
def _falsify(state: Exact, clause: int) -> None:
    state.walk.tally[0].cost += 1
    if state.switches[0].select < DFS:
        false_set.add(state.false, clause)
    else:
        false_set.enqueue(state.queue, clause)


@inlined
def _satisfy(state: Exact, clause: int) -> None:
    state.walk.tally[0].cost -= 1
    if state.switches[0].select < DFS:
        false_set.remove(state.false, clause)
    else:
        false_set.dequeue(state.queue, clause)


@kernel
def recount(state: Exact) -> None:
    formula, queue = state.formula, state.queue
    state.walk.tally[0].cost = state.false.count[0].size = 0
    queue.later[sentinel(queue)] = queue.earlier[sentinel(queue)] = sentinel(queue)
    for variable in range(formula.num_variables):
        state.breaks[variable] = 0
    for clause in range(formula.num_clauses):
        word = 0
        first, last = clause_span(formula, clause)
        for place in range(first, last):
            literal = formula.literals[place]
            if is_true(state.walk.values, literal):
                word = (word ^ (literal >> 1 << 32)) + 1
        state.words[clause] = word
        if word & COUNT == 1:
            state.breaks[word >> 32] += state.penalties[clause]
        elif word & COUNT == 0:
            _falsify(state, clause)


@inlined
def _update_words(state: Exact, literal: int, tag: int, change: int, count: int) -> int:
    """Collect, without a branch, the clauses whose true literals were or are at most one."""
    most = 2 if change > 0 else 1
    first, last = occurrence_span(state.formula, literal)
    for place in range(first, last):
        clause = state.formula.occurrences[place]
        word = state.words[clause] = (state.words[clause] ^ tag) + change
        state.touched[count] = clause
        count += word & COUNT <= most
    return count


@inlined
def _gain(state: Exact, variable: int, tag: int, first: int, last: int) -> None:
    cache = state.switches[0].cache
    for place in range(first, last):
        clause = state.touched[place]
        word = state.words[clause]
        if word & COUNT == 1:
            _satisfy(state, clause)
            if cache != UNCACHED:
                state.breaks[variable] += state.penalties[clause]
                state.words[clause] = variable << 32 | 1
        elif cache != UNCACHED:
            state.breaks[(word ^ tag) >> 32] -= state.penalties[clause]


@inlined
def _lose(state: Exact, variable: int, first: int, last: int) -> None:
    cache, formula = state.switches[0].cache, state.formula
    for place in range(first, last):
        clause = state.touched[place]
        if state.words[clause] & COUNT == 0:
            _falsify(state, clause)
            if cache != UNCACHED:
                state.breaks[variable] -= state.penalties[clause]
        elif cache != UNCACHED:
            if cache == PLAIN:
                holder = clause_span(formula, clause)[0]
                while not is_true(state.walk.values, formula.literals[holder]):
                    holder += 1
                state.words[clause] = formula.literals[holder] >> 1 << 32 | 1
            state.breaks[state.words[clause] >> 32] += state.penalties[clause]


@inlined
def _flip(state: Exact, literal: int) -> None:
    variable = literal >> 1
    tag = variable << 32 if state.switches[0].cache == XOR else 0
    state.walk.values[variable] ^= 1
    raised = _update_words(state, literal, tag, 1, 0)
    count = _update_words(state, literal ^ 1, tag, -1, raised)
    breaks_first = state.switches[0].select == PSEUDO_BFS_BREAK_FIRST
    if breaks_first:
        _lose(state, variable, raised, count)
    _gain(state, variable, tag, 0, raised)
    if not breaks_first:
        _lose(state, variable, raised, count)


@inlined
def _select(state: Exact) -> int:
    policy, walk, queue = state.switches[0].select, state.walk, state.queue
    tally = walk.tally[0]
    if policy < DFS:
        place = draw(walk, tally.cost) if policy == RANDOM else tally.flips % tally.cost
        return state.false.clauses[place]  # type: ignore[no-any-return]
    if policy == UNFAIR_BFS and happens(walk, 0.5):
        head = queue.later[sentinel(queue)]
        false_set.dequeue(queue, head)
        false_set.enqueue(queue, head)
    return (queue.earlier if policy == DFS else queue.later)[sentinel(queue)]  # type: ignore[no-any-return]


def exact_search(rule_function: Callable[[Exact, Any, int], int]) -> Callable[..., None]:
    """Compile a pick, (state, rule, clause) -> literal, into the loop, and return the kernel."""
    pick = inlined(rule_function)

    def search(state: Exact, rule: Any, words: Ints) -> None:
        walk = state.walk
        tally = walk.tally[0]
        for word in words:
            if not tally.cost:
                break
            tally.random_word = word
            literal = pick(state, rule, _select(state))
            _flip(state, literal)
            log_flip(walk, literal >> 1)
            note_cost(walk)
            tally.steps += 1

    return kernel(named_after(rule_function, search))
