"""Compiling every kernel ahead of time, by using each once on a tiny formula."""

import functools
import io
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from formula.formula import Formula
from pipeline.api.generators import Shape, uniform
from pipeline.api.solving import read, solve
from pipeline.stages.table import SEARCH, SIMPLIFYING_STEPS, STAGES
from sls.algorithms import ALGORITHMS, LI_ENGINES
from sls_runtime.child import call_in_child
from sls_runtime.cpus import usable_cpus
from sls_runtime.halt import Halt

_MOST_PROCESSES = 8
_STEPS = 500


def _uses() -> list[Callable[[], object]]:
    formula = uniform(Shape(60, 3, 8.0), seed=1)  # unsatisfiable, so that every stage gets to work

    def use(problem: Formula, stages: str, algorithm: str | None = None) -> Callable[[], object]:
        return functools.partial(
            solve, problem, stages=stages, algorithm=algorithm, threads=1, max_flips=_STEPS
        )

    mixed = Formula.from_clauses([*formula, [1], [61, 62], [-61, 2, 3]])  # 62 is pure
    weighted = replace(formula, weights=np.arange(1, formula.num_clauses + 1))
    dense = uniform(Shape(20, 5, 40.0), seed=1)
    variants = ["probsat:cache=xor", *(f"probsat:rng={engine}" for engine in LI_ENGINES)]
    searching = [name for name, stage in STAGES.items() if SEARCH[0] in stage.parameters]
    return [
        functools.partial(read, io.StringIO("p cnf 1 1\n1 0\n")),
        use(formula, "partition:method=spectral"),
        use(formula, "partition"),
        *(use(formula, "portfolio", algorithm) for algorithm in [*ALGORITHMS, *variants]),
        *(use(dense, "portfolio", name) for name, entry in ALGORITHMS.items() if entry.slices),
        use(mixed, "portfolio", "yalsat"),
        # One at a time, since a step that refutes the formula leaves the later ones unused.
        *(use(mixed, f"simplify:steps={step}") for step in SIMPLIFYING_STEPS),
        use(formula, "survey"),
        *(use(weighted, "portfolio", name) for name, entry in ALGORITHMS.items() if entry.weighted),
        use(formula, "partition:method=index,coupled", "paws,ddfw"),
        use(formula, "partition:method=index,coupled", "saps,tassat"),
        *(use(formula, f"partition:method=index,{stage}") for stage in searching),
    ]


def compile_share(share: str, shares: str) -> list[int]:
    for use in _uses()[int(share) :: int(shares)]:
        use()
    return []


def warm_up() -> None:
    """Fill the kernel cache. numba compiles one kernel at a time, so processes share the work."""
    shares, halt = min(usable_cpus(), _MOST_PROCESSES), Halt()

    def compile_in_child(share: int) -> None:
        arguments = [str(share), str(shares)]
        call_in_child("pipeline.api.warmup:compile_share", arguments, [], lambda: halt.reason)

    with ThreadPoolExecutor(shares) as pool:
        try:
            list(pool.map(compile_in_child, range(shares)))
        finally:
            halt.request("was stopped")
