"""`Solver` under each name, with sums among its clauses."""

import random

import pytest
from pysat import solvers
from pysat.formula import CNFPlus

from pipeline import Formula, Solver
from pipeline.api import incremental
from pipeline.incremental.backends import _SOLVERS
from tests.support import all_assignments, count_false, pigeons, uniform

SIZE = 8


def check_random_calls(name, seed, calls):
    """New variables keep coming, so that they meet the helpers of earlier sums."""
    draw, models, size = random.Random(seed), list(all_assignments(SIZE)), 4

    def literals(count):
        return [draw.choice([1, -1]) * draw.randint(1, size) for _ in range(count)]

    solver = Solver(name, [[size, -size]], threads=1)
    for _ in range(calls):
        size = min(size + draw.randrange(2), SIZE)
        solver.add_clause([size, -size])
        if draw.random() < 0.5:
            solver.add_clause(clause := literals(draw.choice([2, 3, 4])))
            models = [model for model in models if set(clause) & set(model)]
        else:
            terms = literals(draw.randrange(10))
            factors = [draw.randint(-2, 5) for _ in terms] if draw.random() < 0.6 else []
            pairs = list(zip(terms, factors or [1] * len(terms), strict=True))
            bound = sum(max(factor, 0) for _, factor in pairs) * 2 // 3
            solver.add_atmost(terms, bound, factors)
            models = [m for m in models if sum(f for each, f in pairs if each in m) <= bound]
        solver.set_phases(literals(draw.randrange(2)))
        assumed = literals(draw.randrange(4))
        allowed = [model[:size] for model in models if set(assumed) <= set(model)]
        holds, implied = solver.propagate(assumed)
        assert not allowed or (holds and all(set(implied) <= set(model) for model in allowed))
        assert solver.solve(assumed) is bool(allowed) and solver.nof_vars() == size
        solver.add_clause([1, -1])
        if allowed:
            assert solver.get_model() in allowed
        else:
            core = set(solver.get_core() or [])
            assert core <= set(assumed) and not any(core <= set(model) for model in models)
    if calls > 4:
        assert sorted(solver.enum_models(projection=range(1, SIZE + 1))) == sorted(models)


@pytest.mark.parametrize("name", _SOLVERS)
def test_short_calls_agree_with_brute_force(name):
    for seed in range(12):
        check_random_calls(name, seed, 10)


@pytest.mark.parametrize("name", [None, "g4", "cd19"])
def test_hard_calls_agree_with_brute_force(name, monkeypatch):
    monkeypatch.setattr(incremental, "_EASY_SLICES", 0)
    check_random_calls(name, 1, 4)


@pytest.mark.parametrize("name", ["cadical195", "g4", "m22", "mergesat3"])
def test_the_name_chooses_the_solver(name):
    formula = uniform(100, 4.0)
    with Solver(name, list(formula)) as ours, solvers.Solver(name, list(formula)) as theirs:
        assert ours.solve() and theirs.solve()
        assert ours.get_model() == theirs.get_model()
        assert ours.accum_stats()["conflicts"] == theirs.accum_stats()["conflicts"] > 0


@pytest.mark.parametrize("name", _SOLVERS)
def test_phases_budgets_and_interrupts_hold_under_every_name(name):
    wanted = [v if v % 2 else -v for v in range(1, 21)]
    solver = Solver(name, [[v, v + 1] for v in range(1, 21, 2)])
    solver.set_phases(wanted)
    assert solver.solve(range(1, 21)) and solver.solve() and solver.get_model() == wanted
    solver = Solver(name, pigeons(9))
    solver.prop_budget(100)
    assert solver.solve_limited() is None
    solver.interrupt()
    assert solver.solve() is None


@pytest.mark.parametrize(
    ("name", "timeout", "reason"),
    [
        ("kissat", None, "incremental"),
        ("lgl", None, "paused"),
        ("g4", 9, "timeout"),
        ("?", 9, "no"),
    ],
)
def test_a_solver_that_cannot_serve_is_replaced_with_a_warning(name, timeout, reason):
    with pytest.warns(RuntimeWarning, match=f"{reason}.*MiniSat"):
        solver = Solver(name, formula := uniform(20, 3), timeout=timeout)
    assert solver.solve() and not count_false(formula, solver.get_model())


def test_the_sums_of_a_formula_are_taken():
    theirs = CNFPlus(from_string="p cnf+ 12 2\n1 2 3 4 5 6 7 8 9 10 11 12 <= 1\n-1 0\n")
    ours = Formula.from_clauses([[-1]]).with_sums([range(1, 13)], at_most=1)
    for formula in (theirs, list(theirs), ours, Formula.from_clauses(theirs)):
        assert len(list(Solver(bootstrap_with=formula).enum_models())) == 12


@pytest.mark.parametrize("name", _SOLVERS)
def test_without_a_variable_only_an_empty_clause_refutes(name):
    solver = Solver(name)
    solver.interrupt()
    assert solver.solve() is None and solver.propagate() == (True, [])
    solver.clear_interrupt()
    assert solver.solve() and solver.get_model() == []
    solver.add_clause([])
    solver.interrupt()
    assert solver.solve() is False and not solver.propagate()[0]


def test_a_long_call_sees_the_sums_themselves(monkeypatch):
    """No SAT solver refutes 40 pigeons in 39 holes, but their linear program is infeasible."""
    monkeypatch.setattr(incremental, "_EASY_SLICES", 0)
    seats = [[39 * pigeon + hole for hole in range(1, 40)] for pigeon in range(40)]
    with Solver(bootstrap_with=seats, threads=1, timeout=100) as solver:
        for hole in zip(*seats, strict=True):
            solver.add_atmost(hole, 1)
        formula = solver._in_process.store.as_formula()
        assert (formula.num_clauses, formula.num_constraints) == (40, 39)
        assert solver.solve() is False
