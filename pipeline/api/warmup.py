"""Compiling every kernel ahead of time, by using each once on a tiny formula."""

import io
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace

import numpy as np

from combine.subsolvers.table import SPECIALISTS
from formula.formula import HARD, Formula
from formula.index import build_index
from formula.io.bulk import scanned
from formula.maxsat import as_maxsat
from formula.opb.scanner import Scanner
from formula.opb.statements import Names
from pipeline.api.generators import Shape, uniform
from pipeline.api.solving import read, solve
from pipeline.stages.table import SEARCH, SIMPLIFYING_STEPS, STAGES
from sls.core.descent import exchanged
from sls.surveys.messages import Surveys
from sls.table import ALGORITHMS, LI_ENGINES
from sls_runtime.jit.jobs import MOST_COMPILERS
from sls_runtime.parallel import with_threads

_STEPS = 500


Use = Callable[[threading.Event], object]


def _use_kernels_of_large_formulas() -> None:
    scanned(b"1 0\n")
    with with_threads(2):
        index = build_index(uniform(Shape(1000, 3, 340), seed=1))
        Surveys(index, np.random.default_rng(0)).drop_satisfied()


def _shifts() -> Formula:
    """Return a small roster, whose long rows do not fit in a small diagram."""
    works = np.arange(1, 1201).reshape(3, 400)
    formula = Formula.from_clauses([[-v, -v - 1, -v - 2] for v in works[:, :-2].ravel().tolist()])
    formula = formula.with_sums(works.tolist(), exactly=180)
    return formula.with_sums(works.T.tolist(), at_least=2, weights=5, per_unit=True)


def _uses() -> list[Use]:
    formula = uniform(Shape(60, 3, 8.0), seed=1)  # unsatisfiable, so that every stage gets to work

    def use(problem: Formula, stages: str, algorithm: str | None = None) -> Use:
        return lambda stop: solve(
            problem, stages=stages, algorithm=algorithm, threads=1, max_flips=_STEPS, stop=stop
        )

    mixed = Formula.from_clauses([*formula, [1], [61, 62], [-61, 2, 3]])  # 62 is pure
    weighted = replace(formula, weights=np.r_[HARD, 1 : formula.num_clauses])
    pairs = Formula.from_clauses([[1, 2], [-1, 2], [1, -2], [-1, -2]])
    edges = [[v, 1 + (v + step) % 99] for v in range(1, 100) for step in (0, 6, 20)]
    cover = Formula.from_clauses(edges).with_clauses([[-v] for v in range(1, 100)], [1] * 99)
    dense = uniform(Shape(20, 5, 40.0), seed=1)
    wide = uniform(Shape(20_000, 3, 8.0), seed=1)  # it has too many clauses to number in 16 bits
    sliced = [name for name, entry in ALGORITHMS.items() if entry.slices]
    variants = ["probsat:cache=xor", *(f"probsat:rng={engine}" for engine in LI_ENGINES)]
    searching = [
        name
        for name, stage in STAGES.items()
        if SEARCH[0] in stage.parameters and not stage.optimises
    ]
    return [
        lambda _: read(io.StringIO("p wcnf 1 1\n1 1 0\n")),
        lambda _: Scanner(b";", Names(), "").scan(0, 1),
        use(formula, "partition:method=spectral"),
        use(formula, "partition"),
        *(use(formula, "portfolio", algorithm) for algorithm in [*ALGORITHMS, *variants]),
        *(use(dense, "portfolio", name) for name in sliced),
        *(use(wide, "portfolio", name) for name in [*sliced, "walksat"]),
        use(wide, "partition:method=index,coupled"),
        use(mixed, "portfolio", "yalsat"),
        # One at a time, since a step that refutes the formula leaves the later ones unused.
        *(use(mixed, f"simplify:steps={step}") for step in SIMPLIFYING_STEPS),
        lambda _: solve(mixed, stages="simplify", assumptions=[-1]),
        *(use(mixed, name) for name in SPECIALISTS),
        use(formula, "reorder"),
        use(formula, "survey"),
        lambda _: solve(formula, stages="shared", threads=2, max_flips=_STEPS),
        use(formula, "partition:method=cells"),
        lambda _: _use_kernels_of_large_formulas(),
        *(use(weighted, "portfolio", name) for name, entry in ALGORITHMS.items() if entry.weighted),
        use(weighted, "portfolio", "anneal:sweeps=1:lanes=no"),
        lambda _: exchanged(build_index(weighted), np.ones(60, np.int8), np.zeros(1, np.int32)),
        lambda _: solve(
            cover, stages="optimise:methods=[search,bound]", algorithm="swaps", max_flips=100_000
        ),
        lambda _: solve(cover, stages="bound:width=2", max_flips=500_000),
        lambda _: solve(cover.with_sums([range(1, 100)], at_most=80), stages="bound:work=1e6"),
        use(cover.with_sums([{1: 5, 2: 1, 3: 1, 4: 1}], exactly=6), "simplify"),
        lambda _: solve(_shifts(), stages="decompose", threads=1, max_flips=300_000),
        use(weighted, "simplify,blockwise:size=9", "anneal:sweeps=1"),
        lambda _: solve(as_maxsat(pairs), stages="simplify", phases=[1, 2]),
        use(formula, "partition:method=index,coupled", "paws,ddfw"),
        use(formula, "partition:method=index,coupled", "saps,tassat"),
        *(use(formula, f"partition:method=index,{stage}") for stage in searching),
    ]


def warm_up(on_progress: Callable[[int, int], None] = lambda done, total: None) -> None:
    """Fill the kernel cache. Each thread waits for one kernel, which keeps all compilers busy."""
    uses, stop = _uses(), threading.Event()
    with ThreadPoolExecutor(2 * MOST_COMPILERS) as pool:
        try:
            for done, use in enumerate(as_completed([pool.submit(use, stop) for use in uses]), 1):
                use.result()
                on_progress(done, len(uses))
        finally:
            stop.set()
