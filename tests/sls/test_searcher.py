import numpy as np
import pytest

from formula.formula import Formula
from sls.families import breaks, exact, searches, sliced
from sls.families.stepping import LONG_LIST
from sls.table import ALGORITHMS
from tests.sls.recount import check_state
from tests.support import (
    count_false,
    literals_of,
    messy_clauses,
    searcher_for,
    uniform,
    unsatisfiable_core,
)

VARIANTS = [
    *(f"{name}:restart=1" for name in ("probsat", "paws", "tassat", "yalsat")),
    *ALGORITHMS,
    "swpsat:anneal=global:alpha=9",
    "walk:anneal=local:rng=ranlux24",
    "yalsat:interval=20",
    "nuwls:patience=50",
    "ccanr:round=40:threshold=2:aspiration=yes:escape=oldest",
    "probsat:init=propagate:round=30",
    *(
        f"probsat:cache={cache}:select={select}"
        for cache in exact.CACHES
        for select in exact.SELECTIONS
    ),
    "probsat:higher=[1.2,1.1,1.05]",
    "probsat:function=poly:levels=2",
    "saps:alpha=50:sp=0.9",
]


@pytest.mark.parametrize("algorithm", VARIANTS)
def test_incremental_state_matches_a_recount(algorithm):
    for seed in range(6):
        clauses = [*messy_clauses(seed, 25, 90), list(range(1, 25)), *unsatisfiable_core()]
        if seed % 2:  # units that propagate without a conflict
            clauses = [clause for clause in clauses if len(set(clause)) > 2] + [[20], [-20, 21]]
        searcher = searcher_for(clauses, algorithm, seed, variables=26)
        least = searcher.cost
        for steps in [1] * 20 + [7, 100, 3000]:
            assert searcher.advance(steps) == steps
            check_state(searcher)
            assert searcher.cost == count_false(clauses, literals_of(searcher.walk.values))
            assert searcher.best_cost == count_false(clauses, literals_of(searcher.best()))
            least = min(least, searcher.cost)
            assert searcher.best_cost <= least
        assert searcher.flip_counts().sum() == searcher.flips
        searcher.restart(np.zeros(26, np.int8))
        searcher.advance(50)
        check_state(searcher)
        assert searcher.best_cost <= least


@pytest.mark.parametrize("algorithm", VARIANTS)
def test_slicing_does_not_change_a_run(algorithm):
    formula = Formula.from_clauses([*uniform(60, 6), [1, 2, 3, 4]])
    whole, cut = (searcher_for(formula, algorithm, seed=3) for _ in range(2))
    whole.advance(40_000)
    random = np.random.default_rng(0)
    while cut.steps < 40_000:
        cut.advance(min(int(random.choice([1, 2, 17, 1500])), 40_000 - cut.steps))
    assert (whole.flips, whole.best_cost) == (cut.flips, cut.best_cost)
    assert np.array_equal(whole.flip_counts(), cut.flip_counts())
    assert np.array_equal(whole.best(), cut.best())


@pytest.mark.parametrize("algorithm", [name for name in ALGORITHMS if name != "gsat"])
def test_solves_an_easy_formula(algorithm):
    formula = uniform(80, 3.5)
    searcher = searcher_for(formula, algorithm)
    searcher.advance(100_000)
    assert count_false(formula, literals_of(searcher.best())) == 0


@pytest.mark.parametrize("algorithm", ["probsat", "swpsat", "walk"])
def test_looking_ahead_does_not_change_a_run(algorithm, monkeypatch):
    formula = uniform(400, 7)
    plain = searcher_for(formula, algorithm)
    monkeypatch.setattr(breaks, "_CACHED_CLAUSES", 0)
    monkeypatch.setattr(breaks, "_NARROW_NUMBERS", 0)
    ahead = searcher_for(formula, algorithm)
    assert ahead.setup.state.is_large and not plain.setup.state.is_large
    assert plain.advance(5000) == ahead.advance(5000)
    assert np.array_equal(plain.flip_counts(), ahead.flip_counts())


@pytest.mark.parametrize("algorithm", ["probsat", "walksat"])
@pytest.mark.parametrize(
    ("variables", "clauses", "kind"),
    [(2**15, 2**16, np.uint16), (2**15 + 1, 2**16, np.int32), (2**15, 2**16 + 1, np.int32)],
)
def test_16_bit_numbers_make_the_same_run(algorithm, variables, clauses, kind, monkeypatch):
    last = [[-variables], [variables]]
    formula = Formula.from_clauses([*uniform(2**14, 5).select(np.arange(clauses - 2)), *last])
    chosen = searcher_for(formula, algorithm)
    monkeypatch.setattr(breaks, "_NARROW_NUMBERS", 0)
    wide = searcher_for(formula, algorithm)
    assert chosen.setup.state.formula.occurrences.dtype == kind
    assert chosen.advance(50_000) == wide.advance(50_000)
    assert chosen.flip_counts()[-1] > 0
    assert np.array_equal(chosen.flip_counts(), wide.flip_counts())


@pytest.mark.parametrize("k", [3, 6])
def test_all_ways_to_update_make_the_same_run(k, monkeypatch):
    formula, searchers = uniform(300, 2**k, k), []
    monkeypatch.setattr(searches, "_LEAST_OCCURRENCES", 10**9)
    for length, counts in ((0, 0), (0, 10**9), (99, 0)):
        monkeypatch.setattr(breaks, "_CACHED_COUNTS", counts)
        monkeypatch.setattr(breaks, "_SHORT_CLAUSES", length)
        searchers.append(searcher := searcher_for(formula, "probsat"))
        assert searcher.setup.state.has_short_clauses == (length > k)
        assert searcher.setup.state.counts_every_word == (counts > 0)
        assert searcher.advance(3000) == 3000
        check_state(searcher)
        assert np.array_equal(searcher.flip_counts(), searchers[0].flip_counts())


def test_a_clause_too_long_for_32_bit_words():
    n = 40_000
    clauses = [list(range(1, n + 1))] + [[-v] for v in range(2, n + 1)]
    searcher = searcher_for(clauses, "probsat", start=np.ones(n, np.int8))
    assert searcher.setup.state.words.dtype == np.int64
    searcher.advance(10**6)
    assert searcher.best().tolist() == [1] + [0] * (n - 1)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_nothing_to_search(algorithm):
    for formula in (Formula.from_clauses([]), Formula.from_clauses([[1, -1]], 3)):
        searcher = searcher_for(formula, algorithm)
        assert (searcher.advance(10), searcher.best_cost) == (0, 0)


def test_starts():
    clauses = [[1, 2, -3], [1, -2, -3], [1, 4], [1, 4], [-4, 3], [4, 1]]
    assert searcher_for(clauses, "probsat:init=bias").best().tolist() == [1, 0, 0, 1]
    given = np.array([0, -1, 1, -1], np.int8)
    assert searcher_for(clauses, "probsat:init=bias", start=given).best().tolist() == [0, 0, 1, 1]
    draws = [searcher_for(clauses, "probsat:init=bias-random", s).best() for s in range(400)]
    assert np.mean(draws, axis=0) == pytest.approx([1, 1 / 2, 1 / 3, 3 / 4], abs=0.08)


@pytest.mark.parametrize("algorithm", [name for name, entry in ALGORITHMS.items() if entry.slices])
@pytest.mark.parametrize("clauses", [1, 511, 512, 513, 1700])
def test_the_sliced_loop_makes_the_same_flips(algorithm, clauses, monkeypatch):
    lengths = (1, 2, 3, 7, 8, 30) if clauses % 2 else (4, 5)
    formula = [*messy_clauses(clauses, 40, clauses, lengths=lengths), list(range(1, 40))]

    def searcher(is_sliced):
        monkeypatch.setattr(searches, "_is_worth_slicing", lambda _: is_sliced)
        return searcher_for(formula, f"{algorithm}:restart=50", variables=41)

    plain, dense = searcher(False), searcher(True)
    assert isinstance(dense.setup.state, sliced.Sliced)
    for steps in (1, 1, 30, 20_000):
        assert plain.advance(steps) == dense.advance(steps)
        assert dense.cost == count_false(formula, literals_of(dense.walk.values))
        assert (plain.best_cost, plain.greedy_flips) == (dense.best_cost, dense.greedy_flips)
        assert np.array_equal(plain.flip_counts(), dense.flip_counts())
        assert np.array_equal(plain.best(), dense.best())


@pytest.mark.parametrize("overlays", [False, True])
@pytest.mark.parametrize("k", [3, 5])
def test_bits_that_clash_are_counted_exactly(k, overlays, monkeypatch):
    """Many clauses are there twice, a vector apart, so that bits clash."""
    formula = [*uniform(32, 16, k)] * 2 + [*uniform(32, 2**k, k)]
    monkeypatch.setattr(sliced, "_is_worth_overlaying", lambda _: overlays)
    searchers = []
    for is_sliced in (False, True):
        monkeypatch.setattr(searches, "_is_worth_slicing", lambda _, answer=is_sliced: answer)
        searchers.append(searcher := searcher_for(formula, "probsat"))
        assert searcher.advance(3000) == 3000
        assert searcher.cost == count_false(formula, literals_of(searcher.walk.values))
    assert searcher.setup.state.overlays == overlays
    assert np.array_equal(*(searcher.flip_counts() for searcher in searchers))


def test_only_dense_formulas_are_sliced():
    def is_sliced(variables, ratio, k):
        state = searcher_for(uniform(variables, ratio, k=k), "probsat").setup.state
        return isinstance(state, sliced.Sliced)

    assert is_sliced(100, 88, 7)
    assert not (is_sliced(1000, 88, 7) or is_sliced(100, 4.3, 3))


@pytest.mark.parametrize(
    "algorithm", ["paws", "saps", "g2wsat", "sparrow", "gnovelty+", "ccanr:init=random"]
)
def test_a_first_descent_on_a_long_list(algorithm):
    searcher = searcher_for(uniform(3000, 4), algorithm)
    start = searcher.cost
    assert searcher.setup.state.candidates.count[0]["size"] > LONG_LIST
    searcher.advance(1200)
    assert searcher.cost < start / 4
    assert searcher.cost == count_false(uniform(3000, 4), literals_of(searcher.walk.values))


def test_a_start_by_propagation_satisfies_a_chain():
    chain = [[sign * v, -sign * (v + 1)] for v in range(1, 300) for sign in (1, -1)]
    assert (
        searcher_for(chain, "probsat:init=propagate").cost
        == 0
        < searcher_for(chain, "probsat").cost
    )
    start = np.array([0] + [-1] * 299, np.int8)
    assert not searcher_for(chain, "probsat:init=propagate", start=start).best().any()
