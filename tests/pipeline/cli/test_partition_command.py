import json
import re

import pytest

import pipeline
from tests.support import command, count_false


def test_statistics_and_every_export(tmp_path):
    path = tmp_path / "f.cnf"
    options = ["-n", 60, "--blocks", 3, "-r", 5, "--crossing", 0.02, "--planted", "--shuffle"]
    assert command("generate", "community", *options, "--out", path).returncode == 0
    formula = pipeline.read(path)
    assert formula.block_sizes is None
    files = {
        name: tmp_path / f"{name}.png"
        for name in ("out", "json", "plot", "hypergraph", "export-blocks")
    }
    done = command(
        "partition", path, "--blocks", 3, *(f"--{name}={file}" for name, file in files.items())
    )
    assert "18 clauses, 2.00%" in done.stdout
    by_chance = re.search(r"random cut (\d+) clauses", done.stdout)
    assert int(by_chance[1]) == pytest.approx(900 * 8 / 9, rel=0.05)

    report = json.loads(files["json"].read_text())
    assert report.pop("seconds") > 0
    assert report == {"format": 1, "method": "kahypar", "block_sizes": [60] * 3, "cut_clauses": 18}
    assert files["plot"].read_bytes().startswith(b"\x89PNG")
    head, *edges = files["hypergraph"].read_text().splitlines()
    assert head == "900 180"
    assert [list(map(int, edge.split(" "))) for edge in edges] == [
        list(map(abs, c)) for c in formula
    ]

    rebuilt = list(pipeline.read(files["export-blocks"] / "cut.cnf"))
    for block in files["export-blocks"].glob("block-*.cnf"):
        lines = [line for line in block.read_text().splitlines() if line.startswith("c original")]
        names = [int(word) for line in lines for word in line.split()[2:]]
        rebuilt += [[names[abs(x) - 1] * x // abs(x) for x in c] for c in pipeline.read(block)]
    assert sorted(rebuilt) == sorted(formula)

    result = pipeline.solve(path, stages="partition,coupled", partition_file=files["out"])
    assert (result.partition["cut_clauses"], count_false(formula, result.model)) == (18, 0)


def test_bad_usage():
    for option in ("--blocks=0", "--method=kahyper", "--plot=x.gif"):
        assert command("partition", "f.cnf", option).returncode == 2
