import copy
import itertools
import math
import random
import sys
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pysat.examples import hitman, optux
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF, WCNFPlus

from formula.encoding.encoder import Encoder
from pipeline import Formula, InputError, MaxSAT, UsageError
from pipeline.api import maxsat, solving
from pipeline.incremental import cores
from tests.drawn import seeded, stated_constraints
from tests.pipeline.api.test_solver_exceptions import is_cut_short
from tests.support import all_assignments, grid_cover, pigeons, stated_cost, weighted_cost


@pytest.fixture
def no_short_calls(monkeypatch):
    monkeypatch.setattr(cores.CoreSearch, "search", lambda *_: None)


def random_clause(draw, size):
    clause = [draw.choice([v, -v]) for v in draw.choices(range(1, size + 1), k=draw.randint(1, 3))]
    is_hard = draw.random() < 0.1 * len(clause)
    return clause, None if is_hard else draw.choice([1, 1, 2, 3, 7, 40])


def random_formula(draw, size, count):
    formula = WCNF()
    for clause, weight in [
        ([size, -size], None),
        *(random_clause(draw, size) for _ in range(count)),
    ]:
        formula.append(clause, weight)
    return formula


def compare_with_rc2(seed, calls, **options):
    draw = random.Random(seed)
    formula = random_formula(draw, size := draw.choice([4, 8, 16]), draw.randrange(4 * size))
    with RC2(copy.deepcopy(formula)) as theirs, MaxSAT(formula, **options) as ours:
        for _ in range(calls):
            model, expected = ours.compute(), theirs.compute()
            if expected is None:
                assert model is ours.model is ours.cost is None
                return
            assert ours.cost == ours.lower_bound == theirs.cost and model == ours.model
            assert [*map(abs, model)] == [*map(abs, expected)]
            assert all(set(clause) & set(model) for clause in formula.hard)
            weighed = zip(formula.soft, formula.wght, strict=True)
            assert ours.cost == sum(w for clause, w in weighed if not set(clause) & set(model))
            for clause, weight in [random_clause(draw, size + 5) for _ in range(draw.randrange(5))]:
                ours.add_clause(clause, weight), theirs.add_clause(clause, weight)
                formula.append(clause, weight)


@pytest.mark.parametrize("plain_cores", [1, 8])
@pytest.mark.parametrize("solver", [None, "mgh", "cd19"])
def test_random_calls_cost_what_they_do_in_rc2(solver, plain_cores, monkeypatch):
    monkeypatch.setattr(cores, "_PLAIN_CORES", plain_cores)
    for seed in range(60):
        compare_with_rc2(seed, 12, solver=solver)


def test_hard_calls_cost_what_they_do_in_rc2(no_short_calls):
    for seed in range(4):
        compare_with_rc2(seed, 4, threads=1)


@pytest.mark.parametrize("block", [0, 1, -1])
def test_it_enumerates_as_rc2_does(block):
    for seed in range(30):
        formula = random_formula(random.Random(seed), 5, 9)
        ours, theirs = MaxSAT(formula), RC2(copy.deepcopy(formula))
        found = [ours.cost for _ in ours.enumerate(block)]
        assert found == [theirs.cost for _ in theirs.enumerate(block)]


@seeded(60)
@given(st.lists(stated_constraints(5, [None, 2, 3, Decimal("0.1")]), max_size=4))
def test_sums_and_groups_are_enumerated_by_their_true_costs(calls):
    formula = Formula.from_clauses([], 5)
    for method, arguments in calls:
        formula = getattr(formula, method)(**arguments)
    costs = {tuple(m): [stated_cost(call, m) for call in calls] for m in all_assignments(5)}
    solver = MaxSAT(formula)
    found = [(solver.cost, tuple(model)) for model in solver.enumerate()]
    assert [cost for cost, _ in found] == sorted(cost for cost, _ in found)
    assert sorted(found) == sorted((sum(c), m) for m, c in costs.items() if None not in c)


@pytest.mark.parametrize("is_hard", [False, True])
def test_pysats_constraints_and_odd_weights(is_hard, request):
    if is_hard:
        request.getfixturevalue("no_short_calls")
    formula = WCNFPlus()
    formula.extend([[v] for v in range(1, 13)], weights=[1] * 12)
    formula.append([list(range(1, 13)), 5], is_atmost=True)
    solver = MaxSAT(formula, threads=1)
    assert len(solver.compute()) == 12 and solver.cost == 7
    solver.add_clause([[*range(1, 13), 99], 7, [2] * 13])
    solver.add_clause([], 0.25), solver.add_clause([99], 10), solver.add_clause([-99], 0)
    assert solver.compute()[12:] == [99] and solver.cost == solver.lower_bound == Decimal("10.25")
    solver.add_clause([])
    assert solver.compute() is None


def test_a_timeout_leaves_a_model_and_a_bound():
    solver = MaxSAT(formula := grid_cover(40), timeout=0)
    with pytest.raises(TimeoutError):
        MaxSAT(pigeons(12), timeout=0).compute()
    solver._last = list(range(1, 1601))
    model = solver.compute()
    assert 0 <= solver.lower_bound < solver.cost == weighted_cost(formula, model)


def test_a_gap_ends_a_run_that_starts_from_the_last_model(no_short_calls, monkeypatch):
    starts, solve = [], solving.solve
    monkeypatch.setattr(
        solving, "solve", lambda *a, **k: starts.append(k["phases"]) or solve(*a, **k)
    )
    solver = MaxSAT(grid_cover(16), gap="40%", threads=1)
    first, again = solver.compute(), solver.compute()
    assert 0.6 * solver.cost <= solver.lower_bound <= solver.cost and first == again
    solver.add_clause([-max(first)])
    assert -max(first) in solver.compute() and starts == [None, first]


@pytest.mark.parametrize("name", [None, "cd19", "ergo"])
def test_memory_is_freed_without_code_that_ctrl_c_could_land_in(name, monkeypatch):
    trees, calls = [], []
    monkeypatch.setattr(cores.pycard, "itot_del", trees.append)
    solver = MaxSAT(Formula.from_clauses([[-1, -2]]).with_clauses([[1], [2]], 1), name)
    solver.compute()
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code.co_name))
    del solver
    sys.setprofile(None)
    assert trees and not calls


def test_an_exception_at_every_line_of_a_call(monkeypatch):
    monkeypatch.setattr("tests.pipeline.api.test_solver_exceptions.OUR_FILES", {cores.__file__})
    formula = Formula.from_clauses([[-1, -2], [-1, -3], [-2, -3]])
    formula = formula.with_clauses([[1], [2], [3, 3]], [2, 3, 4])
    for line in itertools.count():
        was_cut = is_cut_short((solver := MaxSAT(formula)).compute, line)
        assert solver.compute() == [-1, -2, 3] and solver.cost == 5
        if not was_cut:
            break
    assert line > 20


def test_bad_input_changes_nothing():
    with MaxSAT() as solver:
        for clause, weight in (([1, 0], None), ([1], -1), ([1], "2"), ([[1], 0.5], None)):
            with pytest.raises(InputError):
                solver.add_clause(clause, weight)
        assert solver.compute() == [] and solver.cost == 0
    with pytest.raises(UsageError, match="deleted"):
        solver.compute()
    with pytest.raises(UsageError, match="gap"):
        MaxSAT(gap=2)


def test_it_has_or_explains_every_public_member_of_rc2():
    formula = random_formula(random.Random(0), 5, 9)
    settings = "g4", True, True, False, True, 0, 3, 0
    ours, theirs = MaxSAT(formula, *settings), RC2(copy.deepcopy(formula), *settings)
    theirs.compute()
    for name in (name for name in dir(theirs) if name[0] != "_" and not hasattr(ours, name)):
        with pytest.raises(AttributeError, match="unlike RC2"):
            getattr(ours, name)
    same = ("solver", "adapt", "exhaust", "minz", "trim", "interrupted")
    assert all(getattr(ours, name) == getattr(theirs, name) for name in same)
    variables = ours.vmap
    assert ours.add_clause([-1], 4) == -1 and ours.add_clause([1, 2]) is None
    assert (
        ours.add_clause([-99], 4) == -variables.e2i[99] and variables.i2e[variables.e2i[99]] == 99
    )
    assert ours.add_clause([1, 3], 4) not in (None, *variables.i2e)
    assert ours.oracle_time() == 0 and ours.compute() and ours.oracle_time() > 0


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_pysats_optux_runs_on_it(seed, monkeypatch):
    def smallest_cores():
        with optux.OptUx(random_formula(random.Random(seed), 4, 16)) as finder:
            return [(finder.cost, core) for core in finder.enumerate()], finder.oracle_time()

    expected, _ = smallest_cores()
    for module, name in ((optux, "RC2"), (hitman, "RC2"), (hitman, "RC2Stratified")):
        monkeypatch.setattr(module, name, MaxSAT)
    found, seconds = smallest_cores()
    assert sorted(found) == sorted(expected) != [] and seconds > 0
    assert [cost for cost, _ in found] == [cost for cost, _ in expected]


def test_an_interrupt_ends_one_call_and_is_told():
    solver = MaxSAT(Formula.from_clauses([[1, 2]]).with_clauses([[-1], [-2]], [1, 2]))
    solver.interrupt()
    assert solver.compute(expect_interrupt=True) is None and solver.interrupted
    assert solver.compute() == [1, -2] and not solver.interrupted
    solver.add_clause([-1], 5), solver.interrupt()
    assert solver.compute() == [1, -2] and solver.interrupted and solver.cost == 6
    assert len([solver.interrupt() for _ in solver.enumerate()]) == 1 and solver.interrupted
    assert solver.compute() == [1, -2] and not solver.interrupted
    solver.interrupt(), solver.clear_interrupt()
    assert len(list(solver.enumerate())) == 2 and not solver.interrupted


def test_an_interrupt_is_seen_between_sums_and_loses_none(monkeypatch):
    pairs = [[v, v + 1] for v in range(1, 20, 2)]
    formula = Formula.from_clauses([]).with_clauses([[v] for v in range(1, 21)], 1)
    solver, seen, encoded = MaxSAT(formula.with_sums(pairs, at_most=1)), [], Encoder.encoded

    def interrupting(*arguments):
        seen.append(solver.interrupt())
        return encoded(*arguments)

    monkeypatch.setattr(Encoder, "encoded", interrupting)
    for count in range(1, 11):
        assert solver.compute() is None and len(seen) == count
    assert solver.compute() and solver.cost == 10


def with_sums_and_objective():
    formula = Formula.from_clauses([[1, 2, 3]]).with_objective({1: -7, 2: 0.5, -4: -2}, constant=-1)
    formula = formula.with_sums([{1: 2, 2: 3, 5: 1}], exactly=4, weights=1.5, per_unit=True)
    return formula.with_sums([[3, 4, 5]], at_most=1, weights=2).with_groups([[[4], [-1]]], 3)


@pytest.mark.parametrize("scale", [1, 1e-30, 1e30])
def test_computed_floats_get_a_true_cost_and_a_safe_bound_from_a_run(scale, request):
    draw, base = random.Random(1), with_sums_and_objective() if scale == 1 else None
    soft = [(random_clause(draw, 5)[0], -scale * math.log(draw.random())) for _ in range(30)]

    def solved():
        solver = MaxSAT(base, threads=1)
        for clause, weight in soft:
            solver.add_clause(clause, weight)
        assert solver.compute() and not solver.interrupted
        return solver

    optimum = solved().cost
    request.getfixturevalue("no_short_calls")
    solver = solved()
    assert solver.lower_bound <= optimum == solver.cost
    assert float(solver.lower_bound) == pytest.approx(float(optimum), rel=1e-9, abs=0)
    due = sum(weight for clause, weight in soft if not set(clause) & set(solver.model))
    assert base is not None or float(solver.cost) == pytest.approx(due, rel=1e-12, abs=0)


def test_whole_weights_past_64_bits_are_still_solved_exactly(monkeypatch):
    search, tries = cores.CoreSearch.search, itertools.count()
    monkeypatch.setattr(cores.CoreSearch, "search", lambda *a: search(*a) if next(tries) else None)
    solver = MaxSAT(threads=1)
    for v in (1, 2, 3):
        solver.add_clause([v], 2**62 + v), solver.add_clause([-v], 2**62 + 2)
    assert solver.compute()[::2] == [-1, 3] and not solver.interrupted
    assert solver.cost == solver.lower_bound == 3 * 2**62 + 5


@pytest.mark.parametrize("is_hard", [False, True])
def test_costs_may_be_negative(is_hard, request):
    if is_hard:
        request.getfixturevalue("no_short_calls")
    formula = Formula.from_clauses([[-1, -2]]).with_objective({1: -7, 2: -9}, constant=-1)
    solver = MaxSAT(formula, threads=1, gap="1%")
    assert solver.lower_bound <= -10 and solver.compute() == [-1, 2]
    assert solver.cost == solver.lower_bound == -10


@pytest.mark.parametrize("is_easy", [True, False])
def test_a_search_whose_cores_come_easily_is_not_handed_on(is_easy, monkeypatch):
    monkeypatch.setattr(maxsat, "_EASY_WORK", 2000)
    monkeypatch.setattr(solving, "solve", lambda *_, **__: 1 / 0)
    formula = Formula.from_clauses([[-v, -v - 1] for v in range(1, 100, 2)])
    solver = MaxSAT(formula.with_clauses([[v] for v in range(1, 101)], 1))
    if is_easy:
        assert solver.compute() and solver.cost == 50
    else:
        monkeypatch.setattr(cores, "_EASY_CONFLICTS", -1)
        with pytest.raises(ZeroDivisionError):
            solver.compute()
