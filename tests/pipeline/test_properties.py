"""Any legal run on a small formula ends, and claims only what brute force confirms.

The stages and their parameters come from the table. EXAMPLES sets how many runs are drawn.
"""

import contextlib
import re
import threading
from dataclasses import dataclass, replace

import numpy as np
from hypothesis import event, example, given, reject
from hypothesis import strategies as st

import pipeline
from combine.subsolvers.table import SPECIALISTS
from formula.formula import HARD
from pipeline.stages.table import STAGES
from sls.table import ALGORITHMS
from tests.drawn import (
    clause_lists,
    equations,
    literals,
    orbits,
    partial_assignments,
    placings,
    seeded,
    stated_constraints,
    weight_lists,
)
from tests.support import all_assignments, count_false, optimum, stated_cost, weighted_cost

PATIENCE = 120  # seconds; a run that is right takes a fraction of one
SMALL_NUMBERS = (0, 0.3, 1, 2, 3, 50, 20_000)


@dataclass
class Case:
    clauses: list
    weights: list | None
    variables: int
    stages: str
    threads: int = 1
    phases: list | None = None
    assumptions: list | None = None
    max_flips: int = 20_000
    deterministic: bool = False
    seed: int = 1
    block_sizes: tuple | None = None
    calls: tuple = ()  # of `with_sums` and `with_groups`
    objective: tuple | None = None  # the arguments of `with_objective`

    def formula(self, units=None):
        """With `units`, it is the weighted formula that brute force takes."""
        clauses, weights = self.clauses, self.weights
        if units is not None:
            weights = (weights or [HARD] * len(clauses)) + [HARD] * len(units)
            clauses = clauses + [[literal] for literal in units]
        formula = pipeline.Formula.from_clauses(clauses, self.variables)
        formula = replace(formula, block_sizes=self.block_sizes)
        return formula if weights is None else replace(formula, weights=np.array(weights, np.int64))


def is_taken(parameter, text):
    with contextlib.suppress(pipeline.UsageError):
        parameter.parse(text, "")
        return True
    return False


def spellings(parameter, algorithms):
    """Return ways to set a parameter, found by asking it what it takes."""
    words = [*parameter.words, *map(str, SMALL_NUMBERS), *algorithms, *parameter.help.split()]
    taken = sorted({word.strip(",.:") for word in words if is_taken(parameter, word.strip(",.:"))})
    if parameter.nested and taken:
        lists = st.lists(st.sampled_from(taken), min_size=1, max_size=3, unique=True)
        return lists.map(lambda names: f"[{','.join(names)}]")
    return st.sampled_from(taken)


@st.composite
def stage_spellings(draw, is_maxsat, has_weights):
    def is_legal(stage):
        return (stage.weighted or not has_weights) and not (
            stage.decides if is_maxsat else stage.optimises
        )

    stage = STAGES[draw(st.sampled_from([name for name in STAGES if is_legal(STAGES[name])]))]
    algorithms = [
        name
        for name, entry in ALGORITHMS.items()
        if (entry.weighted or not has_weights) and not (is_maxsat and entry.propagates)
    ]
    chosen = [each for each in stage.parameters if draw(st.integers(0, 3)) == 3]
    settings = [f"{each.name}={draw(spellings(each, algorithms))}" for each in chosen]
    return ":".join([stage.name, *settings])


@st.composite
def cases(draw, has_constraints=False):
    variables = draw(st.integers(1, 8 if has_constraints else 10))
    clauses = draw(clause_lists(variables))[: variables if has_constraints else None]
    weights = draw(st.none() | weight_lists(clauses)) if clauses else None
    has_weights = weights is not None and len(set(weights)) > 1
    calls, objective = (), None
    if has_constraints:
        call = stated_constraints(variables, [None] if weights is None else [None, 0, 1, 4, 4])
        calls, has_weights = draw(st.lists(call, min_size=1, max_size=4)), weights is not None
        if has_weights and draw(st.booleans()):
            terms = draw(st.dictionaries(literals(variables), st.integers(-6, 6)))
            objective = terms, draw(st.integers(-9, 9))
    stages = st.lists(stage_spellings(weights is not None, has_weights), min_size=1, max_size=4)
    spelling = ",".join(draw(stages))
    # Exchanges after every step or two are legal, but slow.
    is_slow = re.search("window=|slice=|alternate|combine-|coupled", spelling)
    limits = [20_000, 500, 7, 0] if is_slow else [20_000, 300_000, 500, 7, 0]
    return Case(
        clauses,
        weights,
        variables,
        spelling,
        threads=draw(st.integers(1, 3)),
        phases=draw(st.none() | partial_assignments(variables)),
        assumptions=draw(st.none() | partial_assignments(variables, most=3)),
        max_flips=draw(st.sampled_from(limits)),
        deterministic=draw(st.booleans()),
        seed=draw(st.integers(0, 3)),
        block_sizes=draw(st.none() | st.integers(0, variables).map(lambda n: (n, variables - n))),
        calls=calls,
        objective=objective,
    )


def run_to_its_end(case):
    names = ("stages", "threads", "phases", "assumptions", "max_flips", "deterministic", "seed")
    overdue = threading.Event()
    timer = threading.Timer(PATIENCE, overdue.set)
    timer.start()
    try:
        options = {name: getattr(case, name) for name in names}
        formula = case.formula()
        for method, arguments in case.calls:
            formula = getattr(formula, method)(**arguments)
        if case.objective:
            formula = formula.with_objective(*case.objective)
        result = pipeline.solve(formula, stop=overdue, **options)
    except pipeline.UsageError:
        reject()
    except pipeline.InputError as error:
        assert "no partition metadata" in str(error)
        reject()
    finally:
        timer.cancel()
    assert not overdue.is_set(), "the run did not end on its limit"
    return result


@seeded(1200)
@given(cases())
@example(
    Case([[1, -3], [-1, 3], [3]], [5, 5, 1], 4, "partition:method=index,lns", 1, [-1, -2, -3, -4])
)
@example(Case([[1], [-1]], [2, 3], 1, "improve", max_flips=0))
@example(Case([], None, 3, "partition,auto", assumptions=[1, 2], block_sizes=(2, 1)))
@example(Case([[1, 2], [-2], [3], [-1]], [HARD, 3, 2, 1], 3, "lns", phases=[1], max_flips=1000))
def test_a_run_agrees_with_brute_force(case):
    compare_with_brute_force(case)


def costs_under(case, literals):
    """Return the cost of each clause and each constraint. That of a false hard one is None."""
    weights = case.weights or [HARD] * len(case.clauses)
    return [
        0 if set(clause) & set(literals) else None if weight == HARD else weight
        for clause, weight in zip(case.clauses, weights, strict=True)
    ] + [stated_cost(call, literals) for call in case.calls]


def cost_under(case, literals):
    costs, (terms, constant) = costs_under(case, literals), case.objective or ({}, 0)
    return (
        None
        if None in costs
        else sum(costs) + sum(terms.get(each, 0) for each in literals) + constant
    )


def optimum_under(case, assumed):
    allowed = (each for each in all_assignments(case.variables) if set(assumed) <= set(each))
    costs = (cost_under(case, each) for each in allowed)
    return min((each for each in costs if each is not None), default=None)


@seeded(300)
@given(cases(has_constraints=True))
def test_sums_and_groups_agree_with_brute_force(case):
    result, assumed = run_to_its_end(case), case.assumptions or []
    best = optimum_under(case, assumed)
    event(result.status)
    assert not any("failed with" in each or "crashed" in each for each in result.warnings)
    if result.status == "UNSATISFIABLE":
        assert best is None and set(result.core or []) <= set(assumed)
        assert optimum_under(case, result.core or []) is None
        return
    assert set(assumed) <= set(result.assignment) and len(result.assignment) == case.variables
    costs = costs_under(case, result.assignment)
    assert (result.status == "UNKNOWN") == (None in costs)
    if not case.objective:  # its terms are numbered among the clauses
        assert {n for n, cost in enumerate(costs, 1) if cost != 0} <= set(result.falsified)
    if case.weights is None:
        assert result.cost == costs.count(None) == len(result.falsified)
        return
    assert result.cost == cost_under(case, result.assignment)
    assert best is None or result.lower_bound <= best
    assert (result.status == "OPTIMUM") == (result.cost == result.lower_bound)


@st.composite
def structured_cases(draw):
    clauses = draw(st.sampled_from([equations, placings, orbits]).flatmap(lambda each: each(12)))
    clauses += draw(st.lists(st.lists(literals(12), min_size=1, max_size=4), max_size=3))
    signs = [1, *draw(st.lists(st.sampled_from([1, -1]), min_size=12, max_size=12))]
    stages = draw(st.permutations(SPECIALISTS)) + draw(st.sampled_from([["cdcl"], ["portfolio"]]))
    return Case(
        [[literal * signs[abs(literal)] for literal in clause] for clause in clauses],
        None,
        12,
        ",".join(stages),
        assumptions=draw(st.none() | partial_assignments(12, most=2)),
    )


@seeded(120)
@given(structured_cases())
def test_the_specialists_agree_with_brute_force(case):
    result = compare_with_brute_force(case)
    event(f"found by {result.found_by}")
    assert not result.warnings
    assert result.status != "UNKNOWN" or optimum(case.formula(case.assumptions or [])) is None


def compare_with_brute_force(case):
    result, assumed = run_to_its_end(case), case.assumptions or []
    best = optimum(case.formula(assumed))
    event(result.status)
    assert not any("failed with" in each or "crashed" in each for each in result.warnings)
    if result.status == "UNSATISFIABLE":
        assert best is None
        assert (result.core is not None) == bool(assumed)
        assert set(result.core or []) <= set(assumed)
        assert optimum(case.formula(result.core or [])) is None
        return result
    assert set(assumed) <= set(result.assignment) and len(result.assignment) == case.variables
    if case.weights is None:
        assert result.cost == count_false(case.clauses, result.assignment)
        assert result.status == ("UNKNOWN" if result.cost else "SATISFIABLE")
        return result
    assert result.cost == weighted_cost(case.formula(), result.assignment)
    assert best is None or result.lower_bound <= best
    assert (result.status == "UNKNOWN") == (result.cost is None)
    assert (result.status == "OPTIMUM") == (result.cost == result.lower_bound)
    return result
