import time

import numpy as np
import pytest

import pipeline
from formula.formula import Formula
from partition.methods import choose
from partition.methods.evening import evened
from sls_runtime.halt import Halt
from tests.partition.test_long_clauses import joined
from tests.support import command, pigeons, two_blocks, uniform, write_formula

METHODS = ["auto", "kahypar", "cells", "spectral", "index", "random"]
SHAPES = {
    "unequal components": lambda: joined([140, 60], 2, 0)[0],
    "unequal communities": lambda: joined([700, 300], 3, 0.005)[0],
    "three components": lambda: joined([50] * 3, 2, 0)[0],
    "unused variables": lambda: Formula.from_clauses(list(uniform(20, 4)), 90),
    "units": lambda: Formula.from_clauses([[v] for v in range(1, 10)]),
    "one clause": lambda: Formula.from_clauses([list(range(1, 10))]),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", SHAPES)
def test_blocks_keep_to_the_imbalance_and_none_is_empty(shape, method):
    formula = SHAPES[shape]()
    for blocks, imbalance in ((2, 0.01), ("auto", 0), (4, 0.5), (7, 10)):
        found = pipeline.find_partition(formula, blocks, method=method, imbalance=imbalance)
        even = -(-formula.num_variables // found.num_blocks)
        assert found.sizes.min() > 0 and found.sizes.max() <= (1 + imbalance) * even
        assert blocks in ("auto", found.num_blocks)
        is_replaced = method == "cells" and found.method != "cells"
        assert ["cells found no" in each for each in found.warnings] == (
            [True] if is_replaced else []
        )


def test_components_stay_whole_unless_an_imbalance_is_given(tmp_path):
    path = write_formula(tmp_path / "f.cnf", SHAPES["unequal components"]())
    assert pipeline.find_partition(path).sizes.tolist() == [140, 60]
    assert command("partition", path, "--out", "-").stdout.split().count("0") == 140
    labels = command("partition", path, "--imbalance", 0.03, "--out", "-").stdout.split()
    assert 97 <= labels.count("0") <= 103


def test_a_spare_block_gets_half_of_a_community():
    found = pipeline.find_partition(SHAPES["three components"](), 4, method="spectral", imbalance=1)
    assert sorted(found.sizes) == [25, 25, 50, 50]


def test_evening_moves_the_vertices_in_fewest_edges():
    blocks, degrees = np.array([0, 0, 0, 0, 0, 1]), np.array([5, 1, 5, 2, 5, 1])
    assert (evened(blocks, 3, 3, degrees) != blocks).nonzero()[0].tolist() == [1, 3]


@pytest.mark.parametrize(
    ("stages", "warning"),
    [
        ("partition", None),
        ("partition:blocks=2:imbalance=0.5:seconds=9", None),
        ("partition:blocks=3", "blocks=3 is not used"),
        ("partition:imbalance=0.1", "imbalance=0.1 is not kept"),
        ("partition,partition:method=random", None),
        ("partition,partition:method=random:imbalance=0", "previous partition's"),
        ("partition:method=random", "file is not used"),
    ],
)
def test_what_given_blocks_overrule_is_said(stages, warning):
    result = pipeline.solve(uniform(20, 4), stages=stages, partition=[0] * 15 + [1] * 5)
    assert [warning in each for each in result.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ("method=spectral:seconds=5", "seconds is not used"),
        ("method=cells", "spectral was used"),
        ("blocks=30", "only 20 variables"),
    ],
)
def test_a_setting_that_cannot_hold_is_said(settings, warning):
    assert warning in pipeline.solve(uniform(20, 4), stages=f"partition:{settings}").warnings[0]


def test_a_random_partition_takes_its_own_number_of_blocks():
    result = pipeline.solve(two_blocks(), stages="partition,partition:method=random:blocks=5")
    assert len(result.partition["block_sizes"]) == 5


@pytest.mark.parametrize(
    ("numbers", "sizes", "warning"),
    [([1, 2], [10, 10], "numbered from 1"), ([0, 2], [10, 0, 10], "such as block 1")],
)
def test_given_blocks_get_no_empty_one_in_silence(numbers, sizes, warning, tmp_path):
    formula, labels = uniform(20, 4), np.repeat(numbers, 10)
    np.savetxt(tmp_path / "f.part", labels)
    for given in ({"partition": labels}, {"partition_file": tmp_path / "f.part"}):
        result = pipeline.solve(formula, stages="partition", **given)
        assert result.partition["block_sizes"] == sizes
        assert [warning in each for each in result.warnings] == [True]
    assert "1 of the 3 blocks" in pipeline.Partition(formula, labels).warnings[0]


@pytest.mark.parametrize(
    ("problem", "settings", "seconds"),
    [(pigeons(9), "", 30), (pigeons(9), ":method=kahypar", 50), (uniform(90, 4), "", 50)],
)
def test_kahypar_gets_less_time_on_structure_unless_it_is_named(
    problem, settings, seconds, monkeypatch
):
    given = []

    def alternating(graph, blocks, imbalance, seed, seconds, *_):
        given.append(seconds)
        return np.arange(graph.num_vertices) % blocks

    monkeypatch.setattr(choose, "kahypar_blocks", alternating)
    monkeypatch.setattr(Halt, "after_share", lambda _, share: time.monotonic() + 100 * share)
    pipeline.solve(problem, stages=f"partition{settings}", timeout=100)
    assert given == [pytest.approx(seconds, abs=9)]
