"""The stages for MaxSAT alone."""

from dataclasses import replace

import numpy as np

from combine.crew.incumbent import Claim
from combine.crew.start import Start
from combine.members.lns import Lns
from combine.turns.scheduler import Seat
from combine.turns.shares import by_gain
from formula.check import cost_of, false_clauses
from formula.formula import HARD
from formula.values import UNSET
from formula.view import View
from formula.weights import HARD_COST
from pipeline.engine.sequence import StageSequence
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State
from pipeline.stages.table import METHODS, STAGES
from pipeline.stages.turns import new_member, take_turns
from sls_runtime.halt import Halt, HaltedError


def feasible(state: State, cdcl: str | None) -> StageReport:
    """Make a default run of its own on the hard clauses."""
    if state.has_model:
        return {}
    remaining, budget = state.view.remaining, state.budget
    assert remaining.weights is not None
    hard = replace(remaining.select(np.flatnonzero(remaining.weights == HARD)), weights=None)
    inner = State(
        View(hard, hard),
        budget.with_halt(Halt(budget.halt.deadline, parent=budget.halt)),
        note=lambda text: state.note(f"feasible: {text}"),
        warn=state.warn,
        executor=state.executor,
    )
    sequence = StageSequence(inner)
    try:
        sequence.go_through([STAGES["auto"](cdcl=cdcl)])
    except HaltedError:
        budget.halt.check()
    found = inner.incumbent
    if found.refutation:
        state.refute(f"of the hard clauses, {found.refutation.reason}", found.finder)
    elif found.best and (inner.is_settled or state.incumbent.best is None):
        state.start = Start(found.best.values)
        state.offer(found.best.values, finder=found.finder)
    return {"stages": sequence.reports()} | ({"found_by": found.finder} if inner.is_settled else {})


def improve(state: State) -> StageReport:
    return optimise(state, ("improve",))


def prove(state: State) -> StageReport:
    return optimise(state, ("prove",))


def lns(state: State, neighbourhoods: str, size: int | None) -> StageReport:
    feasible(state, None)
    if state.is_settled or not state.has_model:
        return {}
    return optimise(state, ("lns",), None, neighbourhoods, size)


def optimise(
    state: State,
    methods: tuple[str, ...] | None,
    work: int | None = None,
    neighbourhoods: str = "partition",
    size: int | None = None,
) -> StageReport:
    names, view = methods or METHODS, state.view
    given = state.blocks.partition.variables if state.blocks.partition else []
    settings = {"lns": (neighbourhoods, size, [each for each in given if len(each)])}
    # With a thread to spare, the bound is worth more than a second search.
    weights = {"prove": min(state.budget.threads, 2)}
    others = [
        Seat(new_member(state, name, view, *settings.get(name, ())), weights.get(name, 1))
        for name in METHODS[1:]
        if name in names
    ]
    searches = "search" in names or all(seat.member.is_done for seat in others)
    entrants = [(each, view) for each in state.algorithms("nuwls", "spb")] if searches else []
    seats = take_turns(state, entrants, others, by_gain, work, _first_claim(state), follows=True)
    report: StageReport = {"lower_bound": state.lower_bound, "methods": []}
    for seat in seats:
        member, standing = seat.member, seat.standing
        member.close()
        report["methods"].append(
            {"name": member.name, "work": int(standing.work), "improvements": standing.improvements}
        )
        if isinstance(member, Lns):
            report["neighbourhoods"] = member.count
    return report


def _first_claim(state: State) -> Claim | None:
    """Return the better of a whole start and the best so far."""
    best, start, formula = state.incumbent.best, state.start.values, state.formula
    candidates = [] if start is None or start.min(initial=0) == UNSET else [start]
    if best and state.has_model:
        candidates.append(best.values)
    claims = []
    for values in candidates:
        cost = cost_of(formula, false := false_clauses(formula, values))
        cost = HARD_COST * len(false) if cost is None else cost
        claims.append(Claim(values, cost, state.incumbent.finder))
    return min(claims, key=lambda claim: claim.cost, default=None)
