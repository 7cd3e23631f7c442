"""Which complete solvers take part, and whether they get threads or time slices.

In the background, a solver gets from a quarter to twenty times the searchers' time. It gets most
when they stall far from a model.
"""

from collections.abc import Iterator

from pipeline.policy.facts import Facts
from pipeline.policy.moves import Join, Move, RunStage, run

SOLVER_FIRST_LITERALS = 20_000  # setting up a search then takes as long as starting a solver
FEW_VARIABLES = 300  # for a solver, whatever the formula
SOLVER_TRY = 3_000_000  # work, which settles what is easy for a solver
MOST_SOLVERS = 8  # they share nothing, so more would add little
SECOND_WEIGHT = 0.3  # of a solver in reserve, or where search is the better bet


def solver_goes_first(it: Facts) -> bool:
    """It does on a large encoding, with named algorithms, and while kernels are compiled."""
    is_for_a_solver = it.is_encoding or it.declared_variables < FEW_VARIABLES
    if it.is_first_run and is_for_a_solver and not it.must_repeat:
        return True
    is_large_encoding = it.is_encoding and it.literals >= SOLVER_FIRST_LITERALS
    return it.names_algorithms or (is_large_encoding and not it.has_metadata)


def lent_threads(it: Facts, is_long_shot: bool = False) -> int:
    """Up to half of the threads go to solvers, and a quarter if they are a long shot."""
    if it.is_on_cluster:  # this machine is idle
        return min(len(it.solvers), 1)
    if not (it.solvers and it.can_lend_threads):
        return 0
    return min(it.threads // (4 if is_long_shot else 2), MOST_SOLVERS)


def has_background_solver(it: Facts) -> bool:
    """Tell whether a solver is left to share the time with the searchers."""
    return len(it.solvers) > lent_threads(it) and not it.is_on_cluster


def _phases(it: Facts) -> str | None:
    """A local minimum misleads a solver more often than it helps. A user's start may know more."""
    return None if it.has_start else "no"


def solvers(it: Facts, is_long_shot: bool = False) -> Iterator[Move]:
    lent = lent_threads(it, is_long_shot)
    for place in range(lent):  # further copies of the strongest differ in their seeds
        name = it.solvers[place if place < len(it.solvers[:2]) else 0]
        yield from run("cdcl", solver=name, phases=_phases(it), beside="yes")
    if lent >= len(it.solvers) or it.is_on_cluster:
        return
    if lent or is_long_shot:
        yield Join(it.solvers[lent], SECOND_WEIGHT, is_reserve=lent > 0)
    else:
        yield Join(it.solvers[0])
        yield from solver_alone(it, SOLVER_TRY)


def solver_alone(it: Facts, work: int) -> list[Move]:
    """Give all the time, for so much work, to the solver that is in the background."""
    name = it.solvers[0]
    return [RunStage("cdcl", {"solver": name, "work": work, "phases": _phases(it)}, resumes=name)]
