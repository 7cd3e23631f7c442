import math

import numpy as np
import pytest

from formula.assume import restricted
from formula.formula import Formula
from formula.index import build_index
from formula.values import UNSET
from sls.surveys.backtracking import guess_with_backtracking
from sls.surveys.decimation import Decimation, guess
from sls.surveys.messages import Surveys
from sls_runtime import parallel
from tests.support import searcher_for, uniform

RULE = Decimation(fraction=0.02, tolerance=0.005, sweeps=200)


def textbook_biases(clauses, variables):
    """Equations 26 to 32 of Braunstein, Mézard and Zecchina, iterated from surveys of a half."""
    surveys = {(a, literal): 0.5 for a, clause in enumerate(clauses) for literal in clause}
    holders = {literal: [] for v in range(1, variables + 1) for literal in (v, -v)}
    for a, literal in surveys:
        holders[literal].append(a)

    def silence(literal, without=None):
        return math.prod(1 - surveys[b, literal] for b in holders[literal] if b != without)

    def is_false(literal, without=None):
        same, opposite = silence(literal, without), silence(-literal)
        against, towards, free = (1 - opposite) * same, (1 - same) * opposite, same * opposite
        return against / (against + towards + free)

    for _ in range(60):
        for a, literal in surveys:
            surveys[a, literal] = math.prod(is_false(j, a) for j in clauses[a] if j != literal)
    return [is_false(-v) - is_false(v) for v in range(1, variables + 1)]


def biases_of(surveys, variables):
    return np.subtract(*surveys.forced(np.arange(variables)))


def converged(surveys):
    assert min(surveys.sweep() for _ in range(300)) < 1e-5
    return biases_of(surveys, 1000)


@pytest.mark.parametrize("threads", [1, 2])
def test_holding_is_fixing_until_released(threads, monkeypatch):
    monkeypatch.setattr(parallel, "_LEAST_ITEMS", 1)
    formula, random = uniform(1000, 4.15), np.random.default_rng(0)
    with parallel.with_threads(threads):
        surveys = Surveys(build_index(formula), random)
        free = converged(surveys)
        held = np.argsort(-np.abs(free))[:80]
        values = np.full(1000, UNSET, np.int8)
        values[held] = free[held] > 0
        fixed = converged(Surveys(build_index(restricted(formula, values)), random))
        assert np.abs(fixed - free)[values == UNSET].max() > 0.1

        surveys.hold(2 * held + 1 - values[held])
        holding = converged(surveys)
        assert holding[values == UNSET] == pytest.approx(fixed[values == UNSET], abs=0.002)
        assert np.abs(holding[held]).min() > 0.5  # they still receive surveys
        surveys.release(held)
        assert converged(surveys) == pytest.approx(free, abs=0.002)
        surveys.hold(2 * held + 1 - values[held])
        surveys.drop_satisfied()
        assert converged(surveys)[values == UNSET] == pytest.approx(
            holding[values == UNSET], abs=0.002
        )


def test_one_huge_clause_changes_nothing():
    plain, random = uniform(1000, 4.15), np.random.default_rng(0)
    lopsided = Formula.from_clauses([*plain, list(range(1, 1001)), list(range(1, 60))])
    found = [converged(Surveys(build_index(each), random)) for each in (plain, lopsided)]
    assert found[1] == pytest.approx(found[0], abs=0.002)


def test_the_fixed_point_is_the_papers():
    clauses = [
        *uniform(400, 3.2),
        *uniform(400, 1.5, k=4, seed=1),
        *uniform(400, 0.05, k=2, seed=2),
    ]
    surveys = Surveys(build_index(Formula.from_clauses(clauses)), np.random.default_rng(0))
    assert min(surveys.sweep() for _ in range(100)) < 1e-5
    biases = biases_of(surveys, 400)
    assert np.abs(biases).mean() > 0.1
    assert biases == pytest.approx(textbook_biases(clauses, 400), abs=0.001)


@pytest.mark.parametrize(("k", "ratio"), [(3, 4.1), (4, 9.3), (5, 19)])
def test_guesses_leave_a_sparser_formula_without_an_empty_clause(k, ratio):
    formula = uniform(3000, ratio, k)
    guessed = guess(build_index(formula), RULE, np.random.default_rng(0), lambda: False)
    free, rest = np.count_nonzero(guessed.values == UNSET), restricted(formula, guessed.values)
    assert guessed.ended == "no bias"
    assert free < 2500 and rest.num_clauses < 0.8 * ratio * free
    assert rest.lengths.min() >= 2


@pytest.mark.parametrize(
    ("formula", "stops", "ended"),
    [
        (uniform(1000, 3), False, "no bias"),
        (uniform(1000, 6), False, "no convergence"),
        (uniform(1000, 4.2), True, "stopped"),
        (Formula.from_clauses([[1], [-1, 2], [-1, -2]]), False, "contradiction"),
        (Formula.from_clauses([], 3), False, "no bias"),
    ],
)
def test_nothing_is_guessed_without_grounds(formula, stops, ended):
    guessed = guess(build_index(formula), RULE, np.random.default_rng(0), lambda: stops)
    assert guessed.ended == ended
    assert (guessed.values == UNSET).all()


def test_threads_reach_the_same_fixed_point(monkeypatch):
    monkeypatch.setattr(parallel, "_LEAST_ITEMS", 1)
    index, found = build_index(uniform(1000, 4.15)), []
    for threads, order in ((1, None), (3, np.arange(index.num_clauses)[::-1])):
        with parallel.with_threads(threads):
            surveys = Surveys(index, np.random.default_rng(0), order)
            assert min(surveys.sweep() for _ in range(200)) < 1e-5
        found.append(biases_of(surveys, 1000))
    assert found[1] == pytest.approx(found[0], abs=0.001)


def test_backtracking_releases_and_leaves_an_easy_formula():
    formula, sweeps = uniform(2000, 4.15), []
    for releases in (0, 0.6):
        random = np.random.default_rng(0)
        guessed = guess_with_backtracking(build_index(formula), releases, random, lambda: False)
        sweeps.append(guessed.sweeps)
    searcher = searcher_for(restricted(formula, guessed.values), "probsat")
    searcher.advance(10**6)
    assert (guessed.ended, searcher.cost) == ("no bias", 0) and sweeps[1] > 1.5 * sweeps[0]
