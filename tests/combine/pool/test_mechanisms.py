"""Mechanisms that only make a run faster, so that no test of its answer would miss them."""

from array import array

import numpy as np
import pytest

import pipeline
from combine.incumbent import Candidate, Incumbent
from combine.pool.lineup import Entry, Lineup
from combine.pool.pool import Pool
from combine.pool.scheduler import Scheduler
from combine.pool.shares import by_gain
from combine.pool.subsolver import Context, Neighbourhoods, TimeSlice
from combine.subsolvers.cdcl import kissat_child
from combine.subsolvers.cdcl.subsolver import CdclSpec
from combine.subsolvers.search import Search, SearchSpec
from combine.subsolvers.table import KINDS
from combine.workers.budget import Budget
from combine.workers.executor import Executor
from combine.workers.workers import Workers
from formula.formula import HARD
from formula.maxsat import as_maxsat
from sls.searcher import Searcher
from sls.table import ALGORITHMS
from sls_runtime.child import Child
from tests.support import grid_cover, pigeons, uniform, view_of, weighted

COVER = grid_cover(12)


def spy(monkeypatch, owner, name):
    """Return a list that grows by the arguments and the result of each call of a method."""
    calls, original = [], getattr(owner, name)

    def watched(*arguments, **named):
        calls.append((arguments, original(*arguments, **named)))
        return calls[-1][1]

    monkeypatch.setattr(owner, name, watched)
    return calls


def outcomes_of(subsolver, workers, count, work):
    outcomes = []

    def give_slices(worker):
        outcomes.extend(subsolver.run_slice(TimeSlice(worker, work, True)) for _ in range(count))

    try:
        workers.run(give_slices)
    finally:
        subsolver.close()
    return outcomes


def test_a_search_of_maxsat_hands_in_its_current_assignment(monkeypatch):
    slices = spy(monkeypatch, Search, "run_slice")
    merges = spy(monkeypatch, Incumbent, "merge")
    stages = "optimise:methods=search:algorithm=walksat:work=500000"
    pipeline.solve(as_maxsat(uniform(200, 7)), stages=stages, threads=1)
    merged = {arguments[1].tobytes() for arguments, _ in merges}
    bests = {outcome.found.values.tobytes() for _, outcome in slices}
    assert (merged - bests) & {outcome.passing.tobytes() for _, outcome in slices}


def test_a_stale_search_goes_on_from_the_incumbent(monkeypatch):
    restarts = spy(monkeypatch, Searcher, "restart")
    formula = as_maxsat(uniform(200, 7))
    # The search stays in the pool while another stage finds a better model than it ever will.
    poor = "optimise:methods=search:algorithm=[walksat:noise=1]"
    stages = f"{poor}:work=100000,blockwise:rounds=1,{poor}:work=2000000"
    result = pipeline.solve(formula, stages=stages, threads=1)
    assert result.stages[1]["cost"] < result.stages[0]["cost"]
    view = view_of(formula)
    assert result.stages[1]["cost"] in [view.check(arguments[1]).cost for arguments, _ in restarts]


def test_a_later_stage_resumes_the_block_search(monkeypatch):
    taken = spy(monkeypatch, Pool, "get")
    stage = "optimise:methods=blocks:size=30:work="
    result = pipeline.solve(COVER, stages=f"{stage}2000000,{stage}1", threads=1)
    (_, first), (_, second) = taken
    assert first is second
    assert result.stages[1]["blocks"] >= result.stages[0]["blocks"] > 1


@pytest.mark.parametrize("spreads", [False, True])
def test_spreading_gives_an_idle_search_the_next_thread(spreads):
    spec = SearchSpec(KINDS["search"], ALGORITHMS["nuwls"]())
    busy, idle = (Entry(spec.build(Context(view_of(COVER), Budget(2, 1)))) for _ in range(2))
    lineup = Lineup([busy, idle], by_gain, spreads=spreads)
    busy.running, idle.charged = [TimeSlice(None, 1, True)], 1e9
    assert lineup.next_entry(True) is (idle if spreads else busy)
    idle.running.append(TimeSlice(None, 1, True))
    assert lineup.next_entry(True) is busy


def test_optimise_spreads_its_searches(monkeypatch):
    runs = spy(monkeypatch, Scheduler, "run")
    pipeline.solve(COVER, stages="optimise:methods=search:work=1", threads=1)
    (((_, _, lineup, _), _),) = runs
    busy, idle = lineup.entries
    busy.running, idle.charged = [TimeSlice(None, 1, True)], busy.charged + 1
    assert lineup.next_entry(True) is idle


def method_on_two_covers(name):
    """Return a method, workers whose model is known to be optimal in one cover, and that part."""
    size = COVER.num_variables
    moved = [[literal + (size if literal > 0 else -size) for literal in each] for each in COVER]
    view = view_of(weighted([*COVER, *moved], 2 * COVER.weights.tolist()))
    workers, kind = Workers(Budget(1, 1, True), view), KINDS[name]
    workers.incumbent.candidate = Candidate.counted(view, np.ones(2 * size, np.int8), None)
    components = workers.incumbent.components_of(view)
    solved = components.part_of[0]
    components.bounds[solved] = np.count_nonzero(COVER.weights != HARD)
    spec = kind.spec_class().as_method(kind, Neighbourhoods("partition", size // 2))
    return spec.build(Context(view, workers.budget)), workers, solved


def test_blocks_leave_a_solved_component():
    search, workers, _ = method_on_two_covers("blocks")
    blocks = [outcome.block for outcome in outcomes_of(search, workers, 16, 1e9)]
    is_in_solved = [block.min() < COVER.num_variables for block in blocks]
    assert any(is_in_solved[:8]), "the first round takes every variable"
    assert not any(is_in_solved[8:])


def test_prove_leaves_a_solved_component():
    prover, workers, solved = method_on_two_covers("prove")
    bounds = outcomes_of(prover, workers, 1, 500_000)[0].part_bounds
    assert bounds[solved] == 0 < bounds[1 - solved]


@pytest.mark.parametrize(("conflicts", "starts"), [(5, 1), (0, 2), (100_000, 2)])
def test_kissat_starts_afresh_if_no_model_comes_soon(conflicts, starts, monkeypatch):
    monkeypatch.setattr(kissat_child, "_MODEL_CONFLICTS", 5)
    loads = spy(monkeypatch, kissat_child.KissatChild, "load")
    literals = array("i", [literal for clause in pigeons(6) for literal in (*clause, 0)])
    solver = kissat_child.KissatForModels()
    solver.load(literals.tobytes(), 42, 1, None)
    answer, _, _ = solver.solve([], conflicts)
    assert len(loads) == starts
    assert answer is (False if starts == 2 else None)


def test_only_the_hard_clauses_of_maxsat_get_that_kissat(monkeypatch):
    children = spy(monkeypatch, Child, "__init__")
    for view in (view_of(COVER).hard_clauses(), view_of(pigeons(3))):
        workers = Workers(Budget(1, 1), view)
        outcomes_of(CdclSpec(KINDS["kissat"]).build(Context(view, workers.budget)), workers, 1, 1e6)
    backends = [arguments[1].partition(":")[2] for arguments, _ in children]
    assert [each for each in backends if "Kissat" in each] == ["KissatForModels", "KissatChild"]


def test_a_slice_that_overruns_draws_no_second_thread():
    spec = SearchSpec(KINDS["search"], ALGORITHMS["nuwls"]())
    slow, other = (Entry(spec.build(Context(view_of(COVER), Budget(2, 1)))) for _ in range(2))
    lineup = Lineup([slow, other], by_gain)
    slow.running, other.charged = [TimeSlice(None, 1e12, False)], 1e9
    assert lineup.next_entry(True) is slow
    slow.running[0].began -= 1e6
    assert lineup.next_entry(True) is other


def test_threads_without_a_processor_make_their_steps_on_the_others_searchers(monkeypatch):
    monkeypatch.setattr("combine.workers.workers.usable_cpus", lambda: 2)
    made = spy(monkeypatch, Executor, "searcher")
    stages = "optimise:methods=search:algorithm=swaps"
    result = pipeline.solve(grid_cover(40), stages=stages, threads=16, max_flips=20_000)
    assert len(made) <= 2 and result.steps == 16 * 20_000


def test_a_prover_is_starting_until_its_first_bound():
    view = view_of(COVER)
    prover = KINDS["prove"].spec_class()(KINDS["prove"]).build(Context(view, Budget(1, 1)))
    assert prover.is_starting
    assert outcomes_of(prover, Workers(Budget(1, 1), view), 1, 20_000)[0].bound
    assert not prover.is_starting
