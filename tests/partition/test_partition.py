import io

import numpy as np
import pytest

from formula.formula import Formula
from partition.blocks import Splitter
from partition.files import read_blocks
from partition.hypergraph import hypergraph_of
from partition.methods.choose import PartitionRequest, find_partition
from partition.partition import Partition, by_index
from sls_runtime.errors import InputError
from sls_runtime.halt import Halt
from tests.support import messy_clauses, two_blocks


def find(formula, method, blocks=2, seconds=100, given=None, imbalance=None):
    warnings = []
    request = PartitionRequest(
        method, blocks, imbalance, 1, seconds, given, Halt(), warnings.append
    )
    return find_partition(formula, request), warnings


def shuffled(formula, seed=0):
    names = np.random.default_rng(seed).permutation(formula.num_variables) + 1
    literals = names[np.abs(formula.literals) - 1] * np.sign(formula.literals)
    return Formula(formula.num_variables, literals.astype(np.int32), formula.starts)


def test_the_example_of_the_thesis():
    clauses = [[1, 2, -3], [1, 3, -4], [5, 6, -8], [6, 7, -8], [3, -6], [4, 5]]
    partition = by_index(Formula.from_clauses(clauses), 2)
    assert [inside.tolist() for inside in partition.inside] == [[0, 1], [2, 3]]
    assert partition.cut.tolist() == [4, 5]
    assert (partition.boundary + 1).tolist() == [3, 4, 5, 6]


@pytest.mark.parametrize("seed", range(5))
def test_blocks_are_the_formulas_clauses_renumbered(seed):
    clauses = messy_clauses(seed, lengths=(1, 2, 3))
    block_of = np.random.default_rng(seed).choice([0, 1, 3], 12).astype(np.int32)
    splitter = Splitter(Partition(Formula.from_clauses(clauses, 12), block_of, 4, "test"))
    touched = [{block_of[abs(literal) - 1] for literal in clause} for clause in clauses]
    for number in range(4):
        inside = [c for c, blocks in zip(clauses, touched, strict=True) if blocks == {number}]
        cut = [c for c, blocks in zip(clauses, touched, strict=True) if blocks > {number}]
        for block, expected in (
            (splitter.alone(number), inside),
            (splitter.with_cut(number), inside + cut),
        ):
            names = block.variables + 1
            assert [[np.sign(x) * names[abs(x) - 1] for x in c] for c in block.formula] == expected
            assert (block_of[block.variables[: block.owned]] == number).all()
            assert (block_of[block.ghosts] != number).all()


def test_hypergraph_has_no_degenerate_parts():
    graph = hypergraph_of(Formula.from_clauses([[2, -2, 5, 5], [3], [], [4, 4]], 6))
    assert (graph.variables.tolist(), graph.pins.tolist()) == ([1, 4], [0, 1])


@pytest.mark.parametrize("method", ["kahypar", "kahypar-strong"])
def test_kahypar_finds_a_planted_cut(method):
    formula = two_blocks()
    planted_cut = len(find(formula, "auto")[0].cut)
    partition, warnings = find(shuffled(formula), method)
    assert (partition.method, warnings) == (method, [])
    assert len(partition.cut) <= planted_cut
    assert partition.imbalance <= 0.03


def test_the_strong_settings_cut_less():
    """As in a circuit, most clauses join near variables and a few join far ones."""
    random, size = np.random.default_rng(0), 2000
    offsets = random.zipf(1.6, (size, 3)) * random.choice([-1, 1], (size, 3))
    formula = Formula.from_clauses(((np.arange(size)[:, None] + offsets) % size + 1).tolist())
    quick, strong = (find(formula, method, 16)[0] for method in ("kahypar", "kahypar-strong"))
    assert len(strong.cut) < len(quick.cut) and strong.imbalance <= 0.03


@pytest.mark.parametrize("method", ["auto", "kahypar", "kahypar-strong", "spectral", "index"])
@pytest.mark.parametrize(
    ("clauses", "variables", "blocks"),
    [
        ([], 0, 2),
        ([[1], [2]], 24, 2),
        ([[1, 2]], 2, 8),
        ([[1, -1, 2, 2], [2, 3]], 40, 2),
        ([[1, 2, 3]], 3, 1),
    ],
)
def test_degenerate_formulas(method, clauses, variables, blocks):
    partition, warnings = find(Formula.from_clauses(clauses, variables), method, blocks)
    assert (len(partition.sizes), partition.sizes.sum(), warnings) == (blocks, variables, [])


@pytest.mark.parametrize(
    ("module", "seconds", "cause"),
    [
        ("import os, signal; os.kill(os.getpid(), signal.SIGSEGV)", 100, "crashed"),
        ("raise SystemExit(255)", 100, "status 255"),
        ("raise ImportError('no wheel')", 100, "not installed"),
        ("import time; time.sleep(1000)", 0.2, "ran out of time"),
    ],
)
def test_a_failing_kahypar_is_reported_and_replaced(module, seconds, cause, tmp_path, monkeypatch):
    (tmp_path / "kahypar.py").write_text(module)
    monkeypatch.syspath_prepend(tmp_path)
    partition, warnings = find(shuffled(two_blocks()), "kahypar", seconds=seconds)
    assert partition.method != "kahypar"
    assert partition.sizes.sum() == 300
    assert cause in warnings[0]


def test_a_partition_file_goes_before_metadata():
    given = np.arange(300, dtype=np.int32) % 3
    assert find(two_blocks(), "auto", given=given)[0].sizes.tolist() == [100, 100, 100]
    with pytest.raises(InputError, match="no partition metadata"):
        find(shuffled(two_blocks()), "metadata")


@pytest.mark.parametrize(
    "data",
    [
        b"0\n2\n1",
        b"0\r\n2 \r\n\r\n1\r\n",
        "0\n2\n1\n".encode("utf-16"),
        b"block\n0\n2\n1\n",
        b"# by savetxt\n0.000e+00\n2.0\n1.000000000000000000e+00\n",
    ],
)
def test_partition_files_as_people_save_them(data):
    assert read_blocks(io.BytesIO(data), 3, []).tolist() == [0, 2, 1]


@pytest.mark.parametrize(
    ("data", "pattern"),
    [
        (b"0\n1\n", "2 block numbers for 3"),
        (b"0\n-1\n1\n", "line 2: '-1'"),
        (b"0\n1\n99999\n", "line 3"),
        (b"0\n1.5\n1\n", "line 2"),
        (b"0\n1e999\n1\n", "line 2"),
    ],
)
def test_bad_partition_files(data, pattern):
    with pytest.raises(InputError, match=pattern):
        read_blocks(io.BytesIO(data), 3, [])
