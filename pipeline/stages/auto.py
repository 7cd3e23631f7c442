"""Carrying out what the policy says.

The `auto` stage does so for the default run. `feininit`, `coupled` and `portfolio` do so through
`follow`, if no algorithm is named.
"""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

from combine.pool.kind import Role
from combine.subsolvers.cdcl.subsolver import CdclSpec
from combine.subsolvers.table import KINDS
from pipeline.engine.sequence import StageSequence
from pipeline.engine.stage import ChosenStage, StageChoice, StageReport
from pipeline.engine.state import State
from pipeline.engine.sums import reads_sums, work_on_clauses
from pipeline.policy.facts import Facts
from pipeline.policy.moves import Encode, Join, Restart, Rule, RunStage
from pipeline.policy.named_stages import chooses_for
from pipeline.policy.opening import moves
from pipeline.policy.structured_sat import SPECIALIST_SECONDS
from pipeline.policy.sums import BEFORE_SUMS
from pipeline.stages.pooled import entry_for
from pipeline.stages.table import STAGES
from sls.table import AlgorithmChoice
from sls_runtime.extras import lack_of
from sls_runtime.halt import Halt, HaltedError


def auto(state: State, has_algorithms: bool, cdcl: str | None) -> Iterator[ChosenStage]:
    """Each stage is run before the next is chosen, and the first answer ends the run."""
    if cdcl is None and lack_of("cdcl", ""):
        state.warn("python-sat is not installed, so the run searches locally and proves little")
        cdcl = "no"
    if cdcl == "no":  # an earlier `auto` may have left its solvers and specialists there
        state.pool.background.clear()
    if state.formula.has_sums:
        yield from _stages_of(state, Facts(state, has_algorithms, cdcl != "no"), BEFORE_SUMS)
    if not state.is_settled:
        yield from _stages_of(state, Facts(state, has_algorithms, cdcl != "no"))


def _stages_of(
    state: State, facts: Facts, table: Iterable[Rule] | None = None
) -> Iterator[ChosenStage]:
    """Make the moves of a table, by default the default run's, and yield the stages among them."""
    first_start, first_view, joined_on = state.start, state.view, {}
    for reason, move in moves(facts, table):
        match move:
            case Join():
                _join(state, move, reason, facts.has_start)
                joined_on[move.subsolver] = state.view
            case Restart():
                state.start = first_start.renumbered(state.view.origins_in(first_view))
            case Encode():
                state.explain(f"auto: {reason}")
                work_on_clauses(state)
            case RunStage():
                stage = STAGES[move.stage](**move.parameters)
                view = joined_on.get(move.resumes or "", state.view)
                view = view if reads_sums([stage], None) else state.encoding_of(view)
                with contextlib.nullcontext() if view is state.view else state.detour(view):
                    yield ChosenStage(stage, reason, move.is_last)


def _join(state: State, move: Join, reason: str, takes_phases: bool) -> None:
    kind = KINDS[move.subsolver]
    if state.proof and not kind.writes_proof:
        state.explain(f"auto: {kind.title} writes no DRAT proof, so it stays out")
        return
    how = "is in reserve" if move.is_reserve else "takes turns from now on"
    state.explain(f"auto: {reason}: {kind.title} {how}")
    if kind.role is Role.SPECIALIST:
        spec = kind.spec_class()(kind, SPECIALIST_SECONDS, is_named=False)
    elif kind.role is Role.COMPLETE:
        spec = CdclSpec(kind, takes_phases=takes_phases)
    else:
        spec = kind.spec_class()(kind)
    entry = entry_for(state, spec, weight=move.weight)
    state.pool.background.append(replace(entry, is_background=True, is_reserve=move.is_reserve))


def facts_without_solvers(state: State) -> Facts:
    return Facts(state, names_algorithms=False, allows_solvers=False)


def may_choose(state: State) -> bool:
    """Tell whether the user has named the running stage, and no algorithm for it.

    The rules that such a stage follows are for clauses alone.
    """
    stage = state.stage
    return stage.algorithms is None and not (stage.is_chosen or state.formula.has_sums)


def must_choose(state: State) -> bool:
    """Tell whether the running stage is to choose its algorithms."""
    return (
        may_choose(state)
        and not state.formula.has_sums
        and chooses_for(facts_without_solvers(state))
    )


def names_of(algorithms: Iterable[AlgorithmChoice]) -> str:
    return ", ".join(dict.fromkeys(each.name for each in algorithms))


def follow(state: State, table: Iterable[Rule]) -> StageReport:
    """Go through the stages that a table chooses, within the running stage's share."""
    state.pool.background.clear()  # an earlier `auto` may have left its solvers there
    sequence = StageSequence(state, within=state.stage.name)
    chosen = _announced(state, _stages_of(state, facts_without_solvers(state), table))
    with _as_whole_budget(state), contextlib.suppress(HaltedError):
        sequence.go_through_chosen(chosen)
    return {"stages": sequence.reports()}


def _announced(state: State, chosen: Iterable[ChosenStage]) -> Iterator[ChosenStage]:
    """Say each choice once. The last one gets all that is left, and the user's `stall`."""
    name, stall, said = state.stage.name, state.stage.stall, set()
    for each in chosen:
        given = each.stage.given
        algorithms = (*given.get("algorithm", ()), *given.get("unsimplified", ()))
        choice = names_of(algorithms) or str(each.stage)
        if not state.is_verbose and choice not in said:
            said.add(choice)
            state.note(f"{name}: chose {choice}")
        if each.is_last:
            limits = {"share": 1} | ({"stall": stall} if stall else {})
            yield each._replace(stage=StageChoice(each.stage.entry, {**given, **limits}))
        else:
            yield each


@contextlib.contextmanager
def _as_whole_budget(state: State) -> Iterator[None]:
    """Let the stages within the running one see only its share."""
    budget, allowance = state.budget, state.allowance()
    halt, max_steps = budget.halt, budget.max_steps
    budget.halt = Halt(allowance.deadline or halt.deadline, parent=halt)
    if max_steps is not None:
        budget.max_steps = max_steps - int((1 - allowance.share.fraction) * budget.steps_left)
    try:
        yield
    finally:
        budget.halt, budget.max_steps = halt, max_steps
