"""The stages for MaxSAT alone."""

import math
from dataclasses import replace

import numpy as np

from combine.complete.attempt import bytes_to_solve
from combine.crew.start import Start
from combine.maxsat.lns import Lns, Neighbourhoods
from combine.maxsat.methods import Improve, Prove, Search
from combine.maxsat.team import Board, Method, Team
from formula.formula import HARD
from pipeline.engine.sequence import StageSequence
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State
from pipeline.engine.working import Working
from pipeline.stages.table import METHODS, STAGES
from sls_runtime.halt import Halt, HaltedError
from sls_runtime.memory import has_memory


def feasible(state: State, cdcl: str | None) -> StageReport:
    """Make a default run of its own on the hard clauses."""
    if state.has_model:
        return {}
    working, budget = state.working.remaining, state.budget
    assert working.weights is not None
    hard = replace(working.select(np.flatnonzero(working.weights == HARD)), weights=None)
    inner = State(
        Working(hard, hard),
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
    names, working = methods or METHODS, state.working
    if not has_memory(len(names) * bytes_to_solve(working.formula)):
        state.warn("there is too little memory for a SAT solver; searching locally")
        names = ("search",)
    algorithms = state.algorithms("nuwls", "spb") if "search" in names else ()
    crew, (formula, unit) = state.new_crew(algorithms), working.in_units

    def on_bound(bound: int) -> None:
        state.incumbent.lower_bound = working.unavoidable_cost + unit * bound

    board = Board(crew, formula, (state.lower_bound - working.unavoidable_cost) // unit, on_bound)
    if state.start.values is not None and state.start.values.min(initial=0) >= 0:
        board.offer(state.start.values, state.incumbent.finder)
    elif state.has_model and state.incumbent.best:  # a partial start, completed
        board.offer(state.incumbent.best.values, state.incumbent.finder)
    team: list[Method] = [Search(algorithm, state.start) for algorithm in algorithms]
    team += [method(crew) for method in (Improve, Prove) if method.name in names]
    given = state.blocks.partition.variables if state.blocks.partition else []
    shared = Neighbourhoods(crew, neighbourhoods, size, [each for each in given if len(each)])
    team += [Lns(crew, shared)] * ("lns" in names)
    for number in range(crew.threads - len(team)):  # no thread need be idle
        if algorithms:
            team.append(Search(algorithms[number % len(algorithms)], state.start))
        elif "lns" in names:
            team.append(Lns(crew, shared))
        elif "improve" in names:
            team.append(Improve(crew))
    state.start = Team(board, team, state.warn, work or math.inf).run() or state.start
    if board.refuted_by:
        state.refute("Glucose refutes the hard clauses", board.refuted_by)
    turns = [
        {"name": each.name, "work": int(each.work), "improvements": each.improvements}
        for each in team
    ]
    report = {"lower_bound": state.lower_bound, "methods": turns}
    return report | ({"neighbourhoods": shared.count} if "lns" in names else {})
