"""A sum or a group is an edge like a clause: it lies in a block or in the cut."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import pipeline
from formula.constraints.kinds import Group
from partition.methods import choose
from tests.support import command

METHODS = ["auto", "kahypar", "spectral", "cells"]


def variables_of(constraint):
    rows = constraint.clauses if isinstance(constraint, Group) else [constraint.literals]
    return {abs(literal) for row in rows for literal in row}


def renamed(constraint, names):
    def row(literals):
        return tuple(int(np.sign(each) * names[abs(each) - 1]) for each in literals)

    if isinstance(constraint, Group):
        return constraint._replace(clauses=tuple(map(row, constraint.clauses)))
    return constraint._replace(literals=row(constraint.literals))


def mixed(seed):
    random = np.random.default_rng(seed)

    def rows(count):
        return [
            ((random.permutation(12)[:2] + 1) * random.choice([-1, 1], 2)).tolist()
            for _ in range(count)
        ]

    formula = pipeline.Formula.from_clauses(rows(9), 12)
    formula = formula.with_groups([[row[:1], row[1:]] for row in rows(9)], 1.5)
    formula = formula.with_sums([dict(zip(row, (2, 3), strict=True)) for row in rows(9)], at_most=4)
    return formula.with_sums(rows(9), exactly=1, weights=2, per_unit=True)


def teams(count, size):
    """Shuffled teams, each held together by sums alone. Returns each team's variables too."""
    random = np.random.default_rng(0)
    members = random.permutation(count * size).reshape(count, size) + 1
    sums = [random.choice(team, 5, replace=False).tolist() for team in members for _ in range(size)]
    return pipeline.Formula.from_clauses([]).with_sums(sums, at_least=2), members


@pytest.mark.parametrize("seed", range(5))
def test_each_constraint_is_in_its_block_or_in_the_cut(seed):
    formula, labels = mixed(seed), np.random.default_rng(seed).permutation(12) % 2
    partition = pipeline.Partition(formula, labels)
    touched = [{labels[v - 1] for v in variables_of(each)} for each in formula.constraints]
    cut = [number for number, blocks in enumerate(touched, 1) if len(blocks) > 1]
    assert partition.cut_constraints.tolist() == cut
    assert partition.cut.tolist() == pipeline.Partition(list(formula), labels).cut.tolist()
    on_cut = set().union(*(variables_of(formula.constraints[number - 1]) for number in cut))
    assert on_cut <= set(partition.boundary.tolist())
    for block in range(2):
        inside = [
            c for c, blocks in zip(formula.constraints, touched, strict=True) if blocks == {block}
        ]
        names = partition.variables(block)
        assert [renamed(each, names) for each in partition.block(block).constraints] == inside


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [40, 600])
def test_a_budget_over_all_variables_spoils_nothing(method, size):
    formula, _ = teams(4, size)
    budgeted = formula.with_sums([range(1, 4 * size + 1)], at_most=2 * size)
    plain, found = (pipeline.find_partition(each, 4, method=method) for each in (formula, budgeted))
    assert found.labels.tolist() == plain.labels.tolist()
    assert found.cut_constraints.tolist() == [budgeted.num_constraints]


def test_sums_too_long_for_a_partitioner_still_hold_components_together():
    members = np.random.default_rng(0).permutation(6000).reshape(4, -1) + 1
    formula = pipeline.Formula.from_clauses([]).with_sums(members.tolist(), exactly=7)
    assert not len(pipeline.find_partition(formula, 4).cut_constraints)


def test_the_command_and_the_plot_count_sums(tmp_path):
    formula, members = teams(2, 30)
    formula = formula.with_sums([members[:, 0].tolist()], at_most=1).with_clauses([members[0, :2]])
    pipeline.write(formula, tmp_path / "f.cnf+")
    report, graph, folder = (tmp_path / name for name in ("f.json", "f.hgr", "blocks"))
    outputs = ["--json", report, "--hypergraph", graph, "--export-blocks", folder]
    for _ in range(2):  # the second replaces the first's files
        done = command("partition", tmp_path / "f.cnf+", *outputs)
        assert "cut (I)    1 clauses and sums, 1.61%" in done.stdout
    assert json.loads(report.read_text()).items() >= {("cut_clauses", 0), ("cut_constraints", 1)}
    assert graph.read_text().startswith("62 60\n")
    assert [pipeline.read(path).num_constraints for path in sorted(folder.iterdir())] == [30, 30, 1]
    axes = pipeline.plot(pipeline.find_partition(formula), Figure().subplots())
    assert "1 of 62 clauses and sums cut" in axes.get_title() + axes.get_title("left")


def test_a_quick_cut_of_rows_and_columns_is_not_trusted(monkeypatch):
    monkeypatch.setattr(choose, "_SMALL", 100)
    cells = np.arange(1, 901).reshape(30, 30)
    formula = pipeline.Formula.from_clauses([]).with_sums([*cells, *cells.T], exactly=1)
    assert len(pipeline.find_partition(formula).cut_constraints) <= 45


@pytest.mark.parametrize("threads", [1, 2])
def test_feininit_solves_each_block_with_its_own_sums(threads):
    formula, members = teams(3, 30)
    formula = formula.with_sums(members.tolist(), at_most=20).with_clauses([[91, 92], [-91, 93]])
    labels = np.append(np.argsort(members.ravel()) // 30, [3, 3, 3])
    result = pipeline.solve(formula, stages="feininit", partition=labels, threads=threads)
    assert result.status == "SATISFIABLE" and result.stages[-1]["block_costs"] == [0] * 4
    assert result.partition["block_sizes"] == [30, 30, 30, 3]  # so nothing was encoded


def test_feininit_leaves_most_steps_of_an_objective_to_the_whole():
    formula, members = teams(2, 30)
    formula = formula.with_objective(dict.fromkeys(members.ravel().tolist(), 1))
    stages = "partition,feininit,portfolio"
    result = pipeline.solve(formula, stages=stages, threads=1, max_flips=50_000)
    assert result.status == "SATISFIABLE" and 0 < result.stages[1]["steps"] <= 5000


def test_kahypar_is_spared_long_sums_that_would_take_it_minutes(monkeypatch):
    split, longest = choose.kahypar_blocks, []

    def watched(graph, *settings):
        longest.append(np.diff(graph.starts).max())
        return split(graph, *settings)

    monkeypatch.setattr(choose, "kahypar_blocks", watched)
    jobs = np.random.default_rng(0).permutation(18_000).reshape(900, 20) + 1
    formula = pipeline.Formula.from_clauses([]).with_sums([*jobs, *jobs.T], at_least=1)
    assert len(pipeline.find_partition(formula, 4).cut_constraints) == 20
    assert longest == [20]
