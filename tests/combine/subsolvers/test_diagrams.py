"""Diagrams, their passes and their bound, each against enumeration."""

import itertools
import math

import numpy as np
import pytest

import pipeline
from combine.incumbent import WrongAnswerError
from combine.subsolvers.diagrams import cooling, dives
from combine.subsolvers.diagrams.building import diagram_in
from combine.subsolvers.diagrams.compiling import compiled
from combine.subsolvers.diagrams.cuts import cut_along, guessed_cut, has_blocks
from combine.subsolvers.diagrams.layout import layout_of
from combine.subsolvers.diagrams.paths import room_for_cores, take_cores
from combine.subsolvers.diagrams.prices import begin_round, climb, new_ascent
from combine.subsolvers.diagrams.strands import Batch
from formula.formula import HARD, Formula
from formula.linear.convert import rows_in
from tests.support import view_of

BLOCKS, SIZE = 3, 4


def finished(steps):
    try:
        while True:
            if isinstance(step := next(steps), Batch):
                list(map(step.call, range(step.size)))
    except StopIteration as end:
        return end.value


def drawn_blocks(seed, blocks=BLOCKS, size=SIZE):
    """Return a formula with hard and soft sums of all kinds, within its blocks and across them."""
    random, variables = np.random.default_rng(seed), np.arange(1, blocks * size + 1)
    formula = Formula.from_clauses([], len(variables))
    for scope in [*np.repeat(variables.reshape(blocks, size), 2, axis=0), *[variables] * 3]:
        chosen = random.choice(scope, random.integers(2, min(len(scope), 6) + 1), replace=False)
        terms = dict(
            zip(chosen.tolist(), random.choice([-3, -1, 1, 1, 2, 5], 6).tolist(), strict=False)
        )
        low = sum(each for each in terms.values() if random.random() < 0.5)
        sides = [{"at_least": low}, {"at_most": low}, {"at_least": low, "at_most": low + seed % 3}]
        weight = [None, 2, 6][random.integers(3)]
        per_unit = bool(weight and random.integers(2))
        formula = formula.with_sums(
            [terms], **sides[random.integers(3)], weights=weight, per_unit=per_unit
        )
    formula = formula.with_sums([list(range(1, 3 + seed % 2))], at_most=1)
    return formula.with_objective(
        dict(enumerate((2 * random.integers(-3, 4, len(variables))).tolist(), 1))
    )


def costs_of(rows, table):
    """Return the cost of each assignment of a table, which is infinite if it is no model."""
    costs = rows.constant + table @ rows.costs.astype(float)
    for row in range(rows.num_rows):
        own = slice(*rows.starts[row : row + 2])
        totals = table[:, rows.variables[own]] @ rows.coefficients[own]
        for weight, miss in (
            (rows.under[row], rows.lows[row] - totals),
            (rows.over[row], totals - rows.highs[row]),
        ):
            penalty = (
                math.inf if weight == HARD else weight * (miss if rows.is_per_unit[row] else 1)
            )
            costs += np.where(miss > 0, penalty, 0)
    return costs


def all_values(count):
    return np.array(list(itertools.product([0, 1], repeat=count)))


def paths_of(diagrams, block):
    arcs, layers = diagram_in(diagrams, block)
    paths = [(0, frozenset())]
    for first, last, _ in layers.tolist():
        ways = arcs[first:last].tolist()
        paths = [
            (child, path | {choice})
            for node, path in paths
            for parent, child, choice in ways
            if parent == node
        ]
    return sorted(sorted(path - {diagrams.choice_starts[block]}) for _, path in paths)


def compiled_blocks(seed, size=7):
    rows = rows_in(view_of(drawn_blocks(seed, 2, size)))
    layout = layout_of(rows, cut_along(rows, np.arange(2 * size, dtype=np.int32) // size))
    return rows, layout, finished(compiled(layout, 1000, np.zeros(layout.rows.num_rows), bool))


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 6, 7, 8, 9, 11])
def test_the_paths_are_the_assignments_at_their_costs(seed):
    rows, layout, (diagrams, priced) = compiled_blocks(seed, 5)
    chosen, best = np.zeros((1, layout.rows.num_variables), bool), {}
    for block in range(layout.num_blocks):
        own = [np.isin(np.arange(chosen.shape[1]), path) for path in paths_of(diagrams, block)]
        chosen = (chosen[:, None] | np.array(own)).reshape(-1, chosen.shape[1])
    costs = costs_of(priced.rows, chosen * 1)
    for number in np.argsort(-costs):
        best[tuple(layout.values_of(chosen[number]))] = costs[number]
    table = all_values(rows.num_variables)
    is_free = np.bincount(rows.variables, minlength=rows.num_variables) == 0
    table = table[(table == layout.resting)[:, is_free].all(axis=1)]
    assert [best.get(tuple(values), math.inf) for values in table] == costs_of(rows, table).tolist()


@pytest.mark.parametrize("seed", range(8))
def test_cores_and_probabilities(seed):
    _, layout, (diagrams, priced) = compiled_blocks(seed)
    costs, cores = (
        np.random.default_rng(seed).normal(0, 2, layout.rows.num_variables),
        room_for_cores(diagrams),
    )
    costs[layout.choice_starts[:-1]] = 0
    cores.costs[:] = costs
    take_cores(diagrams, range(layout.num_blocks), 2.5, 0.7, cores)
    ascent = new_ascent(priced, costs, np.zeros(priced.rows.num_rows), layout.num_blocks)
    begin_round(priced, ascent, 0.7, ascent.trial + 1)
    costs += np.linspace(0, 1, len(costs)) * (costs != 0)  # as if the prices had moved
    ascent.status["last_step"] = 1
    climb(priced, cores, ascent)
    for block in range(layout.num_blocks):
        paths, kept = paths_of(diagrams, block), paths_of(cores.diagrams, block)
        least = min(cores.costs[path].sum() for path in paths)
        assert cores.cheapest[block] == pytest.approx(least)
        near = [path for path in paths if cores.costs[path].sum() < least + 2.5]
        assert all(path in paths for path in kept) and all(path in kept for path in near)
        assert set().union(*kept) == set().union(*near)
        weights = np.exp([-costs[path].sum() / 0.7 for path in kept])
        assert ascent.values[block] == pytest.approx(-0.7 * math.log(weights.sum()), abs=1e-5)
        for choice in set().union(*kept):
            share = weights @ [choice in path for path in kept] / weights.sum()
            assert ascent.chances[choice] == pytest.approx(share, abs=1e-5)


@pytest.mark.parametrize(
    "settings", ["blocks=partition", "blocks=partition:arcs=1", "blocks=none", "blocks=random"]
)
def test_bounds_and_refutations_are_true(settings):
    """With so few arcs, most rows are left out of the diagrams."""
    met = left_out = 0
    for seed in range(25):
        formula, stages = (
            drawn_blocks(seed),
            f"partition:method=index:blocks={BLOCKS},decompose:{settings}",
        )
        optimum = (
            costs_of(rows_in(view_of(formula)), all_values(BLOCKS * SIZE)).min() + formula.offset
        )
        result = pipeline.solve(formula, stages=stages, threads=1, max_flips=15_000)
        assert result.status != "UNSATISFIABLE" or optimum == math.inf
        assert optimum == math.inf or result.lower_bound <= optimum
        met += result.lower_bound == optimum
        left_out += result.stages[-1].get("rows_left_out", 0)
    assert met >= (10 if settings == "blocks=partition" else 2)
    assert left_out or "arcs" not in settings


def roster(nurses=6, days=10, cover_weight=100, seed=0):
    """Return the formula, with its variables in a random order, and each nurse's variables."""
    random = np.random.default_rng(seed)
    works = random.permutation(nurses * days * 2).reshape(nurses, days, 2) + 1
    formula = Formula.from_clauses(
        np.stack([-works[:, :-1, 1].ravel(), -works[:, 1:, 0].ravel()], 1).tolist()
    )
    formula = formula.with_sums(works.reshape(-1, 2).tolist(), at_most=1)
    windows = [
        works[nurse, day : day + 4].ravel().tolist()
        for nurse in range(nurses)
        for day in range(days - 3)
    ]
    formula = formula.with_sums(windows, at_most=3)
    formula = formula.with_sums(
        works.reshape(nurses, -1).tolist(), at_least=days // 2, at_most=days * 7 // 10
    )
    cover = works.reshape(nurses, -1).T.tolist()
    formula = formula.with_sums(
        cover, exactly=nurses // 3, weights=cover_weight, per_unit=bool(cover_weight)
    )
    wishes = dict(enumerate(random.integers(0, 4, works.size).tolist(), 1))
    return formula.with_objective(wishes), works.reshape(nurses, -1)


def assignment(machines=4, jobs=24, budget=None, tightness=0.8):
    random = np.random.default_rng(1)
    takes = np.arange(1, machines * jobs + 1).reshape(machines, jobs)
    sizes, costs, fees = random.integers(5, 25, (3, machines, jobs))
    formula = Formula.from_clauses([], takes.size).with_sums(takes.T.tolist(), exactly=1)
    loads = [
        dict(zip(*each, strict=True)) for each in zip(takes.tolist(), sizes.tolist(), strict=True)
    ]
    formula = formula.with_sums(loads, at_most=int(tightness * 15 * jobs / machines))
    if budget:
        formula = formula.with_sums([dict(enumerate(fees.ravel().tolist(), 1))], at_most=budget)
    return formula.with_objective(dict(enumerate(costs.ravel().tolist(), 1))), takes


@pytest.mark.parametrize(
    "made",
    [roster(), roster(cover_weight=None), assignment(), assignment(budget=330)],
    ids=["soft", "hard", "jobs", "budget"],
)
def test_the_blocks_are_found_and_solved(made):
    formula, blocks = made
    labels = guessed_cut(view_of(formula)).block_of[blocks - 1]
    assert (labels == labels[:, :1]).all() and len(set(labels[:, 0])) == len(blocks)
    result = pipeline.solve(formula, stages="decompose", threads=1, max_flips=400_000)
    assert result.stages[0]["blocks"] == len(blocks)
    assert result.model and result.lower_bound <= result.cost <= 1.03 * result.lower_bound


def test_shuffled_layers_make_a_narrow_diagram():
    formula, _ = roster(nurses=3, days=60)
    result = pipeline.solve(formula, stages="decompose", threads=1, max_flips=200_000)
    assert result.stages[0]["rows_left_out"] == 0 and result.stages[0]["arcs"] < 3 * 60 * 250


def test_rows_that_do_not_fit_still_hold_in_the_model():
    result = pipeline.solve(
        assignment()[0], stages="decompose:arcs=400", threads=1, max_flips=400_000
    )
    assert result.stages[0]["rows_left_out"] == 4 and result.model


def test_a_budget_is_met_near_the_bound():
    formula, _ = assignment(machines=8, jobs=100, budget=1000)
    result = pipeline.solve(formula, stages="decompose", threads=1, max_flips=1_500_000)
    assert result.model and result.gap < 0.02


def test_it_soon_gives_up_behind_another_stage():
    formula, _ = assignment(machines=5, jobs=30, tightness=0.62)
    result = pipeline.solve(
        formula,
        stages="decompose,decompose:blocks=none",
        threads=1,
        deterministic=True,
        max_flips=4_000_000,
    )
    assert result.stages[1]["dives"] <= 6 < result.stages[0]["dives"]


def test_the_search_repairs_what_a_dive_leaves_broken(monkeypatch):
    def no_bids(*_):
        yield from ()
        return math.inf

    monkeypatch.setattr(dives, "_bid", no_bids)
    assert pipeline.solve(assignment()[0], stages="decompose", threads=1, max_flips=200_000).model


def test_prices_refute_too_many_jobs():
    result = pipeline.solve(assignment(tightness=0.5)[0], stages="decompose", threads=1)
    assert result.status == "UNSATISFIABLE"


def test_a_run_on_three_threads_repeats():
    def outcome():
        result = pipeline.solve(
            roster(12, 28)[0], stages="decompose", threads=3, deterministic=True, max_flips=300_000
        )
        return result.model, result.lower_bound, result.stages[0]["dives"]

    assert outcome() == outcome()


def test_formulas_without_blocks_are_handed_on():
    knapsack = Formula.from_clauses([], 9).with_sums(
        [{v: v + 3 for v in range(1, 10)}], at_least=31
    )
    assert not has_blocks(view_of(knapsack))
    for formula in knapsack, [[1, 2], [-1, 2]]:
        result = pipeline.solve(formula, stages="decompose,portfolio", threads=1)
        assert result.model and "blocks" not in result.stages[0]


@pytest.mark.parametrize("fault", ["path", "price", "sum"])
def test_the_checker_catches(fault, monkeypatch):
    cheapest, check_total, checked_costs = (
        cooling.cheapest_costs,
        cooling.check_total,
        cooling.checked_costs,
    )

    def dearer(*arguments):
        cheapest(*arguments)
        arguments[-1][0] += 1

    faults = {
        "path": ("cheapest_costs", dearer),
        "price": (
            "checked_costs",
            lambda rows, prices, scale: checked_costs(
                rows, prices + 101 * scale * (np.arange(len(prices)) == 0), scale
            ),
        ),
        "sum": ("check_total", lambda *arguments: check_total(*arguments[:-1], arguments[-1] + 1)),
    }
    monkeypatch.setattr(cooling, *faults[fault])
    with pytest.raises(WrongAnswerError, match=fault):
        pipeline.solve(roster()[0], stages="decompose", threads=1, max_flips=400_000)
