import copy
import itertools
import random
import sys
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF, WCNFPlus

from pipeline import Formula, InputError, MaxSAT, UsageError
from pipeline.api import solving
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
