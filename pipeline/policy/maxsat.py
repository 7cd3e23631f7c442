"""The policy for MaxSAT."""

from collections.abc import Iterator
from typing import Any

from pipeline.policy.common import SHORT_WORK, is_large, short_work
from pipeline.policy.facts import Facts
from pipeline.policy.moves import Algorithms, Move, Rule, run
from sls.table import parse_algorithms

MAXSAT = (
    Rule(
        "it has sums, which a search is slow to meet: solving the hard part alone",
        when=lambda it: it.has_constraints and not it.has_model,
        then=lambda it: run("feasible", cdcl=None if it.solvers else "no"),
    ),
    Rule(
        "some soft clauses are very heavy: seeking a model that shows that they can be hard",
        when=lambda it: (
            it.literals < HUGE_LITERALS and not it.is_on_cluster and it.has_heavy_clauses
        ),
        then=lambda it: harden(it),
    ),
    Rule(
        "it is huge: annealing each block once, for an early model",
        when=lambda it: it.literals >= HUGE_LITERALS and not it.has_constraints,
        then=lambda it: run("blockwise", rounds=1, algorithm=ANNEAL, share=1),
    ),
    Rule(
        "reducing it, and solving its small components",
        when=lambda it: True,
        then=lambda it: run("simplify"),
    ),
    Rule(
        "the cluster's workers bound its blocks",
        when=lambda it: it.is_on_cluster and (is_large(it) or it.has_gap),
        then=lambda it: run("bound", width=CLUSTER_WIDTH, share=0.2),
    ),
    Rule(
        "the cluster's workers anneal its blocks",
        when=lambda it: it.is_on_cluster and is_large(it),
        then=lambda it: run("blockwise", is_last=True),
    ),
    Rule(
        "it is small for a cluster, or no step is left: one race of searchers",
        when=lambda it: it.is_on_cluster or not it.steps_left,
        then=lambda it: run("portfolio", is_last=True),
    ),
    Rule(
        "trying a short search first",
        when=lambda it: it.shape.literals < HUGE_LITERALS,
        then=lambda it: optimise(
            it, ("search",), first_optimisers(it), work=short_work(it), share=1
        ),
    ),
    Rule(
        "the hard clauses are hard: solving them alone",
        when=lambda it: not it.has_model and not it.is_cover,
        then=lambda it: run("feasible", cdcl=None if it.solvers else "no"),
    ),
    Rule(
        "annealing its blocks, which soon gives the searches a good start",
        when=lambda it: (
            it.shape.variables >= ANNEALED_VARIABLES
            and not (is_long_cover(it) or it.has_constraints)
        ),
        then=lambda it: run("optimise", methods=("blocks",), work=opening_work(it), share=1),
    ),
    Rule(
        "it is a cover: swaps, blocks and the bound take turns",
        when=lambda it: it.is_cover and it.shape.variables >= ANNEALED_VARIABLES,
        then=lambda it: optimise(
            it,
            cover_methods(it),
            swappers(it),
            is_last=True,
            solvers=solver_bonus(it) if can_prove_cover(it) else None,
        ),
    ),
    Rule(
        "searches and blocks take turns with SAT solvers; what gains most gets most time",
        when=lambda it: suits_solvers(it),
        then=lambda it: optimise(
            it, all_methods(it), optimisers(it), is_last=True, solvers=solver_bonus(it)
        ),
    ),
    Rule(
        "searches and blocks take turns; what gains most gets most time",
        when=lambda it: True,
        then=lambda it: optimise(it, ("search", "blocks", "bound"), optimisers(it), is_last=True),
    ),
)

# Its own start and more noise suit formulas on which the published settings stall.
NOISY: Algorithms = parse_algorithms("spb:r1=0.01:r2=0.5")
SPB: Algorithms = parse_algorithms("spb")
SWAPS: Algorithms = parse_algorithms("swaps")
NUWLS: Algorithms = parse_algorithms("nuwls")
# It weighs no clauses, which suits small dense problems. Each of its steps looks at all variables.
TABU: Algorithms = parse_algorithms("irots")
TABU_VARIABLES = 1000
ANNEAL: Algorithms = parse_algorithms("anneal")
HUGE_LITERALS = 4_000_000  # reducing them takes seconds, and a short search would not get far
ANNEALED_VARIABLES = 1000
OPENING_WORK_PER_LITERAL = 15  # enough for the first rounds of annealing
COVER_OPENING_WORK = 6  # in its place where swaps follow, which are quick from a poor start
SOLVER_LITERALS = 80_000  # beyond these, SAT solvers must earn their time by what they gain
LONG_COVER_LENGTH = 8  # from here on, annealing gains less than swaps do
PROVED_COVER_LITERALS = 100_000
HIGHS_COVER_LITERALS = 200_000  # beyond these, its first bound takes seconds
CLUSTER_WIDTH = 16  # so that the bound ends soon, also without a time limit
SOLVER_COST = 1000  # false clauses
LEAST_BONUS = 0.05
HEAVY_SOLVER_LITERALS = 400_000  # Glucose loads these in about half a second
HEAVY_SOLVER_WORK = 3_000_000


def has_hard_part(it: Facts) -> bool:
    return it.has_hard_clauses or it.has_heavy_clauses


def harden(it: Facts) -> Iterator[Move]:
    """`optimise` makes them hard once it has such a model. `prove` begins with the heaviest."""
    work = max(min(200 * it.literals, SHORT_WORK), 1)
    yield from optimise(it, ("search",), NOISY, work=work, share=1)
    if it.has_heavy_clauses and it.solvers and it.literals <= HEAVY_SOLVER_LITERALS:
        yield from run("optimise", methods=("prove",), work=HEAVY_SOLVER_WORK, share=0.2)


def suits_solvers(it: Facts) -> bool:
    """Without hard clauses, a SAT solver is of use only where few clauses must be false."""
    return bool(it.solvers) and (has_hard_part(it) or it.broken_clauses < SOLVER_COST)


def is_long_cover(it: Facts) -> bool:
    return it.is_cover and it.hard_length >= LONG_COVER_LENGTH


def swappers(it: Facts) -> Algorithms:
    return SWAPS + (parse_algorithms("swaps:weights=one") if it.threads > 1 else ())


def can_prove_cover(it: Facts) -> bool:
    return bool(it.solvers) and it.shape.literals <= PROVED_COVER_LITERALS


def highs_if_it_suits(it: Facts) -> tuple[str, ...]:
    """Its cuts can raise the bound of a small cover. On other clauses it was behind throughout."""
    suits = it.solvers and it.is_cover and it.shape.literals <= HIGHS_COVER_LITERALS
    return ("highs",) if suits else ()


def cover_methods(it: Facts) -> tuple[str, ...]:
    blocks = () if is_long_cover(it) else ("blocks",)
    prove = ("prove",) if can_prove_cover(it) else ()
    return ("search", *blocks, "bound", *prove, *highs_if_it_suits(it))


def all_methods(it: Facts) -> tuple[str, ...]:
    return ("search", "blocks", "bound", "improve", "prove", "lns", *highs_if_it_suits(it))


def tabu_search(it: Facts) -> Algorithms:
    return TABU if it.shape.variables <= TABU_VARIABLES else ()


def first_optimisers(it: Facts) -> Algorithms:
    """Without hard clauses, `spb` is `nuwls`."""
    if it.is_cover:
        return SWAPS
    return NOISY if has_hard_part(it) else tabu_search(it) or NUWLS


def optimisers(it: Facts) -> Algorithms:
    weighing = NOISY + (SWAPS if it.is_cover else SPB) if has_hard_part(it) else ()
    return weighing + NUWLS + tabu_search(it)


def opening_work(it: Facts) -> int:
    per_literal = COVER_OPENING_WORK if it.is_cover else OPENING_WORK_PER_LITERAL
    return max(short_work(it), per_literal * it.shape.literals // it.threads)


def solver_bonus(it: Facts) -> float:
    return round(max(min(SOLVER_LITERALS / max(it.shape.literals, 1), 1), LEAST_BONUS), 2)


def optimise(
    it: Facts, methods: tuple[str, ...] | None, algorithms: Algorithms, **more: Any
) -> list[Move]:
    return run(
        "optimise", methods=methods, algorithm=None if it.names_algorithms else algorithms, **more
    )
