"""Whether a stage sees a formula's sums or their encoding, and moving the run between the two."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from formula.assume import plain_contradiction
from formula.formula import Formula
from formula.values import UNSET
from formula.view import NEW, View, by_origin
from pipeline.engine.stage import StageChoice
from pipeline.engine.state import State
from sls.table import AlgorithmChoice
from sls_runtime.arrays import Ints, reduce_rows


def reads_sums(stages: Sequence[StageChoice], algorithms: Sequence[AlgorithmChoice] | None) -> bool:
    """Tell whether the first of these stages works on sums. `algorithms` are those of the run.

    One that only prepares for others, as a partition does, goes by the next that searches.
    """
    for stage in stages:
        entry = stage.entry
        if any(name in stage.given for name in entry.clause_parameters):
            return False
        if not entry.prepares:
            searches = entry.chooses or "algorithm" in stage.settings
            named = (stage.given.get("algorithm") or algorithms) if searches else None
            return entry.reads_sums and all(each.entry.reads_sums for each in named or ())
    return True


def work_on_sums(state: State) -> None:
    """Move the run to the normal view of the sums, unless their numbers are too large for that."""
    from formula.linear.convert import fits_rows
    from formula.linear.normal import normalised

    view = state.view.unencoded or state.view
    if view.remaining.has_sums and not view.is_normal:
        if not fits_rows(view.remaining):
            work_on_clauses(state)
            return
        view = normalised(view)
    _move(state, view)


def work_on_clauses(state: State, for_good: bool = False) -> None:
    """Move the run to the encoding of the sums. Unless it is `for_good`, it may come back."""
    if state.formula.has_sums:
        view = state.encoding_of(state.view)
        _move(state, replace(view, unencoded=None) if for_good else view)


def _move(state: State, view: View) -> None:
    if view is state.view:
        return
    before, values, blocks = state.view, state.start.values, state.blocks
    state.work_on(view)
    if values is not None and values.min(initial=0) != UNSET:
        state.start = replace(state.start, values=view.carried(values, before))
    elif values is not None:  # a reconstruction would set the variables that are left open
        original = View(view.original, view.original)
        values = view.projected(by_origin(values, original.origins_in(before), UNSET))
        state.start = replace(state.start, values=values)
    if (origins := view.origins_in(before)) is not None:
        scopes, is_new = view.formula.scopes, origins == NEW
        if blocks.given is not None:
            blocks.given = _beside_neighbours(scopes, blocks.given, is_new)
        if partition := blocks.partition:
            block_of = _beside_neighbours(scopes, partition.block_of, is_new)
            blocks.partition = replace(partition, block_of=block_of)
    if proof := plain_contradiction(view.remaining):
        state.refute(proof)


def _beside_neighbours(scopes: Formula, block_of: Ints, is_new: Ints) -> Ints:
    """A new variable joins the block of an old one in one of its clauses, if there is one."""
    variables, blocks = np.abs(scopes.literals) - 1, block_of.copy()
    least = np.repeat(reduce_rows(np.minimum, variables, scopes.starts, 0), scopes.lengths)
    is_beside = is_new[variables] & ~is_new[least]
    blocks[variables[is_beside]] = block_of[least[is_beside]]
    return blocks
