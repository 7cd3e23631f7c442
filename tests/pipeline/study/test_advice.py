from types import SimpleNamespace

import pytest

from pipeline.bench.journal import Row
from pipeline.bench.solvers import Contender
from pipeline.study.advice import advise
from pipeline.study.trials import ONE_SEARCHER, ONE_THREAD, PORTFOLIO, SCHEMES

NAMES = [
    ONE_SEARCHER,
    PORTFOLIO,
    ONE_THREAD,
    *SCHEMES,
    *(f"{s}, random partition" for s in SCHEMES),
]


@pytest.mark.parametrize(("solved", "is_blamed"), [(1, True), (3, False)])
def test_an_unclear_verdict_says_if_the_limit_was_too_short(solved, is_blamed):
    final = [
        Row("f", "", name, seed, 1, "SATISFIABLE" if seed < solved else "TIMEOUT", 1 + seed / 4, 2)
        for name in NAMES
        for seed in range(3)
    ]
    study = SimpleNamespace(
        final=final,
        limit=2,
        instance=SimpleNamespace(path="f.cnf"),
        chosen=dict.fromkeys(SCHEMES, "2 blocks"),
        solvers={name: Contender(name, 1) for name in NAMES},
    )
    verdict = advise(study)
    assert verdict.helps is None
    assert ("4 of those 6 runs reached their limit of 2 s" in verdict.answer) == is_blamed
