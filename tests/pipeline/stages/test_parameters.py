"""Each parameter in the table of stages reaches what it steers, also in a second stage.

A case runs its stage twice with different values, and reads them where they are used. The pool
builds real subsolvers, but they get no time slices, so none is done before the second stage.
"""

import itertools
import pkgutil
from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

import pipeline
from formula.values import UNSET
from pipeline.policy.moves import Join, RunStage
from pipeline.stages.table import STAGES
from tests.support import grid_cover, uniform

COVER, RANDOM = grid_cover(12), uniform(200, 5)
SLICES = "combine.pool.scheduler.Scheduler._give_slices"
RACE = "combine.whole.portfolio.Portfolio.run"
COUPLED = "combine.blocks.coupled.Coupled.run"
ROUNDS = "combine.blocks.rounds.RoundScheme.run"
GUESS = "pipeline.stages.survey.guess"
SIMPLIFY = "formula.simplify.simplifier.Simplifier.run"
POLICY = "pipeline.stages.auto.moves"


class Case(NamedTuple):
    receiver: str  # the function in which the value is read
    read: Callable  # it is given that function's arguments
    values: dict  # what must be read, by the spelling in the first stage and in the second
    beside: str = ""  # other settings that the parameter needs


def give_no_slices(scheduler, worker, lineup, *rest):
    lineup.has_begun = True  # or a second thread would wait for the first slice


def plain(*values):
    return {str(value): value for value in values}


NO_YES = {"no": False, "yes": True}
ALGORITHMS = {"[walksat]": ["walksat"], "[saps]": ["saps"]}


def names(algorithms):
    return [each.name for each in algorithms]


def in_lineup(read, values, beside=""):
    return Case(SLICES, lambda _, worker, lineup, *rest: read(lineup), values, beside)


def in_subsolver(read, values, beside=""):
    return in_lineup(lambda lineup: read(lineup.entries[-1].subsolver), values, beside)


def in_scheme(read, values, receiver=RACE):
    return Case(receiver, lambda scheme, *rest: read(scheme), values)


def in_request(name, values, beside="method=index"):
    receiver = "pipeline.stages.partition.find_partition"
    return Case(receiver, lambda _, request: getattr(request, name), values, beside)


def in_blocks(name, values, beside=""):
    """Every subsolver of the stage that takes blocks must have the value."""

    def read(lineup):
        (value,) = {getattr(each.subsolver.neighbourhoods, name) for each in lineup.entries}
        return value

    return in_lineup(read, values, beside)


def neighbourhoods(beside=""):
    return {
        "neighbourhoods": in_blocks("way", plain("grown", "random"), beside),
        "size": in_blocks("size", plain(20, 30), beside),
    }


def searches(lineup):
    return [entry.subsolver.name for entry in lineup.entries]


def last_weight(lineup):
    return lineup.entries[-1].statistics.weight


def racing(scheme):
    return [racer.algorithm for racer in scheme.racers]


def algorithms_of(receiver):
    return {"algorithm": in_scheme(lambda it: names(it.algorithms), ALGORITHMS, receiver)}


LIMITS = {
    "share": Case(
        "combine.workers.workers.Workers.run", lambda it, _: it.share.fraction, plain(0.2, 0.3)
    ),
    "stall": Case(
        "combine.workers.budget.Patience.__init__", lambda _, size, steps: steps, plain(70, 90)
    ),
}
RACERS = LIMITS | {"algorithm": in_scheme(lambda it: names(racing(it)), ALGORITHMS)}
WINDOW = {"window": in_scheme(lambda it: it.window, plain(70, 90))}
WORK = {"work": Case(SLICES, lambda *arguments: arguments[-1], plain(7000, 9000))}
IN_ROUNDS = LIMITS | algorithms_of(ROUNDS) | {"rounds": Case(ROUNDS, lambda _, n: n, plain(1, 2))}
SOLVERS = {"cdcl": Case(POLICY, lambda facts, _: bool(facts.solvers), NO_YES)}
SPECIALIST = {"seconds": in_subsolver(lambda it: it._seconds_left, plain(7, 9))}

CASES = {
    "auto": SOLVERS,
    "feasible": SOLVERS,
    "simplify": {
        "steps": Case(
            SIMPLIFY, lambda _, steps, *rest: steps, {"pure": ("pure",), "failed": ("failed",)}
        ),
        "growth": Case(SIMPLIFY, lambda _, steps, growth, stop: growth, plain(0, 3)),
    },
    "partition": {
        "blocks": in_request("blocks", plain(3, 4)),
        "imbalance": in_request("imbalance", plain(0.1, 0.2)),
        "method": in_request("method", plain("index", "random"), ""),
        "seconds": in_request("seconds", plain(7, 9)),
    },
    "feininit": LIMITS | algorithms_of("combine.blocks.feininit.FeinInit.run"),
    "alternate": IN_ROUNDS,
    "combine-random": IN_ROUNDS,
    "combine-partition": IN_ROUNDS,
    "coupled": {
        **LIMITS,
        "algorithm": in_scheme(
            lambda it: names(it.algorithms), {"probsat": ["probsat"], "walk": ["walk"]}, COUPLED
        ),
        "slice": in_scheme(lambda it: it.slice_steps, plain(70, 90), COUPLED),
        "surveys": in_scheme(lambda it: it.uses_surveys, NO_YES, COUPLED),
    },
    "portfolio": {
        **RACERS,
        "rng": in_scheme(lambda it: racing(it)[0].given["rng"], plain("mt19937", "ranlux24")),
        "seeds": in_scheme(lambda it: it.same_seed, {"same": True, "own": False}),
    },
    "schedule": {
        **LIMITS,
        **WORK,
        "algorithm": in_lineup(searches, ALGORITHMS),
        "unsimplified": in_lineup(lambda it: searches(it)[1:], ALGORITHMS),
        "solver": in_subsolver(lambda it: it.name, plain("glucose", "cadical")),
        "weight": in_lineup(last_weight, plain(2, 3), "solver=cadical"),
    },
    "shared": {
        **LIMITS,
        "k": in_scheme(lambda it: racing(it)[0].given["k"], plain(4, 5)),
        "cb": in_scheme(lambda it: racing(it)[0].given["cb"], plain(2.5, 3.5)),
    },
    "cooperate": {
        **RACERS,
        **WINDOW,
        "strategy": in_scheme(lambda it: it.strategy, plain("agree", "majority")),
    },
    "ateam": {
        **RACERS,
        **WINDOW,
        "pool": in_scheme(lambda it: it.pool.capacity, plain(7, 9)),
        "after": in_scheme(lambda it: it.settings.after, plain(0.1, 0.2)),
        "replace": in_scheme(lambda it: it.settings.replace, plain(7, 9)),
    },
    "survey": {
        **RACERS,
        "fraction": Case(GUESS, lambda _, it, *rest: it.fraction, plain(0.1, 0.2)),
        "tolerance": Case(GUESS, lambda _, it, *rest: it.tolerance, plain(0.1, 0.2)),
        "sweeps": Case(GUESS, lambda _, it, *rest: it.sweeps, plain(7, 9)),
        "retries": Case(
            "pipeline.engine.sequence.StageSequence._report",
            lambda *arguments: arguments[-1]["retries"],
            plain(1, 3),
            "share=0.1",
        ),
    },
    "cdcl": {
        **WORK,
        "share": LIMITS["share"],
        # With `work`, the first stage leaves its solver in the pool.
        "solver": in_subsolver(lambda it: it.name, plain("glucose", "cadical"), "work=9"),
        "conflicts": in_subsolver(lambda it: it._most_conflicts, plain(7, 9), "work=9"),
        "phases": in_subsolver(lambda it: it._phases is not None, NO_YES, "work=9"),
        "beside": Case(
            "combine.pool.pool.Pool.get",
            lambda *_, is_dedicated=False: is_dedicated,
            {"yes": True, "no": False},
        ),
    },
    "counting": SPECIALIST,
    "parity": SPECIALIST,
    "symmetry": SPECIALIST,
    "blockwise": {
        **LIMITS,
        **neighbourhoods(),
        "algorithm": in_subsolver(lambda it: names(it._algorithms), ALGORITHMS),
        "rounds": in_blocks("rounds", plain(7, 9)),
        "crossover": in_lineup(
            lambda it: (it.splits, it.entries[0].subsolver._algorithms[0].given["crossover"]),
            {"no": (False, "no"), "yes": (True, "yes")},
        ),
    },
    "bound": {
        **LIMITS,
        **WORK,
        "blocks": in_subsolver(lambda it: it._spec.blocks, plain("one", "random")),
        "size": in_subsolver(lambda it: it._spec.size, plain(20, 30)),
        "width": in_subsolver(lambda it: it._spec.width, plain(7, 9)),
        "cliques": in_subsolver(lambda it: it._spec.uses_cliques, NO_YES),
    },
    "decompose": {
        **LIMITS,
        **WORK,
        "blocks": in_subsolver(lambda it: it._spec.blocks, plain("none", "random")),
        "arcs": in_subsolver(lambda it: it._spec.arcs, plain(20, 30)),
    },
    "improve": LIMITS,
    "prove": LIMITS,
    "highs": LIMITS,
    "lns": LIMITS | neighbourhoods(),
    "optimise": {
        **LIMITS,
        **WORK,
        **neighbourhoods("methods=[blocks,lns]"),
        "algorithm": in_lineup(searches, ALGORITHMS, "methods=search"),
        "methods": in_lineup(searches, {"blocks": ["blocks"], "[prove,lns]": ["prove", "lns"]}),
        "solvers": in_lineup(last_weight, plain(2, 3), "methods=prove"),
    },
}


def one_guess(index, *_):
    values = np.full(index.num_variables, UNSET, np.int8)
    values[0] = 1
    return SimpleNamespace(values=values, sweeps=1, ended="no bias")


def watch(monkeypatch, receiver, read):
    """Return a list that grows by what `read` makes of the arguments of each call."""
    seen, original = [], pkgutil.resolve_name(receiver)

    def watched(*arguments, **named):
        seen.append(read(*arguments, **named))
        return original(*arguments, **named)

    monkeypatch.setattr(receiver, watched)
    return seen


@pytest.mark.parametrize(
    ("stage", "parameter"),
    [(stage.name, each.name) for stage in STAGES.values() for each in stage.parameters],
)
def test_each_of_two_stages_gets_its_own_value(stage, parameter, monkeypatch):
    case, entry = CASES[stage][parameter], STAGES[stage]
    monkeypatch.setattr(SLICES, give_no_slices)
    monkeypatch.setattr(POLICY, lambda *_: [])
    monkeypatch.setattr(GUESS, one_guess)
    monkeypatch.setattr(f"{GUESS}_with_backtracking", one_guess)
    seen = watch(monkeypatch, case.receiver, case.read)
    stages = [f"{stage}:{parameter}={value}:{case.beside}".rstrip(":") for value in case.values]
    formula = COVER if entry.optimises else RANDOM
    if stage == "decompose":
        formula = COVER.with_sums([range(1, 9)], at_least=3)
    # All true is a model of the cover, which `lns` needs and `feasible` must not have.
    sign = -1 if stage == "feasible" else 1
    pipeline.solve(
        formula,
        stages=",".join(["partition:method=index"] * entry.uses_partition + stages),
        phases=[sign * variable for variable in range(1, formula.num_variables + 1)],
        threads=2 if parameter == "beside" else 1,
        max_flips=4000,
    )
    assert len(case.values) == 2
    assert [value for value, _ in itertools.groupby(seen)] == list(case.values.values())


def test_a_second_solver_works_on_the_simplified_formula(monkeypatch):
    receiver = "combine.subsolvers.cdcl.attempt.Attempt.__init__"
    seen = watch(monkeypatch, receiver, lambda _, backend, formula, *rest: formula.num_clauses)
    clauses = [*RANDOM, [201, 1], [201, 2]]
    stages = "cdcl:work=1000,simplify:steps=pure,cdcl:work=1000"
    result = pipeline.solve(clauses, stages=stages, threads=1)
    assert seen == [len(clauses), result.stages[1]["clauses_left"]] and seen[1] < seen[0]


def test_a_second_optimise_draws_its_own_neighbourhoods(monkeypatch):
    receiver = "combine.subsolvers.blocks.neighbourhoods.NeighbourhoodGenerator.next_block"
    seen = watch(monkeypatch, receiver, lambda generator, *rest: generator._way)
    stage = "optimise:methods=blocks:size=30:work=50000:neighbourhoods="
    pipeline.solve(COVER, stages=f"{stage}grown,{stage}random", threads=1)
    assert [way for way, _ in itertools.groupby(seen)] == ["grown", "random"]


def test_a_second_auto_does_without_the_solvers_of_the_first(monkeypatch):
    moves = iter([[("", Join("cadical")), ("", Join("parity"))], [("", RunStage("schedule", {}))]])
    monkeypatch.setattr(POLICY, lambda *_: next(moves))
    monkeypatch.setattr(SLICES, lambda *_: None)
    seen = watch(monkeypatch, SLICES, in_lineup(searches, {}).read)
    pipeline.solve(RANDOM, stages="auto:cdcl=yes,auto:cdcl=no", threads=1)
    assert seen == [["swpsat"]]
