"""A ledger worked out again from the assignment and the weights, in the plainest way."""

import numpy as np
import pytest


def dense(state):
    problem = state.problem
    matrix = np.zeros((problem.num_rows, problem.num_variables), np.int64)
    for row in range(problem.num_rows):
        span = slice(*problem.starts[row : row + 2])
        matrix[row, problem.variables[span]] = problem.coefficients[span]
    return matrix


def penalties(rows, sums):
    lack, excess = np.maximum(rows["low"] - sums, 0), np.maximum(sums - rows["high"], 0)
    lack, excess = (miss + rows["surcharge"] * (miss > 0) for miss in (lack, excess))
    return rows["under"] * lack + rows["over"] * excess


def listed(items):
    return sorted(items.clauses[: items.count[0]["size"]])


def check_ledger(state):
    rows, values, matrix = state.rows, state.walk.values, dense(state)
    sums, signs = matrix @ values, 1 - 2 * values.astype(np.int64)
    assert rows["sum"].tolist() == sums.tolist()

    is_missed, is_soft = (sums < rows["low"]) | (sums > rows["high"]), rows["is_soft"] > 0
    assert listed(state.violated) == np.flatnonzero(is_missed & ~is_soft).tolist()
    is_paying = np.append(is_missed & is_soft, state.problem.costs * signs < 0)
    assert listed(state.paying) == np.flatnonzero(is_paying).tolist()

    changes = matrix * signs
    gains = (penalties(rows, sums) - penalties(rows, sums + changes.T)) * (rows["is_lazy"] == 0)
    for kind, expected in (
        ("hard", gains @ ~is_soft),
        ("soft", gains @ is_soft - state.guides * signs),
    ):
        noise = 1e-9 * np.abs(expected).max(initial=1)
        assert state.variables[kind][:-1] == pytest.approx(expected, abs=noise)

    terms, twins = state.terms, state.occurrences[state.terms["twin"]]
    owners = np.repeat(np.arange(len(rows)), rows["last"] - rows["first"])
    places = np.arange(len(terms))
    assert (twins["twin"] == places).all() and (twins["row"] == owners).all()
    assert (twins["change"] == changes[owners, terms["variable"]]).all()
    assert (terms["size"] == abs(twins["change"])).all()
    assert ((twins["change"] > 0) == (places < rows["split"][owners])).all()
    hopeful = state.hopeful[: state.gauges[0]["hopeful"]]
    assert sorted(hopeful) == np.flatnonzero(state.is_hopeful).tolist()
