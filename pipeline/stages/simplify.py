"""The `simplify` stage."""

from dataclasses import replace

import numpy as np

from formula.arrays import Ints
from formula.simplify.simplifier import RefutedError, Simplifier
from pipeline.stages.table import SIMPLIFYING_STEPS
from pipeline.state import Record, State


def _known_blocks(state: State) -> Ints | None:
    if state.partition:
        return state.partition.block_of
    if state.given_blocks is None and (sizes := state.formula.block_sizes):
        return np.repeat(np.arange(len(sizes)), sizes)
    return state.given_blocks


def simplify(state: State, steps: tuple[str, ...] | None, growth: int) -> Record:
    simplifier = Simplifier(state.remaining, _known_blocks(state), state.start.values)
    try:
        # The other steps keep satisfiability, but not the cost of the soft clauses.
        simplifier.run(
            () if state.is_maxsat else steps or SIMPLIFYING_STEPS, growth, state.budget.halt
        )
    except RefutedError as proof:
        state.refute(str(proof))
        return {}
    state.unsimplified = state.formula
    state.ways_back += simplifier.ways_back
    state.work_on(simplifier.formula)
    state.start = replace(state.start, values=simplifier.start)
    if not state.formula.num_clauses:
        state.offer(state.start.values)
    kinds = ("fixed", "equivalent", "eliminated")
    counts = {f"{kind}_variables": simplifier.removed[kind] for kind in kinds}
    return counts | {"clauses_left": state.formula.num_clauses}
