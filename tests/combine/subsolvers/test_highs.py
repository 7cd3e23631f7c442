"""HiGHS on a whole view and in `lns`. Most tests call the children's classes in this process."""

import itertools
import math
import threading

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipeline
from combine.subsolvers.highs.duals import DualFinder
from combine.subsolvers.highs.lns_child import NeighbourhoodSolver
from combine.subsolvers.highs.messages import Findings, Repair
from combine.subsolvers.highs.neighbourhoods import Chooser, held
from combine.subsolvers.highs.program import program_of
from combine.subsolvers.highs.subsolver import Highs
from combine.subsolvers.highs.whole_child import WholeSolver
from formula.check import recount
from formula.formula import Formula
from formula.linear.convert import rows_of
from sls_runtime.child import Child
from tests.drawn import formulas_with_sums, seeded
from tests.formula.linear.test_rows import assignments, cost_in

EMPTY = Formula.from_clauses([])
# Its optimum is 5, with only the third variable true.
SMALL = EMPTY.with_sums([{1: 2, 2: 3, 3: 4}], at_least=4).with_clauses(
    [[-1], [-2], [-3]], [3, 4, 5]
)


def least_cost(rows):
    costs = (cost_in(rows, values) for values in assignments(rows.num_variables))
    return min((cost for cost in costs if cost is not None), default=None)


def solved(program, start=None):
    solver = WholeSolver()
    solver.load(program, 1, start)
    return solver.advance(None, math.inf, None)


def assignment_problem(agents, jobs, seed=0):
    """Return it with a poor model. Variable `agents * job + agent` gives a job to an agent."""
    random = np.random.default_rng(seed)
    names = np.arange(1, agents * jobs + 1).reshape(jobs, agents)
    sizes, costs = random.integers(5, 25, (2, jobs, agents))
    model = np.arange(jobs)[:, None] % agents == np.arange(agents)
    formula = EMPTY.with_sums(names.tolist(), exactly=1)
    for own, size, has in zip(names.T.tolist(), sizes.T, model.T, strict=True):
        formula = formula.with_sums(
            [dict(zip(own, size.tolist(), strict=True))], at_most=size @ has
        )
    units = (-names.reshape(-1, 1)).tolist()
    return formula.with_clauses(units, costs.ravel().tolist()), model.ravel().astype(np.int8)


def market_split(variables, seed=0):
    """Return equations with a known model, which HiGHS would take very long to find."""
    random, formula = np.random.default_rng(seed), EMPTY
    model = random.integers(2, size=variables, dtype=np.int8)
    for row in random.integers(1, 100, (variables // 10, variables)):
        formula = formula.with_sums([dict(enumerate(row.tolist(), 1))], exactly=int(row @ model))
    return formula, model


@seeded(100)
@given(formulas_with_sums(has_groups=False))
def test_it_agrees_with_brute_force(formula):
    rows = rows_of(formula)
    program, best = program_of(rows), least_cost(rows)
    news = solved(program)
    assert news.is_over and news.is_infeasible == (best is None)
    if best is not None:
        assert program.safe_bound(news.bound) == best == cost_in(rows, news.values)
        assert (
            program.costs @ program.with_slacks(news.values) * program.unit == best - rows.constant
        )


@pytest.mark.parametrize("cost", [9, 3 * 10**6, 10**15])
@pytest.mark.parametrize("seed", range(8))
def test_claims_hold_with_coefficients_near_the_limit(seed, cost):
    """The coefficients differ by units, and half of the sides miss a model by one."""
    random, formula = np.random.default_rng(seed), EMPTY
    for row in (10**6 - random.integers(5, size=(2, 9))).tolist():
        formula = formula.with_sums([dict(enumerate(row, 1))], exactly=sum(row[:4]) + seed % 2)
    weights = (cost + random.integers(4, size=9)).tolist()
    rows = rows_of(formula.with_clauses([[-v] for v in range(1, 10)], weights))
    program, best = program_of(rows), least_cost(rows)
    news = solved(program)
    assert program.is_trusted and news.is_infeasible == (best is None)
    if best is not None:
        hidden = 0 if cost < 10**15 else best // 10**7
        assert best - hidden <= program.safe_bound(news.bound) <= best


@pytest.mark.parametrize(
    ("largest", "terms", "is_trusted"),
    [(10**6, 50, True), (10**6, 51, False), (10**6 + 1, 3, False)],
)
def test_beyond_the_limit_it_is_not_trusted(largest, terms, is_trusted):
    row = {v: largest - v + 1 for v in range(1, terms + 1)}
    program = program_of(rows_of(EMPTY.with_sums([row], exactly=largest)))
    assert program.is_trusted == is_trusted == bool(program.safe_bound(7.0))


def test_a_large_bound_is_lowered_by_what_the_tolerance_can_hide():
    def bound(weight):
        formula = EMPTY.with_sums([[1, 2, 3]], at_least=2)
        rows = rows_of(formula.with_clauses([[-1], [-2], [-3]], [weight, weight + 1, weight + 2]))
        return program_of(rows).safe_bound(2.0 * weight + 1) - 2 * weight - 1

    assert (bound(10**7), bound(10**10)) == (0, -300)


@pytest.mark.parametrize("is_late", [False, True])
def test_it_takes_a_model_at_the_start_or_later(is_late):
    formula, model = market_split(50)
    solver = WholeSolver()
    solver.load(program_of(rows_of(formula)), 1, None if is_late else model)
    if is_late:
        assert solver.advance(None, 20_000, None).values is None
    news = solver.advance(model if is_late else None, 2_000_000, None)
    assert news.is_over and news.values.tolist() == model.tolist()


def test_models_and_bounds_come_before_the_end():
    formula, _ = assignment_problem(8, 60)
    solver, program = WholeSolver(), program_of(rows_of(formula))
    solver.load(program, 1, None)
    news = next(
        news
        for news in (solver.advance(None, 1, None) for _ in itertools.count())
        if news.values is not None and program.safe_bound(news.bound)
    )
    assert not news.is_over and program.safe_bound(news.bound) < recount(formula, news.values).cost


def test_the_stage_optimises_and_decides():
    result = pipeline.solve(SMALL, stages="highs")
    assert (result.status, result.cost, result.found_by) == ("OPTIMUM", 5, "highs")
    seats = np.arange(1, 31 * 30 + 1).reshape(31, 30)
    formula = EMPTY.with_sums(seats.tolist(), at_least=1).with_sums(seats.T.tolist(), at_most=1)
    result = pipeline.solve(formula, stages="highs")
    assert (result.status, result.found_by) == ("UNSATISFIABLE", "highs")


def test_the_stage_hands_over_the_start():
    formula, model = market_split(50)
    formula = formula.with_clauses([[-1], [1]], [1, 2]).with_clauses([[-2, -3], [2, 3]], [1, 2])
    phases = (np.arange(1, 51) * (2 * model - 1)).tolist()
    sent, send = [], Child.send
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Child, "send", lambda *given: (sent.append(given), send(*given)))
        pipeline.solve(formula, stages="highs", phases=phases, max_flips=1000, threads=1)
    assert sent[0][-1].tolist() == model.tolist()


def test_it_is_suspended_between_slices_and_a_stop_ends_it(monkeypatch):
    stop, states, news_of = threading.Event(), [], Highs._news

    def watched(subsolver, *given):
        news = news_of(subsolver, *given)
        child = psutil.Process(subsolver._child._process.pid)
        for _ in range(1000):
            if child.status() == psutil.STATUS_STOPPED or stop.wait(0.01):
                break
        states.append((child, child.status()))
        stop.set()
        return news

    monkeypatch.setattr(Highs, "_news", watched)
    result = pipeline.solve(market_split(60)[0], stages="highs", stop=stop, timeout=500)
    assert result.status == "UNKNOWN" and states[0][1] == psutil.STATUS_STOPPED
    psutil.wait_procs([states[0][0]], 30)
    assert not states[0][0].is_running()


def answering(monkeypatch, answer):
    monkeypatch.setattr(Child, "__init__", lambda *_: None)
    for name in ("send", "pause", "resume", "close"):
        monkeypatch.setattr(Child, name, lambda *_: None)
    monkeypatch.setattr(Child, "wait", lambda *_: answer)


@pytest.mark.parametrize(
    "news",
    [
        Findings(np.int8([1, 0, 0]), 3.0, False, True, 1),
        Findings(None, 8.0, False, True, 1),
        Findings(None, 0.0, True, True, 1),
    ],
)
def test_a_false_claim_costs_a_warning(news, monkeypatch):
    answering(monkeypatch, news)
    result = pipeline.solve(SMALL, stages="highs", phases=[1, 2, -3])
    assert (result.status, result.cost) == ("SATISFIABLE", 7) and "HiGHS" in result.warnings[0]


@pytest.mark.parametrize("is_infeasible", [False, True])
def test_with_large_coefficients_only_true_models_count(is_infeasible, monkeypatch):
    answering(monkeypatch, Findings(np.int8([1, 0, 1]), 2.0, is_infeasible, True, 1))
    formula = EMPTY.with_sums([{1: 10**8, 2: 10**8 + 1, 3: 10**8 + 2}], exactly=2 * 10**8 + 1)
    result = pipeline.solve(formula.with_clauses([[-1], [-2], [-3]], [1, 1, 2]), stages="highs")
    assert result.lower_bound == 0 and result.status == "UNKNOWN" and not result.warnings


@pytest.mark.parametrize("threads", [1, 2])
def test_with_a_second_thread_its_start_outlasts_its_first_bound(threads, monkeypatch):
    answering(monkeypatch, Findings(None, 3.0, False, False, 1))
    monkeypatch.setattr("combine.workers.workers.usable_cpus", lambda: 2)
    is_starting, run_slice = [], Highs.run_slice

    def watched(subsolver, time_slice):
        outcome = run_slice(subsolver, time_slice)
        is_starting.append(subsolver.is_starting)
        return outcome

    monkeypatch.setattr(Highs, "run_slice", watched)
    pipeline.solve(SMALL, stages="highs", threads=threads, timeout=500, max_flips=10**8)
    assert is_starting[0] == (threads == 2) and not is_starting[-1]


def test_lns_recounts_a_block(monkeypatch):
    answering(monkeypatch, Repair(np.arange(3), np.int8([1, 0, 0]), 1, 0))
    assert pipeline.solve(SMALL, stages="lns", phases=[1, 2, -3]).cost == 7


@pytest.mark.parametrize(
    ("text", "said"), [("import os; os.abort()", "crashed"), ("import absent", "is not installed")]
)
def test_the_run_goes_on_without_it(text, said, monkeypatch, tmp_path):
    (tmp_path / "highspy.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    stages = "highs,lns,optimise:methods=search"
    result = pipeline.solve(SMALL, stages=stages, phases=[1, 2, -3], max_flips=10_000)
    assert result.cost == 5 and [said in each for each in result.warnings] == [True, True]


def test_local_search_leaves_it_out(monkeypatch):
    monkeypatch.setattr(Child, "__init__", lambda *_: pytest.fail("a child"))
    formula, _ = assignment_problem(5, 30)
    assert pipeline.solve(formula, workflow="local-search", max_flips=10**6, threads=1).model


@seeded(100)
@given(formulas_with_sums(has_groups=False), st.data())
def test_a_block_costs_what_the_whole_does(formula, data):
    rows = rows_of(formula)
    values = data.draw(st.sampled_from(assignments(rows.num_variables)))
    block = np.array(sorted(data.draw(st.sets(st.integers(0, len(values) - 1), min_size=1))))
    own = held(rows, values, block)
    for part in assignments(len(block)):
        values[block] = part
        assert cost_in(own, part) == cost_in(rows, values)


@pytest.mark.parametrize("way", ["partition", "grown"])
def test_neighbourhoods_lead_near_the_optimum(way):
    formula, values = assignment_problem(10, 100)
    rows, solver = rows_of(formula), NeighbourhoodSolver()
    solver.load(rows, 1, way, None, None)
    costs = [cost_in(rows, values)]
    for _ in range(5):
        repair = solver.repair(values, None)
        values[repair.block] = repair.values
        costs.append(cost_in(rows, values))
    assert costs == sorted(costs, reverse=True) and costs[-1] < 0.6 * costs[0]


@pytest.mark.parametrize(("bound", "gain", "change"), [(0, 0, 1), (None, 5, 0), (None, 0, -1)])
def test_a_size_grows_if_solved_and_shrinks_if_fruitless(bound, gain, change):
    formula, values = assignment_problem(10, 100)
    solver = NeighbourhoodSolver()
    solver.load(rows_of(formula), 1, "random", None, None)
    solver._solve = lambda _, block, *limits: (Repair(block, values[block], 1, bound), gain)
    first, second = (solver.repair(values, None) for _ in range(2))
    assert np.sign(len(second.block) - len(first.block)) == change and first.bound is None


def test_a_block_of_all_variables_proves_the_optimum():
    formula, values = assignment_problem(5, 40)
    phases = (np.arange(1, 201) * (2 * values - 1)).tolist()
    result = pipeline.solve(formula, stages="lns", phases=phases, threads=1)
    assert (result.status, result.found_by) == ("OPTIMUM", "lns")
    assert result.stages[0]["neighbourhoods"] > 1


def test_rivals_are_those_that_the_held_variables_leave_room_for():
    formula, values = assignment_problem(10, 100)
    block = Chooser(rows_of(formula), np.random.default_rng(1)).replacing(0.01, values, 500)
    assert values[block].sum() == 5 == len(set(block // 10)) and len(block) > 10


@pytest.mark.parametrize("simplex_calls", [0, 2])
def test_the_duals_find_the_variables_that_the_optimum_needs(simplex_calls, monkeypatch):
    monkeypatch.setattr("combine.subsolvers.highs.duals._SIMPLEX_CALLS", simplex_calls)
    formula, values = assignment_problem(10, 100)
    program = program_of(rows_of(formula))
    finder, chooser = DualFinder(program), Chooser(program.rows, np.random.default_rng(1))
    while not finder.is_done:
        finder.advance()
    chooser.duals = finder.duals
    block = chooser.cheapest(values, 300)
    assert len(set(block[values[block] == 0] // 10)) > 80
    assert program.rows.costs[block[values[block] == 0]].mean() < 9
