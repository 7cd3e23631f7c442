import numpy as np
import pytest

from formula import generate
from formula.formula import Formula
from formula.simplify.components import components
from partition.methods import choose as methods
from partition.methods import embedding
from partition.methods.packing import packed
from partition.partition import from_sizes
from tests.partition.test_partition import find
from tests.support import uniform


def hidden(blocks, size, crossing=0.01):
    random = np.random.default_rng(blocks)
    formula = generate.community(random, blocks, size, 4 * blocks * size, 3, crossing, False)
    return generate.shuffled(random, formula), len(from_sizes(formula, formula.block_sizes, "").cut)


def test_components_and_packing():
    pins, starts = np.array([5, 3, 0, 1, 3, 4, 6], np.int32), np.array([0, 2, 4, 7], np.int32)
    groups = components(pins, starts, 7)
    assert groups.tolist() == [0, 0, 1, 2, 2, 2, 2]
    assert packed(groups, 2).tolist() == [1, 1, 1, 0, 0, 0, 0]
    assert np.bincount(packed(np.arange(30_000) // 2, 3)).tolist() == pytest.approx(
        [10_000] * 3, abs=2
    )


@pytest.mark.parametrize(("blocks", "asked"), [(2, 2), (3, 3), (8, 8), (8, 2)])
def test_spectral_finds_hidden_blocks(blocks, asked):
    formula, planted = hidden(blocks, 600)
    partition, _ = find(formula, "spectral", asked)
    assert (partition.method, partition.count) == ("spectral", asked)
    assert len(partition.cut) <= 1.05 * planted
    assert partition.imbalance <= 0.03


@pytest.mark.parametrize("blocks", [2, 5])
def test_spectral_balances_a_formula_without_communities(blocks):
    chain = Formula.from_clauses([[v, v + 1] for v in range(1, 200)])
    for formula, most in ((chain, 0.2), (uniform(300, 4), 0.9)):
        partition, _ = find(formula, "spectral", blocks)
        assert partition.imbalance <= 0.03
        assert len(partition.cut) <= most * formula.num_clauses


def test_auto_takes_independent_components():
    partition, _ = find(hidden(4, 50, crossing=0)[0], "auto")
    assert (partition.method, len(partition.cut), partition.sizes.tolist()) == (
        "components",
        0,
        [100, 100],
    )


def test_auto_spares_kahypar_on_large_formulas_that_are_planted_or_uniform(monkeypatch):
    monkeypatch.setattr(methods, "_SMALL", 100)
    monkeypatch.setattr(methods, "_MEDIUM", 100)
    monkeypatch.setattr(methods, "kahypar_blocks", None)
    assert methods.is_useful(find(hidden(2, 600, crossing=0.03)[0], "auto")[0])
    assert not methods.is_useful(find(uniform(1000, 4), "auto")[0])


def test_auto_blocks_follow_the_structure_and_the_cache(monkeypatch):
    formula, planted = hidden(6, 600)
    assert find(formula, "auto", None)[0].count == 2
    monkeypatch.setattr(methods, "cache_bytes", lambda: 1024)
    partition, _ = find(formula, "auto", None)
    assert partition.count == 6
    assert len(partition.cut) <= 1.05 * planted
    assert find(uniform(1000, 4), "auto", None)[0].count == 1


def ring(size, reach):
    """Each clause joins variables that are near each other on a ring, in a shuffled order."""
    random = np.random.default_rng(0)
    rows = (
        random.integers(size, size=(4 * size, 1)) + random.integers(reach, size=(4 * size, 3))
    ) % size
    return (random.permutation(size)[rows] + 1) * random.choice([-1, 1], rows.shape)


@pytest.fixture
def as_if_large(monkeypatch):
    """Small formulas take the path of large ones, whose embedding gets few rounds."""
    monkeypatch.setattr(methods, "_SMALL", 100)
    monkeypatch.setattr(methods, "_MEDIUM", 100)
    monkeypatch.setattr(embedding, "_PIN_VISITS", 0)


@pytest.mark.parametrize("blocks", [2, 8, None])
def test_auto_gives_way_to_kahypar_on_a_long_thin_encoding(blocks, as_if_large, monkeypatch):
    monkeypatch.setattr(methods, "cache_bytes", lambda: 2**16)
    formula = Formula.from_clauses(ring(6000, 20)[:, :2].tolist())
    found = find(formula, "auto", blocks)[0]
    quick, careful = (find(formula, method, found.count)[0] for method in ("spectral", "kahypar"))
    assert len(found.cut) <= len(careful.cut) < len(quick.cut) / 2


def test_auto_gives_way_on_random_clauses_without_communities(as_if_large):
    assert find(Formula.from_clauses(ring(6000, 20).tolist()), "auto")[0].method == "kahypar"


def test_auto_trusts_its_quick_cut_of_an_expander_only_if_the_degrees_are_even(as_if_large):
    random = np.random.default_rng(0)
    dense = (random.integers(300, size=(6000, 2)) + 1).tolist()
    assert find(Formula.from_clauses(dense), "auto")[0].method == "spectral"
    fringe = np.column_stack([random.integers(300, size=600) + 1, np.arange(600) % 300 + 301])
    formula = Formula.from_clauses(dense + fringe.tolist())
    assert len(find(formula, "auto")[0].cut) < len(find(formula, "spectral")[0].cut) / 1.25
