import numpy as np
import pytest

from formula import generate
from formula.formula import Formula
from formula.index import build_index
from partition.methods.cells import communities_by_cells
from sls_runtime.halt import Halt
from tests.support import uniform


def found_in(formula):
    return communities_by_cells(build_index(formula), 0, Halt())


@pytest.mark.parametrize("sizes", [[5000] * 8, [30_000, 4000, 9000]])
def test_it_finds_hidden_communities(sizes):
    firsts, clauses = np.cumsum([0, *sizes]), list(uniform(sum(sizes), 0.02))
    for seed, size in enumerate(sizes):
        rows = uniform(size, 4, seed=seed).literals.reshape(-1, 3)
        clauses += (rows + np.sign(rows) * firsts[seed]).tolist()
    formula = generate.shuffled(
        np.random.default_rng(0), Formula.from_clauses(clauses, sum(sizes) + 9)
    )
    groups = found_in(formula)
    assert sorted(np.bincount(groups)) == pytest.approx(sorted(sizes), rel=0.01)


def test_it_finds_none_where_there_are_none():
    chain = [[v, v + 1] for v in range(1, 50_000)]
    for formula in (uniform(30_000, 4), Formula.from_clauses(chain), Formula.from_clauses([], 3)):
        assert found_in(formula) is None
