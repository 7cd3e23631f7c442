import numpy as np
import pytest

import pipeline
from formula import generate
from formula.check import false_clauses
from formula.formula import Formula
from formula.index import build_index
from partition.methods.cells import communities_by_cells
from partition.partition import Partition
from sls_runtime import parallel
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


def test_threads_do_not_change_the_communities(monkeypatch):
    monkeypatch.setattr(parallel, "_LEAST_ITEMS", 1)
    formula, found = pipeline.generate("community", blocks=4, variables=8000, shuffle=True), []
    for threads in (1, 3):
        with parallel.with_threads(threads):
            blocks = communities_by_cells(build_index(formula), 1, Halt())
            inside = Partition(formula, blocks, 4, "cells").inside
            false = false_clauses(formula, np.zeros(formula.num_variables, np.int8))
        found.append([each.tolist() for each in (blocks, false, *inside)])
    assert found[0] == found[1] and min(map(len, found[0])) > 8000
