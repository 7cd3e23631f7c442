"""Each family's incremental state, compared with a count from scratch."""

import numpy as np

from sls.families.breaks import Breaks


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


CHECKS = {Breaks: check_breaks}


def check_state(searcher):
    CHECKS[type(searcher.method.state)](searcher.method.state)
