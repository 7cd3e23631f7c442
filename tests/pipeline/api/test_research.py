"""Partitions, traces, plots, generators and studies from Python."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import pipeline
from pipeline.stages.table import PARTITION_METHODS
from tests.support import command, count_false, grid_cover, two_blocks

CLAUSES = [[1, 2], [-2, 4], [3, 5], [-3, -1], [4, -1]]


@pytest.mark.parametrize("kind", [int, float])  # numpy.loadtxt gives floats
def test_a_partition_from_labels(kind):
    labels = np.array([0, 0, 1, 0, 1], kind)
    partition = pipeline.Partition(CLAUSES, labels)
    labels[0] = 1
    assert (partition.sizes.tolist(), partition.cut.tolist()) == ([3, 2], [4])
    assert (partition.boundary.tolist(), partition.variables(0).tolist()) == ([1, 3], [1, 2, 4])
    assert [list(partition.block(n)) for n in (0, 1)] == [[[1, 2], [-2, 3], [3, -1]], [[1, 2]]]
    assert pickle.loads(pickle.dumps(partition)).labels.tolist() == [0, 0, 1, 0, 1]
    with pytest.raises(pipeline.UsageError, match="from 0 to 1"):
        partition.block(2)


@pytest.mark.parametrize(
    "labels", [[0, 1], [0, 0, 0, 0, -1], [0.5] * 5, [np.nan] * 5, [np.inf] * 5, [[0] * 5], "01010"]
)
def test_bad_labels(labels):
    with pytest.raises(pipeline.UsageError, match="label"):
        pipeline.Partition(CLAUSES, labels)
    with pytest.raises(pipeline.UsageError, match="label"):
        pipeline.solve(CLAUSES, partition=labels)


@pytest.mark.parametrize("method", PARTITION_METHODS)
def test_it_finds_what_the_command_does(method, tmp_path):
    pipeline.write(formula := two_blocks(), tmp_path / "f.cnf.gz")
    pipeline.write(pipeline.find_partition(formula, method=method), tmp_path / "ours")
    done = command("partition", tmp_path / "f.cnf.gz", "--method", method, "--out", "-")
    assert done.stdout == (tmp_path / "ours").read_text() and set(done.stdout.split()) == {"0", "1"}


def test_a_block_keeps_its_weights_and_the_cut_its_numbers():
    formula = pipeline.Formula.from_clauses([]).with_clauses(
        [[1], [1, 2], [2, 3], [4]], [0, 2, 3, 4]
    )
    partition = pipeline.find_partition(formula, method="index")
    assert partition.cut.tolist() == [3] and [each.weight for each in partition.block(0)] == [0, 2]


def test_a_run_on_ones_own_partition_with_its_trace():
    formula = two_blocks(crossing=0.1)
    partition = pipeline.Partition(formula, np.arange(300) // 100)
    result = pipeline.solve(formula, partition=partition, trace=True, threads=1)
    assert result.partition["block_sizes"] == [100] * 3 and count_false(formula, result.model) == 0
    trace = result.trace
    assert trace.blocks.shape == (len(trace.seconds), 3) and "feininit" in trace.stage
    assert trace.cost[-1] == trace.cut[-1] == 0 and trace.flips[-1] == result.flips
    left, right = Figure().subplots(1, 2)
    assert pipeline.plot(partition, left) is left and left.images
    assert "block 2" in pipeline.plot(result, right).get_legend_handles_labels()[1]


def test_no_trace_unless_it_is_asked_for():
    result = pipeline.solve(CLAUSES)
    assert result.trace is None
    with pytest.raises(pipeline.UsageError, match="trace=True"):
        pipeline.plot(result)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [("uniform", {"k": 4}), ("combine", {"z": 0.05}), ("community", {"blocks": 3})],
)
def test_it_generates_what_the_command_does(kind, settings, tmp_path):
    options = [f"--{name}={value}" for name, value in settings.items()]
    command("generate", kind, "-n", 80, "--seed", 5, "-o", tmp_path / "f.cnf", *options)
    assert list(pipeline.generate(kind, 80, seed=5, **settings)) == list(
        pipeline.read(tmp_path / "f.cnf")
    )
    for bad in ({"colour": 1}, {"ratio": -1}, {"k": 0}):
        with pytest.raises(pipeline.UsageError):
            pipeline.generate(kind, 80, **bad)


def test_a_study_of_a_formula_in_memory(tmp_path):
    verdict = pipeline.run_study(grid_cover(30), tmp_path / "out", budget=2, threads=1)
    assert "than one block" in verdict.answer and len(verdict.reasons) == 4
    assert verdict.helps is (None if verdict.answer.startswith("No") else "helps" in verdict.answer)
    assert (tmp_path / "out/report.html").exists()
