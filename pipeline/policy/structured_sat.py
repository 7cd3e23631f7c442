"""The policy for a CNF formula that does not look random."""

from collections.abc import Iterator

from combine.subsolvers.table import SPECIALISTS
from pipeline.policy.common import (
    UNCACHED_LITERALS,
    by_blocks,
    has_steps,
    is_large,
    search_to_the_end,
    seems_to_have_blocks,
    short_search,
)
from pipeline.policy.facts import Facts
from pipeline.policy.moves import Algorithms, Join, Move, Restart, Rule, run
from pipeline.policy.solvers import (
    has_background_solver,
    lent_threads,
    solver_alone,
    solver_goes_first,
    solvers,
)
from sls.table import parse_algorithms

# The stage `portfolio` follows these rules too.
INDEPENDENT_STARTS = Rule(
    "independent starts show better which algorithm suits it",
    when=lambda it: not is_large(it) or is_far_from_a_model(it),
    then=lambda it: [Restart()],
)
SEARCH_IF_LARGE = Rule(
    "it is large, and a search may finish sooner than simplify",
    when=lambda it: is_large(it),
    then=lambda it: run(
        "portfolio" if it.is_on_cluster else "schedule",
        algorithm=WALKER + PATIENT,
        stall=WALKER_STALL * it.shape.variables,
    ),
)
SIMPLIFY_AND_SEARCH = (
    Rule(
        "it is large and in no useful order: putting neighbours close together in memory",
        when=lambda it: is_shuffled(it),
        then=lambda it: run("reorder"),
    ),
    Rule(
        "simplify is being compiled: searching meanwhile",
        when=lambda it: not (it.must_repeat or it.is_on_cluster or it.has_step_limit),
        then=lambda it: until_simplify_is_compiled(it),
    ),
    Rule("it has structure: simplifying", when=lambda it: True, then=lambda it: run("simplify")),
    Rule(
        "no one algorithm is best on structure: several take turns",
        when=lambda it: True,
        then=lambda it: search_to_the_end(
            it, ON_SIMPLIFIED, ON_LARGE_UNSIMPLIFIED if is_large(it) else ON_UNSIMPLIFIED
        ),
    ),
)

STRUCTURED_SAT = (
    Rule(
        "it has structure, and there is a thread for a complete solver",
        when=lambda it: solver_goes_second(it),
        then=lambda it: solvers(it),
    ),
    Rule(
        "it may be easy: trying a short search first",
        when=lambda it: True,
        then=lambda it: short_search(it, scouts(it)),
    ),
    Rule(
        "it has structure",
        when=lambda it: wants_a_solver(it) and not solver_goes_second(it),
        then=lambda it: solvers(it),
    ),
    Rule(
        "it may have structure that resolution cannot use",
        when=lambda it: bool(it.solvers) and not it.is_on_cluster,
        then=lambda it: [Join(name) for name in SPECIALISTS],
    ),
    INDEPENDENT_STARTS,
    Rule(
        "it is large and seems to have blocks: searching block by block if few clauses are cut",
        when=lambda it: seems_to_have_blocks(it),
        then=lambda it: by_blocks(it, parse_algorithms("swpsat")),
    ),
    Rule(
        "it has structure, and its own blocks have had their try",
        when=lambda it: it.has_metadata and not solver_goes_first(it),
        then=lambda it: solvers(it),
    ),
    SEARCH_IF_LARGE,
    Rule(
        "the search is far from a model: the complete solver goes on",
        when=lambda it: (
            has_background_solver(it) and not lent_threads(it) and is_far_from_a_model(it)
        ),
        then=lambda it: solver_alone(it, SIMPLIFY_WORK * it.literals),
    ),
    *SIMPLIFY_AND_SEARCH,
)

FAR_FROM_A_MODEL = 20  # false clauses
TINY_LITERALS = 2000  # a short search ends before a solver has started
SPECIALIST_SECONDS = 5  # of its own, after which one is given up
SIMPLIFY_WORK = 40  # for each literal: a few times as long as `simplify` takes
WALKER_STALL = 10  # steps for each variable
WORK_WHILE_COMPILING = 10_000_000
SCATTERED = 0.75  # of the clauses. Encoders leave under a quarter, and shuffling over nine tenths.

# It soon tries starts that are far from a random one.
SCOUT: Algorithms = parse_algorithms("adaptnovelty+:restart=3")
SCOUTS: Algorithms = parse_algorithms("ccanr,tassat") + SCOUT
# On a large formula it flips several times as fast as the others. Encodings have no one clause
# length; the settings for 4 are between the noise that colourings want and that circuits want.
WALKER: Algorithms = parse_algorithms("swpsat:k=4")
# A round of the published length ends before the weights of a large formula have settled.
PATIENT: Algorithms = parse_algorithms("ccanr:round=0")
# Elimination helps the algorithms that weigh clauses, and often hurts the others.
ON_SIMPLIFIED: Algorithms = parse_algorithms("tassat:restart=200,saps,paws:restart=200")
ON_UNSIMPLIFIED: Algorithms = (
    parse_algorithms("ccanr") + SCOUT + parse_algorithms("yalsat,adaptnovelty+")
)
ON_LARGE_UNSIMPLIFIED: Algorithms = PATIENT + ON_UNSIMPLIFIED[1:] + WALKER
ALL_FOR_STRUCTURE: Algorithms = ON_SIMPLIFIED + ON_LARGE_UNSIMPLIFIED


def is_far_from_a_model(it: Facts) -> bool:
    return (it.false_clauses or 0) >= FAR_FROM_A_MODEL


def is_shuffled(it: Facts) -> bool:
    """An encoder's own order is as good as ours, or better."""
    is_uncached = is_large(it) and it.shape.literals >= UNCACHED_LITERALS
    return is_uncached and has_steps(it) and it.scattering > SCATTERED


def wants_a_solver(it: Facts) -> bool:
    return not (it.has_metadata or solver_goes_first(it))


def solver_goes_second(it: Facts) -> bool:
    """With a thread to itself, it need not wait for the short search."""
    return wants_a_solver(it) and lent_threads(it) > 0 and it.literals >= TINY_LITERALS


def scouts(it: Facts) -> Algorithms:
    if is_large(it):
        return PATIENT + (parse_algorithms("adaptnovelty+") if it.has_start else SCOUT)
    return SCOUTS


def until_simplify_is_compiled(it: Facts) -> Iterator[Move]:
    while not it.simplify_is_compiled:
        yield from run("schedule", algorithm=SCOUTS, work=WORK_WHILE_COMPILING)
