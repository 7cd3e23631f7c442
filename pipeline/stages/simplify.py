"""The `simplify` stage."""

import numpy as np

from formula.arrays import UNSET
from formula.index import index_of
from formula.propagation import forced_values
from pipeline.state import Record, State


def simplify(state: State) -> Record:
    """Propagate the hard unit clauses. Local search may otherwise leave one false for ever."""
    index = index_of(state.remaining)
    if not (np.diff(index.starts) == 1).any():
        return {"fixed_variables": 0}
    forced = forced_values(index)
    if forced is None:
        state.refute("unit propagation derives an empty clause")
        return {}
    state.fix(forced)
    if not state.formula.num_clauses:
        state.offer(state.start.values)
    return {"fixed_variables": int((forced != UNSET).sum())}
