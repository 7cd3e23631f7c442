"""A method that runs in a child process, as the team sees it."""

import math
from concurrent.futures import ThreadPoolExecutor

from combine.crew.budget import SECONDS_PER_WORK
from combine.crew.crew import Crew
from combine.maxsat.messages import PackedFormula, Reply
from formula.formula import Formula
from formula.values import Values
from sls_runtime.child import Child

IMPROVER = "combine.maxsat.improve_child:Improver"
PROVER = "combine.maxsat.prove_child:Prover"


class Helper:
    """The process starts at the first call. One thread at a time may use it. Raises ChildError."""

    def __init__(self, served: str, crew: Crew) -> None:
        self._served, self._crew = served, crew
        self._keeper = ThreadPoolExecutor(1)  # the child lives as long as the thread that made it
        self._child: Child | None = None

    def _must_stop(self) -> bool:
        crew = self._crew
        return crew.interrupted or (crew.finished and not crew.budget.deterministic)

    def load(self, formula: Formula, seed: int) -> bool:
        self._child = self._child or self._keeper.submit(Child, self._served).result()
        assert formula.weights is not None
        problem = PackedFormula(
            formula.num_variables, formula.literals, formula.starts, formula.weights
        )
        self._child.send("load", problem, seed)
        return bool(self._child.wait(self._must_stop))

    def advance(self, best: Values | None, work: float, hurries: bool) -> Reply | None:
        """Return None if the stage ends first."""
        assert self._child
        limits = (
            (work, math.inf)
            if self._crew.budget.must_repeat
            else (math.inf, work * SECONDS_PER_WORK)
        )
        self._child.send("advance", best, *limits, hurries)
        return self._child.wait(self._must_stop)  # type: ignore[no-any-return]

    def close(self) -> None:
        if self._child:
            self._child.close()
        self._keeper.shutdown()
