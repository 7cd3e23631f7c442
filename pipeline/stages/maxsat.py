"""The stages for MaxSAT. Only `highs` serves SAT too."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from combine.heavy import hardened, heavy_weight
from combine.incumbent import Candidate
from combine.pool.kind import Role
from combine.pool.lineup import Entry, Lineup
from combine.pool.shares import by_cost, by_gain
from combine.pool.subsolver import Derived, Neighbourhoods, Subsolver
from combine.subsolvers.blocks.subsolver import BlockSearchSpec
from combine.subsolvers.bound.subsolver import BoundSpec
from combine.subsolvers.search import SearchSpec
from combine.subsolvers.table import KINDS, METHODS
from combine.workers.start import Start
from formula.formula import HARD
from formula.index import index_of
from formula.values import UNSET, Values
from formula.view import Keeps
from pipeline.engine.sequence import StageSequence
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State
from pipeline.stages.pooled import answer_of, entry_for, reports_of, run_lineup, searches_for
from pipeline.stages.table import STAGES
from sls.algorithms.decimation import decimated
from sls.core.descent import dear_variables, exchanged
from sls.table import AlgorithmChoice
from sls_runtime.halt import Halt, HaltedError


def feasible(state: State, cdcl: str | None) -> StageReport:
    """Apply the policy for SAT to the view of the hard clauses."""
    if state.has_model:
        return {}
    sequence = StageSequence(state, within=state.stage.name)
    with _on_hard_clauses(state), contextlib.suppress(HaltedError):
        sequence.go_through([STAGES["auto"](cdcl=cdcl)])
    incumbent, report = state.incumbent, {"stages": sequence.reports()}
    if incumbent.best and state.has_model:
        state.start = Start(state.view.projected(incumbent.best.values))
    return report | ({"found_by": incumbent.finder} if state.has_model or state.is_settled else {})


@contextlib.contextmanager
def _on_hard_clauses(state: State) -> Iterator[None]:
    """A dedicated solver's model halts the stages of this detour alone, and not the run."""
    budget, stage = state.budget, state.stage
    halt, observer = budget.halt, budget.observer
    budget.halt, budget.observer = Halt(halt.deadline, parent=halt), None
    hard = state.view.hard_clauses()
    try:
        with state.detour(hard):
            yield
    finally:
        budget.halt, budget.observer, state.stage = halt, observer, stage
        state.incumbent.begin_stage()
        state.pool.release_hard_clauses()


def improve(state: State) -> StageReport:
    return optimise(state, ("improve",))


def prove(state: State) -> StageReport:
    return optimise(state, ("prove",))


def lns(state: State, neighbourhoods: str, size: int | None) -> StageReport:
    feasible(state, None)
    if state.is_settled or not state.has_model:
        return {}
    return optimise(state, ("lns",), None, neighbourhoods, size)


def highs(state: State) -> StageReport:
    kind = KINDS["highs"]
    if state.view.is_maxsat:
        return optimise(state, (kind.name,))
    if state.proof:
        state.warn(f"{kind.title} writes no DRAT proof, so it stays out")
        return {}
    entry = entry_for(state, kind.spec_class()(kind))
    run_lineup(state, Lineup([entry], by_cost))
    return answer_of(state, [entry])


def blockwise(
    state: State, neighbourhoods: str, size: int | None, rounds: int | None, crossover: str
) -> StageReport:
    algorithms = tuple(
        each.with_default("crossover", crossover) if each.entry.anneals else each
        for each in state.algorithms("anneal")
    )
    settings = Neighbourhoods(neighbourhoods, size, state.blocks.partition, rounds)
    entry = entry_for(state, BlockSearchSpec(KINDS["blocks"], settings, algorithms))
    return run_methods(state, Lineup([entry], by_gain, splits=crossover == "yes"))


def bound(
    state: State, blocks: str | None, size: int | None, width: int, cliques: str, work: int | None
) -> StageReport:
    """To name a way or a size is to ask for new blocks, also after a partition."""
    way = blocks or (None if size else state.blocks.partition) or "grown"
    entry = entry_for(state, BoundSpec(KINDS["bound"], way, size, width, cliques == "yes"))
    return run_methods(state, Lineup([entry], by_gain), work=work)


def optimise(
    state: State,
    methods: tuple[str, ...] | None,
    work: int | None = None,
    neighbourhoods: str = "partition",
    size: int | None = None,
    solvers: float = 1.0,
) -> StageReport:
    kinds = [KINDS[name] for name in METHODS if name in (methods or METHODS)]
    has_sums = state.formula.has_sums
    if has_sums and not methods:  # the encoding may be huge, so it is only made on request
        kinds = [kind for kind in kinds if kind.reads_sums or kind.role is Role.SEARCH]
    kinds = [kind for kind in kinds if has_sums or not kind.needs_sums]
    others: list[Entry] = []
    for kind in (each for each in kinds if each.role is not Role.SEARCH):
        partition = None if has_sums and not kind.reads_sums else state.blocks.partition
        spec = kind.spec_class().as_method(kind, Neighbourhoods(neighbourhoods, size, partition))
        weight = solvers if kind.role is Role.OPTIMISER else 1.0
        weight *= 1 if has_sums else kind.weight_on_clauses
        others.append(entry_for(state, spec, weight=weight))
    # If memory is short for all the others, a search stands in.
    searches = len(others) < len(kinds) or all(entry.subsolver.is_done for entry in others)
    algorithms = state.algorithms("nuwls", "spb") if searches else ()
    heavy = None if has_sums else heavy_weight(state.view)
    entries = searches_for(state, algorithms)
    if heavy and algorithms:
        guess = SearchSpec(KINDS["search"], algorithms[0])
        entries.insert(0, entry_for(state, guess, hardened(state.view, heavy, None)))
    lineup = Lineup(entries + others, by_gain, spreads=True)
    if algorithms:
        lineup.on_derived = _Narrowing(state, lineup, algorithms)
    report = run_methods(state, lineup, algorithms, work)
    if heavy and (best := state.incumbent.best) and not state.is_settled:
        view = hardened(state.view, heavy, best.cost)
        if view.keeps is Keeps.OPTIMUM:
            state.explain(f"soft clauses of weight {heavy} or more are hard from now on")
            state.work_on(view)
    return report


class _Narrowing:
    """It puts searches on each smaller view that the bound derives."""

    def __init__(self, state: State, lineup: Lineup, algorithms: Sequence[AlgorithmChoice]) -> None:
        self._state, self._algorithms = state, algorithms
        self._searches = [entry for entry in lineup.entries if entry.role is Role.SEARCH]

    def __call__(self, _: Subsolver, derived: Derived) -> list[Entry]:
        state, view = self._state, derived.view
        assert state.incumbent.candidate
        context = state.context(view)._replace(
            start=Start(state.incumbent.candidate.values_in(view))
        )
        specs = [SearchSpec(KINDS["search"], each, follows=True) for each in self._algorithms]
        entries = [Entry(state.pool.get(spec, context)) for spec in specs]
        if derived.replaces:
            for entry in self._searches:
                state.pool.retire(entry)
            self._searches = entries
        return entries


def run_methods(
    state: State,
    lineup: Lineup,
    algorithms: Sequence[AlgorithmChoice] = (),
    work: int | None = None,
) -> StageReport:
    needs_start = any(entry.subsolver.kind.needs_start for entry in lineup.entries)
    run_lineup(state, lineup, algorithms, work, _first_candidate(state, needs_start))
    methods = [
        {
            "name": entry.subsolver.name,
            "work": int(entry.statistics.work),
            "improvements": entry.statistics.improvements,
        }
        for entry in lineup.entries
    ]
    others = [entry for entry in lineup.entries if entry.role is not Role.SEARCH]
    report = {"lower_bound": state.lower_bound, "methods": methods}
    return report | reports_of(others) | answer_of(state, lineup.entries)


def _first_candidate(state: State, is_needed: bool) -> Candidate | None:
    """Return the better of a whole start and the best model so far, or else a guess."""
    view, best, finder = state.view, state.incumbent.best, state.incumbent.finder
    starts = [] if state.start.values is None else [state.start.values]
    starts = [values for values in starts if values.min(initial=0) != UNSET]
    if best and state.has_model:
        values = view.projected(best.values)
        if values.min(initial=0) == UNSET:  # the view has variables of its own
            values = _completed(state, values)
        starts.append(values)
    candidates = [Candidate.counted(view, values, finder) for values in starts]
    if not (candidates or is_needed):
        return None
    first = min(candidates or [_first_guess(state)], key=lambda each: each.cost)
    if view.formula.has_sums:
        return first
    if first.is_model and len(dear := dear_variables(index := index_of(state.formula))):
        other = Candidate.counted(view, exchanged(index, first.values, dear), "descent")
        return other if other.cost < first.cost else first
    return first


def _first_guess(state: State) -> Candidate:
    """Give each variable the side of its hard clauses, which settles a cover in one pass.

    If that is no model, propagation does better, though it jumps all over the memory.
    """
    view, formula = state.view, state.formula
    if formula.weights is not None and state.start.values is None:
        hard = formula.literals[np.repeat(formula.weights == HARD, formula.lengths)]
        values = np.zeros(formula.num_variables, np.int8)
        values[hard[hard > 0] - 1] = 1
        if (guess := Candidate.counted(view, values, None)).is_model:
            return guess
    return Candidate.counted(view, _completed(state, state.start.values), None)


def _completed(state: State, values: Values | None) -> Values:
    """Give the unset variables values by propagation over the clauses."""
    random = np.random.default_rng(state.allowance().seed())
    return decimated(index_of(state.formula.clause_part), values, random)
