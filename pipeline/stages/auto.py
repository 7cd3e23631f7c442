"""The `auto` stage, which is the default run. It carries out what the policy says."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from combine.pool.kind import Role
from combine.subsolvers.cdcl.subsolver import CdclSpec
from combine.subsolvers.table import KINDS
from pipeline.engine.stage import ChosenStage
from pipeline.engine.state import State
from pipeline.policy.facts import Facts
from pipeline.policy.moves import Join, Restart, RunStage
from pipeline.policy.opening import moves
from pipeline.policy.structured_sat import SPECIALIST_SECONDS
from pipeline.stages.pooled import entry_for
from pipeline.stages.table import STAGES
from sls_runtime.extras import lack_of


def auto(state: State, has_algorithms: bool, cdcl: str | None) -> Iterator[ChosenStage]:
    """Each stage is run before the next is chosen, and the first answer ends the run."""
    if cdcl is None and lack_of("cdcl", ""):
        state.warn("python-sat is not installed, so the run searches locally and proves little")
        cdcl = "no"
    if cdcl == "no":  # an earlier `auto` may have left its solvers and specialists there
        state.pool.background.clear()
    first_start, first_view, joined_on = state.start, state.view, {}
    facts = Facts(state, has_algorithms, cdcl != "no")
    for reason, move in moves(facts):
        match move:
            case Join():
                _join(state, move, reason, facts.has_start)
                joined_on[move.subsolver] = state.view
            case Restart():
                state.start = first_start.renumbered(state.view.origins_in(first_view))
            case RunStage():
                view = joined_on.get(move.resumes or "", state.view)
                with contextlib.nullcontext() if view is state.view else state.detour(view):
                    yield ChosenStage(STAGES[move.stage](**move.parameters), reason, move.is_last)


def _join(state: State, move: Join, reason: str, takes_phases: bool) -> None:
    kind = KINDS[move.subsolver]
    if state.proof and not kind.writes_proof:
        state.explain(f"auto: {kind.title} writes no DRAT proof, so it stays out")
        return
    how = "is in reserve" if move.is_reserve else "takes turns from now on"
    state.explain(f"auto: {reason}: {kind.title} {how}")
    if kind.role is Role.SPECIALIST:
        spec = kind.spec_class()(kind, SPECIALIST_SECONDS, is_named=False)
    else:
        spec = CdclSpec(kind, takes_phases=takes_phases)
    entry = entry_for(state, spec, weight=move.weight)
    state.pool.background.append(replace(entry, is_background=True, is_reserve=move.is_reserve))
