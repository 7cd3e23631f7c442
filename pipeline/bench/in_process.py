"""Runs that are calls in this process: without start-up and reading, many short ones are cheap."""

import time

from formula.formula import Formula
from pipeline.api.options import checked_options
from pipeline.bench.solvers import Solver
from pipeline.engine.options import Inputs
from pipeline.engine.result import Result
from pipeline.engine.supervise import Listener, supervise
from pipeline.stages.plan import plan
from sls_runtime.jit.jobs import activity

_MOST_REPEATS = 20


def solve_here(
    formula: Formula,
    solver: Solver,
    seed: int,
    timeout: float,
    flips: int | None,
    is_traced: bool = False,
) -> Result:
    """A run that had to wait for a kernel is made again."""
    named = dict(option[2:].partition("=")[::2] for option in solver.options)
    options = checked_options(
        stages=named.get("stages"),
        algorithm=named.get("algorithm"),
        deterministic="deterministic" in named,
        threads=solver.threads,
        seed=seed,
        timeout=timeout,
        max_flips=flips,
    )
    for _ in range(_MOST_REPEATS):
        requests = activity.requests
        result = supervise(
            Inputs(formula, is_traced=is_traced), options, plan, Listener(), time.monotonic()
        )
        if activity.requests == requests:
            break
    return result


def status_of(result: Result, timeout: float) -> str:
    """The run has recounted its own answer."""
    if result._is_maxsat and result.status == "SATISFIABLE":
        return "FEASIBLE"
    return "TIMEOUT" if result.status == "UNKNOWN" and result.seconds >= timeout else result.status
