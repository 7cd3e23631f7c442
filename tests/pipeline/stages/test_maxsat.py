import signal
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from pysat.formula import WCNF

import pipeline
from formula.formula import HARD, Formula
from sls.algorithms import ALGORITHMS
from tests.sls.recount import check_state
from tests.support import (
    COMMAND,
    all_assignments,
    command,
    environment,
    literals_of,
    messy_clauses,
    searcher_for,
    unsatisfiable_core,
    write_formula,
)

WEIGHTED = [name for name, entry in ALGORITHMS.items() if entry.weighted]


def weighted(clauses, weights):
    return replace(Formula.from_clauses(clauses), weights=np.array(weights, np.int64))


def cost_of(formula, literals):
    true = set(literals)
    false = [int(w) for c, w in zip(formula, formula.weights, strict=True) if true.isdisjoint(c)]
    return None if HARD in false else sum(false)


def random_instance(seed, weights=(HARD, 0, 1, 2, 5, 9)):
    soft = messy_clauses(seed, 8, 30, lengths=(0, 1, 2, 2, 3, 3))
    drawn = np.random.default_rng(seed).choice(weights, len(soft))
    return weighted(soft, [w if len(c) > 1 else abs(w) for c, w in zip(soft, drawn, strict=True)])


def optimum(formula):
    costs = [cost_of(formula, literals) for literals in all_assignments(formula.num_variables)]
    return min((cost for cost in costs if cost is not None), default=None)


@pytest.mark.parametrize("algorithm", [*WEIGHTED, "nuwls:patience=30"])
def test_searchers_count_exactly(algorithm):
    for seed in range(4):
        clauses = messy_clauses(seed, 12, 50, lengths=(1, 2, 3)) + unsatisfiable_core()
        weights = np.random.default_rng(seed).choice([1, 3, 2**53 + 1, 2**58 + 1], len(clauses))
        weights[:5] = HARD
        formula = weighted(clauses, weights)
        searcher = searcher_for(formula, algorithm, seed)
        for _ in range(30):
            searcher.advance(17)
            check_state(searcher)
            for claimed, values in (
                (searcher.cost, searcher.walk.values),
                (searcher.best_cost, searcher.best()),
            ):
                assert (claimed if claimed < 2**64 else None) == cost_of(
                    formula, literals_of(values)
                )


@pytest.mark.parametrize(
    "stages", [None, "ateam:window=500", "cooperate:window=500:strategy=prob-norm"]
)
def test_reaches_the_optimum_of_tiny_formulas(stages):
    for seed in range(15):
        formula = random_instance(seed)
        result = pipeline.solve(formula, stages=stages, threads=2, max_flips=20_000)
        assert result.cost == optimum(formula)
        assert result.model is None or cost_of(formula, result.model) == result.cost


def test_a_sum_past_int64():
    most = 2**63 - 1
    result = pipeline.solve(weighted([[1], [-1], [2]], [most, most - 3, 2]), max_flips=1000)
    assert (result.status, result.cost, result.model) == ("SATISFIABLE", most - 3, [1, 2])


@pytest.mark.parametrize(
    ("clauses", "weights", "status", "cost"),
    [
        ([[1, 2], [-1], [2]], [HARD, 3, 4], "OPTIMUM", 0),
        ([[], [1], [-1]], [7, 2, 0], "OPTIMUM", 7),
        ([[1], [-1]], [HARD, 4], "OPTIMUM", 4),
        ([[1], [-1]], [3, 3], "SATISFIABLE", 3),
        ([[1], [-1], [2]], [HARD, HARD, 1], "UNSATISFIABLE", None),
        ([*unsatisfiable_core(), [1]], [HARD] * 8 + [1], "UNKNOWN", None),
        (unsatisfiable_core(), [HARD] * 8, "UNKNOWN", None),
    ],
)
def test_claims_only_what_is_proved(clauses, weights, status, cost):
    result = pipeline.solve(weighted(clauses, weights), max_flips=1000)
    assert (result.status, result.cost) == (status, cost)


def test_any_algorithm_minimises_a_cnf():
    clauses = [[1], [-1], [], *unsatisfiable_core()]
    for options in ({}, {"algorithm": "paws"}, {"stages": "partition:method=index,feininit,ateam"}):
        result = pipeline.solve(clauses, maxsat=True, max_flips=3000, **options)
        assert (result.status, result.cost) == ("SATISFIABLE", 3)


def test_what_cannot_honour_weights_says_so():
    for options in ({"algorithm": "probsat"}, {"stages": "feininit"}, {"workflow": "arbelaez-4"}):
        with pytest.raises(pipeline.UsageError, match="cannot honour weights"):
            pipeline.solve(random_instance(0), **options)


def test_the_weighted_team():
    record = pipeline.solve(random_instance(0), stages="ateam", max_flips=100).stages[0]
    assert {"saps", "novelty+"} <= set(record["contributions"])


def test_pysat_and_assumptions():
    formula = WCNF()
    formula.append([1, 2])
    formula.extend([[-1], [-2]], weights=[3, 5])
    assert pipeline.solve(formula, max_flips=1000).model == [1, -2]
    assert pipeline.solve(formula, max_flips=1000, assumptions=[-1]).cost == 5
    formula.wght[0] = 0.8
    with pytest.raises(pipeline.InputError, match="exactly"):
        pipeline.solve(formula)


def test_sigterm_prints_the_best_solution(tmp_path):
    formula = weighted([*unsatisfiable_core(), [1, 4]], [*range(2, 10), HARD])
    path = write_formula(tmp_path / "f.wcnf", formula)
    with subprocess.Popen(
        [*COMMAND, "run", path, "--quiet"], stdout=subprocess.PIPE, text=True, env=environment()
    ) as process:
        lines = [process.stdout.readline()]
        process.send_signal(signal.SIGTERM)
        lines += process.stdout.readlines()
    *costs, status, values = (line.split(" ", 1)[1].strip() for line in lines)
    assert (process.returncode, status) == (10, "SATISFIABLE")
    assert int(costs[-1]) == cost_of(formula, literals_of(map(int, values)))
    assert command("verify", path, "-", input="".join(lines)).returncode == 0
    assert command("verify", path, "-", input="".join(lines) + "o 0\n").returncode == 3


def test_an_optimum_on_the_command_line():
    done = command("run", "-", "--maxsat", "--quiet", input="p cnf 2 2\n1 0\n-2 0\n")
    assert (done.returncode, done.stdout) == (30, "o 0\ns OPTIMUM FOUND\nv 10\n")
