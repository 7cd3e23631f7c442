"""Studies whose runs are made up."""

from pathlib import Path

from pipeline.bench.journal import Row
from pipeline.bench.solvers import Contender
from pipeline.study.costs import BLOCKS, CONTROLS, ONE_BLOCK
from pipeline.study.measures import Control, Study
from pipeline.study.subject import Means, Subject
from pipeline.study.trials import ON_RANDOM_BLOCKS, ONE_SEARCHER, ONE_THREAD, PORTFOLIO, SCHEMES

NAMES = [ONE_SEARCHER, PORTFOLIO, ONE_THREAD, *SCHEMES, *ON_RANDOM_BLOCKS.values()]


def subject_of(name, decimals=0):
    means = Means(Path(), 2, 10, [], lambda *_: None)
    return Subject(name, Path(name), f"digest of {name}", 100, 400, decimals, {}, means)


def study_of(name, times, limit=1e9, **facts):
    """`times` gives the seconds of each of a solver's runs, from the solver's name."""
    facts = {"flips": 9, "blocks": 2, "cut_clauses": 4} | facts
    final = [
        Row(name, "", solver, seed, 1, status, min(seconds, limit), limit, **facts)
        for solver in NAMES
        for seed, seconds in enumerate(times(solver))
        for status in ["SATISFIABLE" if seconds < limit else "TIMEOUT"]
    ]
    solvers = {solver: Contender(solver, 1) for solver in NAMES}
    schemes, baselines = dict.fromkeys(SCHEMES, "kahypar, 2 blocks"), [PORTFOLIO, ONE_SEARCHER]
    controls = [Control("The structure", *pair) for pair in ON_RANDOM_BLOCKS.items()]
    return Study(subject_of(name), "SAT", "", limit, solvers, schemes, baselines, controls, final)


def costs_of(name, own, others, decimals=0):
    """A cost of None is a run without a model."""
    costs = {BLOCKS: own} | dict.fromkeys(CONTROLS, others)
    rows = [
        Row(name, "", solver, seed, 1, status, 1, 1, 9, cost=cost, is_maxsat=True)
        for solver, cost in costs.items()
        for seed in range(3)
        for status in ["TIMEOUT" if cost is None else "FEASIBLE"]
    ]
    solvers = {solver: Contender(solver, 1) for solver in costs}
    controls = [Control(title, BLOCKS, control) for control, title in CONTROLS.items()]
    design = solvers, {BLOCKS: "grown blocks"}, [ONE_BLOCK], controls
    return Study(subject_of(name, decimals), "MaxSAT", "", 1, *design, rows, usual_cut=0.01)
