"""Which clauses a searcher has false just now, without a pass over the formula."""

import numpy as np

from formula.index import Index
from sls.families.breaks import Breaks
from sls.families.scores import Scores
from sls.searcher import Searcher
from sls_runtime.arrays import Ints, take_rows


def _false_clauses(state: object) -> Ints | None:
    if isinstance(state, Scores):
        return state.false.clauses[: state.false.count[0]["size"]]
    if isinstance(state, Breaks):
        sizes = state.list_state[0]
        listed = np.concatenate([state.listed[: sizes["size"]], state.aside[: sizes["aside"]]])
        return listed.compress(state.words[listed] >> 1 == 0)
    return None


def false_rows(searcher: Searcher, whole: Index | None = None) -> tuple[Ints, Ints] | None:
    """Return the false clauses' zero-based variables, and where each clause starts among them.

    Return None if its family keeps no list, or if it searches fewer literals than `whole` has.
    """
    state = searcher.setup.state
    false = _false_clauses(state)
    if false is None or (whole is not None and len(state.formula.literals) != len(whole.literals)):
        return None
    literals, starts = take_rows(state.formula.literals, state.formula.starts, false)
    return searcher.outer_names(literals.astype(np.int32) >> 1), starts
