import io

import numpy as np
import pytest

from formula import check, generate, index
from formula.assume import plain_contradiction, restricted
from formula.formula import Formula
from formula.io.reader import read_formula
from formula.io.writer import dimacs_chunks
from sls_runtime import parallel
from sls_runtime.errors import InputError, UsageError
from tests.support import count_false, literals_of, messy_clauses, planted, uniform


@pytest.mark.parametrize("seed", range(10))
def test_false_clauses_match_a_plain_count(seed, monkeypatch):
    monkeypatch.setattr(check, "_CLAUSES_AT_ONCE", 7)
    clauses = messy_clauses(seed, lengths=(0, 1, 2, 3))
    values = np.random.default_rng(seed).integers(2, size=12, dtype=np.int8)
    expected = [c for c, clause in enumerate(clauses) if count_false([clause], literals_of(values))]
    assert check.false_clauses(Formula.from_clauses(clauses, 12), values).tolist() == expected


@pytest.mark.parametrize("clauses", [[[1, 0]], [[1.5]], [1, 2], ["12"], [[2**40]], [[-(2**31)]]])
def test_bad_clauses_are_refused(clauses):
    with pytest.raises(InputError):
        Formula.from_clauses(clauses)


def test_formula_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        Formula.from_clauses([[1]]).literals[0] = 2


def test_restriction_drops_true_clauses_and_false_literals():
    formula = Formula.from_clauses([[1, 2], [-1, 3, 2], [-1], [3]])
    assert list(restricted(formula, np.array([1, -1, -1], np.int8))) == [[3, 2], [], [3]]


@pytest.mark.parametrize(
    ("clauses", "refuted"),
    [([[1], []], True), ([[2, 2], [1], [-2]], True), ([[1, 2, 1], [-1]], False), ([], False)],
)
def test_plain_contradictions(clauses, refuted):
    assert bool(plain_contradiction(Formula.from_clauses(clauses))) == refuted


@pytest.mark.parametrize(("variables", "k"), [(50, 3), (7, 7), (30, 5)])
def test_uniform_clauses_have_k_different_variables(variables, k):
    formula = uniform(variables, 20, k)
    assert formula.num_clauses == 20 * variables
    assert {len(set(map(abs, clause))) for clause in formula} == {k}
    assert 0.45 < (formula.literals > 0).mean() < 0.55


def test_uniform_needs_enough_variables():
    with pytest.raises(UsageError):
        uniform(2, 1, k=3)


def test_combine_follows_the_thesis_and_survives_writing():
    (first, one), (second, other) = planted(100, 4), planted(50, 10, k=5)
    made = generate.combine(
        np.random.default_rng(0), [first, second], [one, other], (0.1, 0.2), 0.1
    )
    formula = read_formula(io.BytesIO(b"".join(dimacs_chunks(made, ["a\nb"]))), strict=True)
    clauses = list(formula)
    crossing = clauses[400:-500]
    assert formula.block_sizes == (100, 50)
    assert clauses[:400] == list(first)
    assert len(crossing) == 100
    assert all(len(c) == 3 and min(map(abs, c)) <= 100 < max(map(abs, c)) for c in crossing)
    used = {abs(literal) for clause in crossing for literal in clause}
    assert (sum(v <= 100 for v in used), sum(v > 100 for v in used)) == (10, 10)
    assert count_false(clauses, literals_of([*one, *other])) == 0


@pytest.mark.parametrize("flaw", [[], [[1, 1, 2]], [[3, -3]], [[]], [list(range(1, 12))]])
def test_threads_build_the_same_index(flaw, monkeypatch):
    formula = Formula.from_clauses([*uniform(50, 9), *flaw, *uniform(50, 2, k=2)], 55)
    alone = index.build_index(formula)
    monkeypatch.setattr(parallel, "_LEAST_ITEMS", 1)
    monkeypatch.setattr(index, "_MANY_LITERALS", 1)
    with parallel.with_threads(3):
        assert all(map(np.array_equal, index.build_index(formula), alone))


def test_a_mapping_is_no_clause_of_a_group():
    with pytest.raises(InputError, match="a clause of group 1 is not an iterable of integers"):
        Formula.from_clauses([]).with_groups([[{1: -5, 2: 3}]], weights=1)


def test_one_weight_serves_all_clauses():
    formula = Formula.from_clauses([[1, 2]]).with_clauses([[-1], [-2]], weights=3)
    assert formula.weights.tolist() == [-1, 3, 3]
    with pytest.raises(InputError, match="not a weight"):
        formula.with_clauses([[1]], weights="3")
