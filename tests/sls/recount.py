"""Each family's incremental state, compared with a count from scratch."""

import numpy as np

from formula.formula import HARD
from sls.algorithms import spb
from sls.algorithms.ccanr import CcanrRule
from sls.algorithms.spb import SpbRule
from sls.anneal.annealing import Annealed
from sls.cover.chosen import EMPTY, FALSE, FIRST_SLOT, NEVER, Chosen
from sls.families import exact
from sls.families.breaks import Breaks
from sls.families.scores import Scores
from sls.linear.ledger import Ledger
from tests.sls.linear.twin import check_ledger


def clauses_of(index):
    return np.split(index.literals, index.starts[1:-1]) if index.num_clauses else []


def true_variables(index, values):
    """For each clause, the variables of its true literals."""
    return [
        [x >> 1 for x in clause.tolist() if values[x >> 1] != x & 1] for clause in clauses_of(index)
    ]


def check_breaks(state):
    n = state.formula.num_variables
    holders = true_variables(state.formula, state.walk.values)
    listed = state.listed[: state.list_state[0]["size"]].tolist()
    listed += state.aside[: state.list_state[0]["aside"]].tolist()
    assert len(set(listed)) == len(listed)
    assert {clause for clause, held in enumerate(holders) if not held} <= set(listed)
    words = [sum(2 * (n + v) for v in held) + (c in listed) for c, held in enumerate(holders)]
    assert state.words.tolist() == words
    own = state.breaks[n : 2 * n] - np.pad(state.borrowed, (state.formula.owned, 0))
    assert own.tolist() == [holders.count([v]) for v in range(n)]


def check_false_array(false, holders):
    listed = false.clauses[: false.count[0]["size"]]
    assert sorted(listed) == [clause for clause, held in enumerate(holders) if not held]
    assert false.places[listed].tolist() == list(range(len(listed)))


def check_chosen(state):
    holders, counts = true_variables(state.formula, state.walk.values), state.counts[0]
    slots = {v: slot for slot, v in enumerate(state.variables.tolist()) if v != EMPTY}
    is_chosen = (state.walk.values != state.cover.literals & 1) & (state.costs != 0)
    assert sorted(slots) == np.flatnonzero(is_chosen).tolist()
    assert counts["slots"] - counts["holes"] - FIRST_SLOT == len(slots)
    holders = [
        h if w == HARD else [0, 0] for h, w in zip(holders, state.formula.weights, strict=True)
    ]
    check_false_array(state.false, holders)
    losses = dict.fromkeys(slots.values(), 0)
    for record, held in zip(state.clauses, holders, strict=True):
        if len(held) == 1 and held[0] in slots:
            assert record["owner"] == slots[held[0]]
            losses[record["owner"]] += record["weight"]
        else:
            assert record["owner"] < FALSE if held else record["owner"] == FALSE
    for slot, loss in losses.items():
        is_tabu = slot in (counts["last_slot"], counts["slot_before"])
        assert state.losses[slot] == loss + NEVER * is_tabu


def check_exact(state):
    holders = true_variables(state.formula, state.walk.values)
    assert (state.words & exact.COUNT).tolist() == [len(held) for held in holders]
    if state.switches[0]["cache"] != exact.UNCACHED:
        breaks = np.zeros(state.formula.num_variables, int)
        for clause, held in enumerate(holders):
            if len(held) == 1:
                breaks[held] += state.penalties[clause]
                assert [state.words[clause] >> 32] == held
        assert state.breaks.tolist() == breaks.tolist()
    if state.switches[0]["select"] < exact.DFS:
        check_false_array(state.false, holders)
        return
    queue, end = [], len(holders)
    while (following := state.queue.later[queue[-1] if queue else end]) != end:
        queue.append(following)
    assert sorted(queue) == [clause for clause, held in enumerate(holders) if not held]


def check_scores(state, rule=None):
    n = state.formula.num_variables
    holders = true_variables(state.formula, state.walk.values)
    assert state.words.tolist() == [sum(n + v for v in held) for held in holders]
    check_false_array(state.false, holders)
    if state.false_hard is not None and state.prices is not None:
        is_soft = (state.prices != HARD).tolist()
        check_false_array(state.false_hard, [h or s for h, s in zip(holders, is_soft, strict=True)])
    scores, makes, breaks = np.zeros(n), np.zeros(n), np.zeros(n)
    for clause, held, weight in zip(clauses_of(state.formula), holders, state.weights, strict=True):
        if len(held) <= 1:
            variables = held or clause >> 1
            scores[variables] += -weight if held else weight
            (breaks if held else makes)[variables] += 1
    rounding = 1e-9 * np.abs(state.weights).max(initial=0) * (state.weights.dtype == float)
    assert np.abs(state.scores - scores).max(initial=0) <= rounding
    assert state.makes is None or np.array_equal(state.makes, makes)
    assert state.breaks is None or np.array_equal(state.breaks, breaks)
    if state.heavy is not None:
        heavy = state.heavy[: state.counters[0]["heavy"]]
        assert sorted(heavy) == np.flatnonzero(state.weights > 1).tolist()
    if (candidates := state.candidates) is not None:
        owned, listed = state.formula.owned, candidates.variables[: candidates.count[0]["size"]]
        assert sorted(listed) == np.flatnonzero(candidates.is_listed[:owned]).tolist()
        if (
            not candidates.only_crossing
            and state.weights.dtype != float
            and (state.weights >= 0).all()
        ):
            gains, excused = state.scores[:owned], set()
            if isinstance(rule, SpbRule):
                gains = np.array([spb._gain(state, rule, variable) for variable in range(owned)])
            elif isinstance(rule, CcanrRule):
                excused = {rule.memory[0]["held_back"]}
            assert set(np.flatnonzero(gains > 0)) <= set(listed) | excused


def check_state(searcher):
    state = searcher.setup.state
    if isinstance(state, Scores):
        check_scores(state, searcher.setup.rule)
    elif isinstance(state, Ledger):
        check_ledger(state)
    elif isinstance(state, Annealed):
        assert not state.crossing.marks.any()
    else:
        {Breaks: check_breaks, exact.Exact: check_exact, Chosen: check_chosen}[type(state)](state)
