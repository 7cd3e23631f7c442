"""Each ability in the table, tried on every subsolver that claims it."""

import math
import tempfile
from operator import attrgetter

import numpy as np
import pytest

from combine.incumbent import Candidate
from combine.pool.kind import Role
from combine.pool.lineup import Entry, Lineup
from combine.pool.pool import Pool
from combine.pool.scheduler import Scheduler
from combine.pool.shares import by_gain
from combine.pool.subsolver import Context, Neighbourhoods
from combine.subsolvers.table import KINDS
from combine.workers.budget import Budget
from combine.workers.workers import Workers
from formula.formula import HARD
from formula.maxsat import as_maxsat
from sls.table import ALGORITHMS
from tests.drawn import equation
from tests.support import (
    count_false,
    follows_by_propagation,
    grid_cover,
    is_satisfiable,
    literals_of,
    pigeons,
    planted,
    uniform,
    view_of,
    weighted,
)


def claiming(ability):
    return for_kinds(attrgetter(ability))


def for_kinds(is_wanted):
    kinds = [kind for kind in KINDS.values() if is_wanted(kind) and not kind.needs_sums]
    assert kinds
    return pytest.mark.parametrize("kind", kinds, ids=lambda kind: kind.name)


def subsolver_of(kind, view, proof=None):
    spec_class = kind.spec_class()
    if kind.role is Role.SPECIALIST:
        spec = spec_class(kind, 100, is_named=True)
    elif kind.role is Role.SEARCH:
        spec = spec_class(kind, ALGORITHMS["nuwls"](), follows=True)
    else:
        spec = spec_class.as_method(kind, Neighbourhoods("grown", 6))
    return spec.build(Context(view, Budget(1, 1), new_proof_file=proof and (lambda: proof)))


def slices(subsolver, work=math.inf, threads=1, first=None):
    workers, entry = Workers(Budget(threads, 1, True), subsolver.view), Entry(subsolver)
    workers.incumbent.candidate = first
    try:
        Scheduler(Pool(pytest.fail), pytest.fail).run(workers, Lineup([entry], by_gain), work)
    finally:
        subsolver.close()
    workers.incumbent.recount_candidate("")
    return workers.incumbent, entry


@for_kinds(lambda kind: kind.role is Role.COMPLETE)
def test_it_decides(kind):
    formula, _ = planted(80, 4.5)
    incumbent, _ = slices(subsolver_of(kind, view_of(formula)))
    assert count_false(formula, literals_of(incumbent.best.values)) == 0
    assert slices(subsolver_of(kind, view_of(pigeons(5))))[0].refutation


@claiming("writes_proof")
def test_its_proof_holds(kind):
    with tempfile.TemporaryFile() as file:
        assert (
            slices(subsolver_of(kind, view_of(pigeons(4)), file))[0].refutation.solver_proof is file
        )
        file.seek(0)
        assert follows_by_propagation(pigeons(4), file.read().decode() + "0\n")


@claiming("names_core")
def test_its_core_is_small_and_suffices(kind):
    clauses = [[-13, *clause] for clause in pigeons(3)] + [[14, 1]]
    view = view_of(clauses).assuming(np.array([-1] * 12 + [1, 1], np.int8))
    assert slices(subsolver_of(kind, view))[0].refutation.core.tolist() == [13]
    assert not is_satisfiable([*clauses, [13]], 14)


def all_false(view):
    values = np.zeros(view.formula.num_variables, np.int8)
    return Candidate(view, values, view.check(values).cost)


@claiming("repeats")
def test_it_repeats(kind):
    def outcome():
        formula = (
            pigeons(4) + equation([21, 22, 23], 1)
            if kind.role is Role.SPECIALIST
            else uniform(250, 4.6)
        )
        view = view_of(as_maxsat(formula) if kind.role.is_method else formula)
        first = all_false(view) if kind.role.is_method else None
        incumbent, entry = slices(subsolver_of(kind, view), 1_000_000, first=first)
        best = incumbent.best and incumbent.best.values.tolist()
        return best, incumbent.refutation, incumbent.lower_bound, entry.statistics.work

    assert outcome() == outcome() and outcome()[-1] > 0


@claiming("role.is_method")
def test_it_prefers_one_heavy_clause_to_two_light_ones(kind):
    view = view_of(weighted([[-1, -2], [-1, -3], [1], [2], [3]], [HARD, HARD, 5, 2, 2]))
    assert slices(subsolver_of(kind, view), 1_000_000, first=all_false(view))[0].best.cost == 4


@claiming("needs_model")
def test_it_waits_for_a_model(kind):
    view = view_of(weighted([[1, 2], [-1], [-2]], [HARD, 3, 2]))
    assert slices(subsolver_of(kind, view))[1].statistics.slices == 0


@claiming("fills_threads")
def test_every_thread_has_slices_with_it(kind):
    is_bound = kind.role is Role.BOUND
    view = view_of(grid_cover(30) if is_bound else as_maxsat(uniform(250, 6)))
    first = None if is_bound else all_false(view)
    incumbent, entry = slices(subsolver_of(kind, view), 300_000, 3, first)
    assert entry.statistics.work >= 900_000
    assert incumbent.lower_bound > 0 if is_bound else incumbent.best.cost < first.cost
