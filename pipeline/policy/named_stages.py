"""What `feininit`, `coupled` and `portfolio` do on a structured formula, if no algorithm is named.

On any other formula they keep to the papers' algorithm, so a seed gives the papers' search. Only
`portfolio` goes on with others, once that search has stalled on a formula that must be planted.
"""

from formula.features import features_of
from formula.formula import Formula
from formula.index import index_of
from pipeline.policy.common import (
    COUPLED_STALL,
    GOOD_CUT,
    MANY_VARIABLES,
    search_to_the_end,
    short_work,
)
from pipeline.policy.facts import Facts
from pipeline.policy.moves import Algorithms, Rule, run
from pipeline.policy.opening import UNITS
from pipeline.policy.random_sat import density, walkers
from pipeline.policy.structured_sat import (
    ALL_FOR_STRUCTURE,
    INDEPENDENT_STARTS,
    PATIENT,
    SCOUTS,
    SEARCH_IF_LARGE,
    SIMPLIFY_AND_SEARCH,
    WALKER,
    scouts,
)
from sls.table import parse_algorithms

PORTFOLIO = (
    UNITS,
    Rule(
        "it may be easy: trying a short search first",
        when=lambda it: not it.is_on_cluster,
        then=lambda it: run("schedule", algorithm=scouts(it), work=short_work(it), share=1),
    ),
    INDEPENDENT_STARTS,
    SEARCH_IF_LARGE,
    *SIMPLIFY_AND_SEARCH,
)

COUPLED = (
    UNITS,
    Rule(
        "few clauses are cut: searching block by block",
        when=lambda it: it.cut_share is not None and it.cut_share <= GOOD_CUT,
        then=lambda it: run(
            "coupled", algorithm=WALKER, share=BLOCKS_SHARE, stall=block_stall(it.shape.variables)
        ),
    ),
    # Clause weights do badly while ghosts stand still, and most structured formulas need them.
    *PORTFOLIO[1:],
)

PLANTED = (
    Rule(
        "any model was planted, and may lure a search away: several algorithms take turns",
        when=lambda it: True,
        then=lambda it: search_to_the_end(it, walkers(it)),
    ),
)

# Of the time that is left, for blocks that a search of the whole formula follows.
BLOCKS_SHARE = 0.1
USELESS_BLOCKS_SHARE = 0.02
LEAST_STALL = 20_000  # steps, which take a few milliseconds
PLANTED_DENSITY = 1.1  # The competitions' komb and qhid formulas have 1.2 and 1.3.
PLANTED_STALL = 5_000_000  # steps, which take about a second on those


def chooses_for(it: Facts) -> bool:
    """Tell whether the stages choose for this formula."""
    return not it.is_maxsat and it.has_structure and it.has_memory_for(ALL_FOR_STRUCTURE)


def planted_stall(it: Facts) -> int | None:
    """Return when to give up swpSAT, if a random formula is too dense for a model by chance.

    A run that counts its steps is taken for an experiment on swpSAT, and keeps to it.
    """
    if it.is_maxsat or it.has_step_limit or not it.shape.is_random_like:
        return None
    if it.shape.width < it.shape.longest or density(it) < PLANTED_DENSITY:
        return None
    stall = max(PLANTED_STALL, COUPLED_STALL * it.shape.variables)
    return stall if it.has_memory_for(walkers(it)) else None


def for_block(block: Formula) -> Algorithms:
    """Return the algorithms that take turns on one block."""
    shape = features_of(index_of(block))
    if shape.is_random_like:
        return parse_algorithms("swpsat")
    return PATIENT + WALKER if shape.variables > MANY_VARIABLES else SCOUTS


def block_stall(variables: int, is_cut_useful: bool = True) -> int:
    """Return the steps without a better cost after which so many variables are given up."""
    return max(COUPLED_STALL * variables if is_cut_useful else variables, LEAST_STALL)
