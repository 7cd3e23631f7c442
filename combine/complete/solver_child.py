"""The calls into python-sat's solvers. They hold the GIL and can crash, so a child makes them."""

import itertools
from array import array
from typing import Any

import pysolvers
from pysat import solvers

# What a solver's counts take, roughly, in steps of probSAT.
_WORK = {"conflicts": 200, "propagations": 2}


def add_clauses(solver: Any, literals: bytes, starts: bytes) -> None:
    """The arrays are of int32."""
    numbers, add = memoryview(literals).cast("i"), solver.add_clause
    for first, last in itertools.pairwise(memoryview(starts).cast("i")):
        add(numbers[first:last].tolist())


def work_of(solver: Any) -> int:
    """Return the work so far. Unlike the time, it is the same in every run."""
    try:
        counts = solver.accum_stats()
    except NotImplementedError:
        return 0
    return sum(weight * counts[name] for name, weight in _WORK.items())


class SolverChild:
    def load(self, backend: str, literals: bytes, starts: bytes, proof: int | None) -> bool:
        """`proof` is the descriptor of a file, and only CaDiCaL takes one."""
        self._solver, self._trace = getattr(solvers, backend)(), None
        if proof is not None:
            # python-sat's own `with_proof` is binary, and hands it over as a list in memory.
            self._solver.configure({"binary": 0})
            self._file = open(proof, "wb")  # noqa: SIM115
            self._trace = pysolvers.cadical300_tracepr(self._solver.cadical, self._file)
        add_clauses(self._solver, literals, starts)
        return True

    def solve(self, assumptions: list[int], conflicts: int) -> tuple[bool | None, bytes, int]:
        """Return the answer, the literals of the model or the core, and the work so far.

        A limit of 0 conflicts is none.
        """
        solver = self._solver
        if conflicts:
            solver.conf_budget(conflicts)
        answer = solver.solve_limited(assumptions) if conflicts else solver.solve(assumptions)
        literals = solver.get_model() if answer else []
        if answer is False and assumptions:
            literals = solver.get_core() or []
        if answer is False and self._trace:
            pysolvers.flushpr(self._trace)
        return answer, array("i", literals).tobytes(), work_of(solver)
