"""The first rules for a CNF formula, which need no look at its shape, and the choice of a table.

An *encoding* has over a tenth of its clauses binary, and so is never random. On a *first run* the
kernels are not compiled yet.
"""

from collections.abc import Iterable, Iterator

from pipeline.policy.facts import Facts
from pipeline.policy.maxsat import MAXSAT
from pipeline.policy.moves import Move, Rule, RunStage, run
from pipeline.policy.random_sat import RANDOM_SAT
from pipeline.policy.solvers import has_background_solver, solver_goes_first, solvers
from pipeline.policy.structured_sat import ALL_FOR_STRUCTURE, STRUCTURED_SAT
from pipeline.policy.sums import MAXSAT_WITH_SUMS, SAT_WITH_SUMS

UNITS = Rule(
    "propagating the unit clauses",
    when=lambda it: it.has_units,
    then=lambda it: run("simplify", steps=("units",)),
)
OPENING = (
    Rule(
        "a complete solver may answer before a search is set up",
        when=lambda it: solver_goes_first(it),
        then=lambda it: solvers(it),
    ),
    UNITS,
    Rule(
        "the algorithms are named, or memory is short: one race of searchers",
        when=lambda it: it.names_algorithms or not it.has_memory_for(ALL_FOR_STRUCTURE),
        then=lambda it: run(
            "schedule" if has_background_solver(it) and solver_goes_first(it) else "portfolio",
            is_last=True,
        ),
    ),
)


def _rules(it: Facts) -> Iterator[Rule]:
    if it.has_sums:
        yield from MAXSAT_WITH_SUMS if it.is_maxsat else SAT_WITH_SUMS
    elif it.is_maxsat:
        yield from MAXSAT
    else:
        yield from OPENING
        yield from RANDOM_SAT if it.shape.is_random_like else STRUCTURED_SAT


def moves(it: Facts, table: Iterable[Rule] | None = None) -> Iterator[tuple[str, Move]]:
    """Yield each move with its reason. The facts may change between one and the next.

    Without a table, they are those of the default run.
    """
    for rule in _rules(it) if table is None else table:
        for move in rule.then(it) if rule.when(it) else ():
            yield rule.reason.format(it=it), move
            if isinstance(move, RunStage) and move.is_last:
                return
