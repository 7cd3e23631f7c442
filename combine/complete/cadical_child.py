"""The call into CaDiCaL. It runs only in a child process, since it holds the GIL."""

import itertools
from collections.abc import Sequence

UNKNOWN, SATISFIABLE, UNSATISFIABLE = 0, 10, 20


def solve(literals: Sequence[int], starts: Sequence[int], conflicts: str) -> list[int]:
    """Return the answer, followed by the literals of a model. A limit of 0 is none."""
    from pysat.solvers import Cadical195

    solver = Cadical195()
    for first, last in itertools.pairwise(starts):
        solver.add_clause(literals[first:last])
    if limit := int(conflicts):
        solver.conf_budget(limit)
    answer = solver.solve_limited() if limit else solver.solve()
    if answer:
        return [SATISFIABLE, *solver.get_model()]
    return [UNKNOWN if answer is None else UNSATISFIABLE]
