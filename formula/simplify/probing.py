"""Failed literals: if unit propagation refutes a literal, its negation holds."""

import numpy as np

from formula.index import Index, occurrence_span
from formula.propagation import Propagation, assign, begin, new_propagation, propagate
from formula.values import UNSET, Values
from sls_runtime.arrays import Flags, Ints
from sls_runtime.jit.decorators import inlined, kernel


@inlined
def _retract(index: Index, state: Propagation, kept: int) -> int:
    """Unset all but the first literals of the trail. Return the occurrences that it visits."""
    queue, visits = state.queue[0], 0
    for place in range(kept, queue.propagated):
        first, last = occurrence_span(index, state.trail[place] ^ 1)
        visits += 1 + last - first
        for entry in range(first, last):
            state.false_counts[index.occurrences[entry]] -= 1
    for place in range(kept, queue.assigned):
        state.values[state.trail[place] >> 1] = UNSET
    queue.assigned = queue.propagated = kept
    return visits


@kernel
def _probe(index: Index, state: Propagation, probes: Ints, is_implied: Flags, effort: int) -> bool:
    """Assign the negations of the probes that fail. Return False if the formula is refuted."""
    if not (begin(index, state) and propagate(index, state)):
        return False
    queue = state.queue[0]
    for literal in probes:
        if effort < 0:
            break
        # What follows from a probe that did not fail cannot fail either.
        if state.values[literal >> 1] != UNSET or is_implied[literal]:
            continue
        kept = queue.assigned
        assign(state, literal)
        holds = propagate(index, state)
        if holds:
            for place in range(kept, queue.assigned):
                is_implied[state.trail[place]] = True
        effort -= _retract(index, state, kept)
        if not holds:
            assign(state, literal ^ 1)
            if not propagate(index, state):
                return False
    return True


def probed(index: Index, binaries: Ints, effort: int) -> tuple[Values | None, Ints]:
    """Return what failed literals force, or None if they refute the formula; and its trail.

    `binaries` has a row for each clause of two literals. Only their negations imply anything.
    """
    counts = np.bincount(binaries.ravel() ^ 1)
    probes = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    state, is_implied = new_propagation(index), np.zeros(2 * index.num_variables, bool)
    holds = _probe(index, state, probes, is_implied, effort)
    return state.values if holds else None, state.trail[: state.queue[0]["assigned"]]
