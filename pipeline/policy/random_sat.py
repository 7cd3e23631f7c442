"""The policy for a CNF formula whose variables occur about as chance would have it."""

from combine.whole.together import LEAST_CLAUSES
from pipeline.policy.common import (
    blocks_seen,
    by_blocks,
    has_steps,
    is_large,
    search_to_the_end,
    seems_to_have_blocks,
    short_search,
)
from pipeline.policy.facts import Facts
from pipeline.policy.moves import Algorithms, Move, Restart, Rule, run
from pipeline.policy.solvers import solver_goes_first, solvers
from sls.table import parse_algorithms

RANDOM_SAT = (
    Rule(
        "it seems to have many small blocks: searching block by block if few clauses are cut",
        when=lambda it: suits_small_blocks(it),
        then=lambda it: by_blocks(it, quick_walker(it)),
    ),
    Rule(
        "it may be easy: trying a short search first",
        when=lambda it: True,
        then=lambda it: short_search(it, quick_walker(it)),
    ),
    Rule(
        "it looks random, but is small",
        when=lambda it: is_within_reach(it) and not solver_goes_first(it),
        then=lambda it: solvers(it, is_long_shot=True),
    ),
    Rule(
        "independent starts show better which algorithm suits it",
        when=lambda it: not is_large(it),
        then=lambda it: [Restart()],
    ),
    Rule(
        "it looks like hard random {it.shape.width}-SAT at ratio {it.shape.ratio:.2f}: "
        "guessing by surveys",
        when=lambda it: has_steps(it) and hardness(it) >= 1,
        then=lambda it: surveys(it),
    ),
    Rule(
        "it is large and seems to have blocks: searching block by block if few clauses are cut",
        when=lambda it: hardness(it) < 1 and seems_to_have_blocks(it),
        then=lambda it: by_blocks(it, quick_walker(it)),
    ),
    Rule(
        "it looks random, and is too large for a race to pay: all threads walk one assignment",
        when=lambda it: suits_one_walk(it),
        then=lambda it: one_walk(it),
    ),
    Rule(
        "it is huge, and the walk will be long: putting neighbours close together in memory",
        when=lambda it: repays_reordering(it),
        then=lambda it: run("reorder"),
    ),
    Rule(
        "it looks random: walking",
        when=lambda it: True,
        then=lambda it: search_to_the_end(it, walkers(it)),
    ),
)

REACH = 600  # variables of random 3-SAT at its threshold, up to which a solver has a chance
REACH_BY_RATIO = 1.5  # the power by which that grows with the ratio
REACH_BY_LENGTH = 2.3  # and the power by which it shrinks with the length of the clauses

SURVEY_VARIABLES = 2000  # among fewer they seldom converge
# By clause length, the ratio from which they beat local search alone; otherwise 2^(k - 1).
SURVEY_RATIOS = {4: 8.9, 5: 18.2, 6: 34}
BALANCED_SKEW = 0.5  # below this, each variable has both signs equally often
BALANCED_HARDNESS = 1.2  # 3-SAT then has its threshold at a ratio near 3.55, not 4.27
BOLD_VARIABLES = 300_000  # among so many, more can be fixed at a time
BOLD_FRACTION = 0.025

MANY_BLOCKS = 4
HARDNESS_FOR_BLOCKS = (0.9, 1.02)  # for 3-SAT, ratios from 3.6 to 4.08

LONG_CLAUSES = 7  # from here on clause weights do not pay, and a greedier search does
GREEDY_BASE = 7.4
EASY_HARDNESS = 1.0
GREEDY_CONSTANTS = {3: 2.4, 4: 3.4}  # by clause length
SHARED_STALL = 100  # steps of each thread, for each variable
REORDERED_CLAUSES = 4_000_000  # with far fewer, the third-level cache hides their order


def density(it: Facts) -> float:
    """Return its ratio over the threshold, above which uniform formulas have no model."""
    # The constant is fitted to 3-SAT. The first moment bound is near enough for longer clauses.
    return float(it.shape.ratio / (0.693 * 2**it.shape.width - 1.28))


def is_within_reach(it: Facts) -> bool:
    shape, by_ratio = it.shape, density(it) ** REACH_BY_RATIO
    return bool(shape.variables <= REACH * by_ratio * (3 / shape.width) ** REACH_BY_LENGTH)


def hardness(it: Facts) -> float:
    """Return its ratio over that from which surveys pay, or 0 if it is too small for them."""
    shape = it.shape
    if shape.variables < SURVEY_VARIABLES:
        return 0
    ratio = shape.ratio * (BALANCED_HARDNESS if shape.skew < BALANCED_SKEW else 1)
    return float(ratio / SURVEY_RATIOS.get(shape.width, 2 ** (shape.width - 1)))


def surveys(it: Facts) -> list[Move]:
    fraction = BOLD_FRACTION if it.shape.variables >= BOLD_VARIABLES else None
    retries = None if is_large(it) else 0  # on a small formula a plain search is as quick
    return run(
        "survey", algorithm=tuned(it, "probsat"), share=1, fraction=fraction, retries=retries
    )


def suits_small_blocks(it: Facts) -> bool:
    """Neither a short search nor surveys would beat searching many small blocks."""
    least, most = HARDNESS_FOR_BLOCKS
    return least < hardness(it) < most and not it.has_start and blocks_seen(it) > MANY_BLOCKS


def outlier_k(it: Facts) -> int | None:
    """A few long clauses must not give a random formula the settings for long clauses."""
    return it.shape.width if it.shape.width < it.shape.longest else None


def tuned(it: Facts, spelling: str) -> Algorithms:
    return parse_algorithms(f"{spelling}:k={k}" if (k := outlier_k(it)) else spelling)


def greedy_constant(it: Facts) -> float | None:
    """The published constants are for the threshold. Well below it, greed halves the flips."""
    is_easy = is_large(it) and 0 < hardness(it) < EASY_HARDNESS
    return GREEDY_CONSTANTS.get(it.shape.width) if is_easy else None


def quick_walker(it: Facts) -> Algorithms:
    cb = greedy_constant(it)
    return tuned(it, f"swpsat:init=bias:cb={cb}" if cb else "swpsat")


def suits_one_walk(it: Facts) -> bool:
    is_huge = it.shape.ratio * it.shape.variables >= LEAST_CLAUSES
    return is_huge and it.can_lend_threads and not it.is_on_cluster


def repays_reordering(it: Facts) -> bool:
    """It takes tens of seconds to repay. An easier formula is solved before then."""
    is_huge = it.shape.ratio * it.shape.variables >= REORDERED_CLAUSES
    return is_huge and has_steps(it) and hardness(it) >= 1


def walkers(it: Facts) -> Algorithms:
    plain = tuned(it, "swpsat") + tuned(it, "probsat")
    if is_large(it):
        return quick_walker(it) + tuned(it, "probsat")
    is_long = it.shape.width >= LONG_CLAUSES
    greedier = tuned(it, f"swpsat:cb={GREEDY_BASE}") if is_long else parse_algorithms("tassat")
    return plain + tuned(it, "probsat:restart=100") + greedier


def one_walk(it: Facts) -> list[Move]:
    stall = SHARED_STALL * it.shape.variables
    return run("shared", k=outlier_k(it), cb=greedy_constant(it), share=1, stall=stall)
