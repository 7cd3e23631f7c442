"""The study of a MaxSAT formula: the costs and bounds that blocks and controls reach in equal time.

Each control takes one thing away, so a gain is credited to the part whose loss costs it.
"""

from dataclasses import replace

import numpy as np

from combine.subsolvers.blocks.neighbourhoods import NeighbourhoodGenerator
from formula.constraints.limits import MAX_VARIABLES
from formula.formula import Formula
from partition.partition import Partition
from pipeline.bench.journal import Row
from pipeline.bench.solvers import Contender
from pipeline.study import decomposing
from pipeline.study.measures import BOUND_PREFIX, RANDOM_BLOCKS, Control, Study, controls_on_files
from pipeline.study.subject import Subject, as_limit, options_for, seeds_within
from pipeline.study.unmeasured import Unmeasured, refuted

BLOCKS, ONE_BLOCK, WHOLE_SEARCH = "blocks", "one block", "local search on the whole"
CONTROLS = {  # and what each takes away
    ONE_BLOCK: "The partition",
    RANDOM_BLOCKS: "The structure of the blocks",
    "no crossover": "Crossover",
    "blocks on one thread": "The cores",
    WHOLE_SEARCH: "All of it",
}
_SEEDS = (3, 8)
_USUAL_SECONDS = 5  # of a run
_MOST_BLOCK_VARIABLES = 4000
_LEAST_BLOCKS = 4
_BOUND_SEEDS = [1, 2, 3]
# Of the budget, and on top of it: the costs have it all, since stored studies were planned so.
_BOUND_SHARE = 0.25
_USUAL_BOUND_SIZE = 1000  # of the stage's first blocks
_METHOD = (
    "Every run reduces the formula first. Blocks are searched by {} with all other variables held, "
    "and merged by crossover. A lower bound adds up those of the blocks, with the cut clauses paid "
    "for by their prices."
)


def _usual_cut(formula: Formula, size: int) -> float:
    """`blockwise` cuts anew in each round and reports no cut, so we draw such a round."""
    generator = NeighbourhoodGenerator(formula, "partition", (), np.random.default_rng(0))
    block_of, count = np.zeros(formula.num_variables, np.int32), 0
    values = np.zeros(formula.num_variables, np.int8)
    while generator.variables and not (count and generator.is_between_rounds):
        block_of[generator.next_block(size, values)] = count
        count += 1
    return Partition(formula, block_of, max(count, 1), "grown").cut_share


def _compared(
    subject: Subject, own: list[Contender], controls: list[Control], baselines: list[str]
) -> Study | Unmeasured:
    """The first of our own solvers is the scheme."""
    scheme, on_files = own[0].name, subject.on_files(own[0])
    solvers = [*own, *on_files, *subject.means.methods]
    seconds = subject.means.budget / len(solvers)
    seeds = seeds_within(1, seconds, _USUAL_SECONDS, _SEEDS)
    limit = as_limit(seconds / len(seeds))
    rows = subject.run("costs", solvers, seeds, limit)
    named = {each.name: each for each in solvers}
    controls = [*controls, *controls_on_files(on_files, scheme)]
    design = named, {scheme: "grown blocks"}, baselines, controls
    return refuted(subject, rows) or Study(subject, "MaxSAT", "", limit, *design, rows)


def _on_sums(subject: Subject, algorithm: str | None) -> Study | Unmeasured:
    """Prices without blocks may only waste time, so the blocks must beat plain search too."""
    threads = subject.means.threads
    own = decomposing.solvers(threads, algorithm)
    own.append(Contender(WHOLE_SEARCH, threads, options_for("portfolio", algorithm)))
    controls = [*decomposing.CONTROLS, Control(CONTROLS[WHOLE_SEARCH], own[0].name, WHOLE_SEARCH)]
    study = _compared(subject, own, controls, [decomposing.NO_BLOCKS, WHOLE_SEARCH])
    if isinstance(study, Unmeasured):
        return study
    schemes = {own[0].name: decomposing.blocks_in(study.final)}
    return replace(study, kind="MaxSAT with sums", method=decomposing.METHOD, schemes=schemes)


def conduct_on_costs(
    subject: Subject, formula: Formula, algorithm: str | None
) -> Study | Unmeasured:
    if formula.has_sums:
        return _on_sums(subject, algorithm)
    # Left to itself, `blockwise` would take one block where the cut is large.
    size = max(min(formula.num_variables // _LEAST_BLOCKS, _MOST_BLOCK_VARIABLES), 1)
    threads, algorithm = subject.means.threads, algorithm or "anneal"

    def blockwise(name: str, settings: str, count: int = threads) -> Contender:
        return Contender(name, count, options_for(f"simplify,blockwise:{settings}", algorithm))

    own = [
        blockwise(BLOCKS, f"size={size}"),
        blockwise(ONE_BLOCK, f"size={MAX_VARIABLES}"),
        blockwise(RANDOM_BLOCKS, f"size={size}:neighbourhoods=random"),
        blockwise("no crossover", f"size={size}:crossover=no"),
        *([blockwise("blocks on one thread", f"size={size}", 1)] if threads > 1 else []),
        Contender(WHOLE_SEARCH, threads, options_for("simplify,portfolio", "spb,nuwls")),
    ]
    controls = [Control(CONTROLS[each.name], BLOCKS, each.name) for each in own[1:]]
    study = _compared(subject, own, controls, [ONE_BLOCK])
    if isinstance(study, Unmeasured):
        return study
    bounds, method = [] if study.is_too_easy else _bounds(subject), _METHOD.format(algorithm)
    return replace(study, method=method, bounds=bounds, usual_cut=_usual_cut(formula, size))


def _bounds(subject: Subject) -> list[Row]:
    def solver(name: str, stages: str) -> Contender:
        return Contender(
            BOUND_PREFIX + name, subject.means.threads, options_for(f"simplify,{stages}")
        )

    # Left to itself, the stage would take a small formula as one block.
    size = max(subject.variables // _LEAST_BLOCKS, 1)
    sized = f":size={size}" if size < _USUAL_BOUND_SIZE else ""
    solvers = [
        solver(BLOCKS, f"bound{sized}"),
        solver(ONE_BLOCK, "bound:blocks=one"),
        solver(RANDOM_BLOCKS, f"bound:blocks=random{sized}"),
        *subject.on_files(solver(BLOCKS, "partition,bound"), BOUND_PREFIX),
    ]
    limit = as_limit(_BOUND_SHARE * subject.means.budget / len(solvers) / len(_BOUND_SEEDS))
    return subject.run("bounds", solvers, _BOUND_SEEDS, limit)
