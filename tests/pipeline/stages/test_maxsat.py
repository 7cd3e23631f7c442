import itertools
import json
import signal
import subprocess
import threading
from dataclasses import replace

import numpy as np
import pytest
from pysat.formula import WCNF

import pipeline
from formula.formula import HARD
from formula.values import UNSET
from pipeline.stages import survey
from sls.surveys.decimation import Guess
from tests.support import (
    COMMAND,
    command,
    environment,
    grid_cover,
    literals_of,
    lopsided_maxsat,
    messy_clauses,
    optimum,
    pigeons,
    uniform,
    unsatisfiable_core,
    weighted,
    weighted_cost,
    write_formula,
)


def random_instance(seed, weights=(HARD, 0, 1, 2, 5, 9)):
    soft = messy_clauses(seed, 8, 30, lengths=(0, 1, 2, 2, 3, 3))
    drawn = np.random.default_rng(seed).choice(weights, len(soft))
    return weighted(soft, [w if len(c) > 1 else abs(w) for c, w in zip(soft, drawn, strict=True)])


@pytest.mark.parametrize(
    "stages", [None, "ateam:window=500", "cooperate:window=500:strategy=prob-norm"]
)
def test_reaches_the_optimum_of_tiny_formulas(stages):
    for seed in range(15):
        formula = random_instance(seed)
        result = pipeline.solve(formula, stages=stages, threads=2, max_flips=20_000)
        assert result.cost == optimum(formula)
        assert result.model is None or weighted_cost(formula, result.model) == result.cost


def test_a_sum_past_int64():
    most = 2**63 - 1
    result = pipeline.solve(weighted([[1], [-1], [2]], [most, most - 3, 2]))
    assert (result.status, result.cost, result.model) == ("OPTIMUM", most - 3, [1, 2])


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
    result = pipeline.solve(
        weighted(clauses, weights), stages="simplify:steps=units,portfolio", max_flips=1000
    )
    assert (result.status, result.cost) == (status, cost)


def test_any_algorithm_minimises_a_cnf():
    clauses = [[1], [-1], [], *unsatisfiable_core()]
    for options in (
        {"algorithm": "anneal"},
        {"algorithm": "paws"},
        {"stages": "partition:method=index,feininit,ateam"},
    ):
        result = pipeline.solve(clauses, maxsat=True, max_flips=3000, **options)
        assert (result.status, result.cost) == ("SATISFIABLE", 3)


def test_what_cannot_honour_weights_says_so():
    for options in ({"algorithm": "probsat"}, {"stages": "coupled"}, {"workflow": "arbelaez-4"}):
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
    assert str(pipeline.solve(formula, max_flips=1000).cost) == "0.8"
    formula.wght[0] = 1e-60
    with pytest.raises(pipeline.InputError, match="exactly"):
        pipeline.solve(formula)


def test_sigterm_prints_the_best_solution(tmp_path):
    formula = weighted([*unsatisfiable_core(), [1, 4]], [*range(2, 10), HARD])
    path = write_formula(tmp_path / "f.wcnf", formula)
    with subprocess.Popen(
        [*COMMAND, "run", path, "-q", "--stages=optimise:methods=[search,blocks]"],
        stdout=subprocess.PIPE,
        text=True,
        env=environment(),
    ) as process:
        lines = [process.stdout.readline()]
        process.send_signal(signal.SIGTERM)
        lines += process.stdout.readlines()
    *costs, status, values = (line.split(" ", 1)[1].strip() for line in lines)
    assert (process.returncode, status) == (10, "SATISFIABLE")
    assert int(costs[-1]) == weighted_cost(formula, literals_of(map(int, values)))
    assert command("verify", path, "-", input="".join(lines)).returncode == 0
    assert command("verify", path, "-", input="".join(lines) + "o 0\n").returncode == 3


def test_an_optimum_on_the_command_line():
    done = command("run", "-", "--maxsat", "--quiet", input="p cnf 2 2\n1 0\n-2 0\n")
    assert (done.returncode, done.stdout) == (30, "o 0\ns OPTIMUM FOUND\nv 10\n")


@pytest.mark.parametrize(
    "stages", ["auto", "prove", "lns", "lns:neighbourhoods=grown:size=3:stall=200000,prove"]
)
@pytest.mark.parametrize("threads", [1, 2])
def test_a_run_without_a_limit_ends_at_the_optimum(stages, threads):
    for seed in range(threads, 18, 4):
        formula = lopsided_maxsat(seed)
        result = pipeline.solve(formula, stages=stages, threads=threads)
        best = optimum(formula)
        assert (result.cost, result.lower_bound) == (best, best)
        assert result.status == ("UNSATISFIABLE" if best is None else "OPTIMUM")


def test_hard_clauses_that_only_a_solver_refutes():
    clauses = pigeons(6)
    formula = weighted([*clauses, [1]], [HARD] * len(clauses) + [3])
    for stages in ("auto", "feasible", "improve", "prove"):
        assert pipeline.solve(formula, stages=stages).status == "UNSATISFIABLE"


def test_local_search_starts_no_solver(monkeypatch):
    monkeypatch.setattr("sls_runtime.child.Child.__init__", lambda *_: pytest.fail("a child"))
    clauses = pigeons(6)
    formula = weighted([*clauses, [1]], [HARD] * len(clauses) + [3])
    result = pipeline.solve(formula, workflow="local-search", max_flips=10**6)
    assert "feasible" in [stage["name"] for stage in result.stages]


@pytest.mark.parametrize("threads", [1, 3])
def test_the_team_repeats(threads):
    def run():
        options = {"threads": threads, "deterministic": threads > 1, "max_flips": 500_000}
        result = pipeline.solve(uniform(120, 8), maxsat=True, stages="optimise", **options)
        # HiGHS joins later than this on clauses.
        assert all(each["work"] or each["name"] == "highs" for each in result.stages[0]["methods"])
        return result.assignment, result.flips, result.lower_bound

    assert run() == run()


def test_a_large_formula_is_searched_before_a_solver_loads_it():
    options = {"threads": 1, "max_flips": 200_000, "maxsat": True}
    result = pipeline.solve(uniform(30_000, 8), stages="optimise", **options)
    working = [method["name"] for method in result.stages[0]["methods"] if method["work"]]
    assert working == ["nuwls", "spb", "blocks", "bound"]


def test_independent_blocks_add_up_their_gains():
    parts = [lopsided_maxsat(3 * seed + 12) for seed in range(0, 48, 6)]
    formula = pipeline.Formula.from_clauses([])
    for place, part in enumerate(parts):
        shifted = [[x + 10 * place * (1 if x > 0 else -1) for x in clause] for clause in part]
        formula = formula.with_clauses(shifted, part.weights.tolist())
    formula = replace(formula.widened(80), block_sizes=(10,) * 8)
    stages = "partition,lns:size=10:stall=2000000"
    assert pipeline.solve(formula, stages=stages, threads=2).cost == sum(map(optimum, parts))


def test_a_helper_that_crashes_costs_a_warning(monkeypatch, tmp_path):
    (tmp_path / "pysat.py").write_text("import os; os.abort()")
    monkeypatch.syspath_prepend(tmp_path)
    result = pipeline.solve(uniform(60, 8), maxsat=True, stages="optimise", max_flips=10**6)
    assert result.status == "SATISFIABLE" and "crashed" in result.warnings[0]


def test_the_bound_is_shown(tmp_path):
    report = tmp_path / "r.json"
    done = command("run", "-", "--json", report, input="h 1 2 0\n3 -1 0\n2 -2 0\n")
    assert "c lower bound 2\n" in done.stdout and done.returncode == 30
    assert json.loads(report.read_text())["lower_bound"] == 2


def test_what_guesses_make_unavoidable_is_no_bound(monkeypatch):
    formula = uniform(100, 3)
    wrong = np.array([UNSET] * 100 + [0], np.int8)
    monkeypatch.setattr(survey, "guess", lambda *_: Guess(wrong, "no bias", 1))
    bounds, search = [], survey._search

    def watched(state, *arguments, **options):
        bounds.append(state.lower_bound)
        search(state, *arguments, **options)

    monkeypatch.setattr(survey, "_search", watched)
    result = pipeline.solve([*formula, [101]], maxsat=True, stages="survey:retries=0", threads=1)
    assert result.cost == 0 and bounds == [0, 0]


def test_the_optimum_of_a_block_is_no_bound():
    formula = weighted([[1, -3], [-1, 3], [3]], [5, 5, 1]).widened(4)
    options = {"phases": [-1, -2, -3, -4], "threads": 1}
    assert pipeline.solve(formula, stages="partition:method=index,lns", **options).cost == 0


def test_a_method_that_waits_for_a_model_holds_up_nobody():
    formula = weighted([[1, 2], [-1, 3], [-2], [-3], [1]], [HARD, HARD, 3, 2, 1])
    result = pipeline.solve(formula, stages="optimise:methods=[prove,lns]", threads=2)
    assert result.status == "OPTIMUM"
    assert pipeline.solve(formula, stages="optimise:methods=lns").status == "UNKNOWN"


@pytest.mark.parametrize(
    "stages",
    [
        "blockwise:size=200",
        "blockwise:size=200:algorithm=[spb,nuwls]",
        "partition:method=kahypar:blocks=4,blockwise",
        "partition:method=index,feininit,portfolio",
    ],
)
def test_blocks_find_a_good_cover(stages):
    formula = grid_cover(30)
    result = pipeline.solve(formula, stages=stages, threads=2, max_flips=400_000)
    assert weighted_cost(formula, result.model) == result.cost < 900 / 4


def test_blockwise_repeats_and_ends_after_its_rounds():
    def run():
        stages = "blockwise:size=100:rounds=2"
        result = pipeline.solve(grid_cover(30), stages=stages, threads=3, deterministic=True)
        assert result.stages[0]["round_count"] == 2 and result.stages[0]["blocks"] >= 17
        return result.assignment

    assert run() == run()


def test_a_partition_file_gives_the_blocks(tmp_path):
    (tmp_path / "blocks").write_text("0\n" * 100 + "1\n" * 300 + "2\n" * 500)
    options = {"stages": "blockwise:rounds=1", "partition_file": tmp_path / "blocks"}
    result = pipeline.solve(grid_cover(30), **options)
    assert result.stages[-1]["blocks"] == 3 and not result.warnings


@pytest.mark.parametrize(("stages", "side"), [("simplify", 4), ("prove", 6)])
def test_the_bounds_of_components_add_up(stages, side):
    part, formula = grid_cover(side), pipeline.Formula.from_clauses([])
    for copy in range(40):
        shifted = replace(part, literals=part.literals + copy * side**2 * np.sign(part.literals))
        formula = formula.with_clauses(shifted.widened((copy + 1) * side**2))
    result = pipeline.solve(formula, stages=stages)
    assert (result.status, result.cost) == ("OPTIMUM", 40 * pipeline.solve(part).cost)


def test_a_start_survives_the_reductions():
    formula = (
        grid_cover(20)
        .with_clauses([[401, 402], [401, 402, 1]])
        .with_clauses([[-401], [-402]], [1, 2])
    )
    start = [*range(1, 401), -401, 402]
    result = pipeline.solve(formula, stages="simplify", phases=start)
    assert result.stages[0]["fixed_variables"] == 2 and result.stages[0]["cost"] == 401


def test_a_first_guess_may_be_the_optimum():
    formula = weighted([[1, 2], [1, 3]], [HARD, 1])
    assert pipeline.solve(formula, stages="blockwise:neighbourhoods=grown:size=1").cost == 0


def test_with_one_huge_clause_a_model_is_seen_after_few_steps():
    size, stop, seen = 200_000, threading.Event(), []
    formula = pipeline.Formula.from_clauses([range(1, size + 1)])
    formula = formula.with_clauses([[-v] for v in range(1, size + 1)], np.arange(size) % 7 + 1)

    def watch(progress):
        if progress.cost is not None:
            seen.append(progress.steps)
            stop.set()

    pipeline.solve(formula, threads=1, on_progress=watch, stop=stop)
    assert seen[0] < 5000  # a usual first slice has ten times as many


def test_on_a_small_dense_file_the_default_run_matches_tabu_search():
    edge = {pair: n for n, pair in enumerate(itertools.combinations(range(11), 2), 1)}
    clauses = [
        [sign * edge[pair] for pair in itertools.combinations(nodes, 2)]
        for size, sign in ((3, -1), (4, 1))
        for nodes in itertools.combinations(range(11), size)
    ]
    formula = weighted(clauses, np.random.default_rng(0).integers(1, 1000, len(clauses)))
    tabu = pipeline.solve(formula, algorithm="irots", threads=1, max_flips=50_000).cost
    assert pipeline.solve(formula, threads=1, max_flips=10**6).cost <= tabu
