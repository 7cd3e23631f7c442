import csv
import json
import time
from pathlib import Path

import pytest

import pipeline
from partition.methods.choose import FALLBACK
from pipeline.bench.partitions import shared_names
from pipeline.study import ways
from tests.support import two_blocks, write_formula

SLOW = 100  # seconds that each partition seems to take, which is far more than the budget


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("ways"), []
    partition_only = ways.partition_only

    class Clock:
        @staticmethod
        def monotonic():
            return time.monotonic() + SLOW * len(made)

    def slowly(options, warn):
        made.append(settings := options.stages[0].settings)
        if settings["method"] == "kahypar":
            return warn(FALLBACK), None
        return partition_only(options, warn)

    path = write_formula(folder / "f.cnf", two_blocks())
    (folder / "f.halves").write_text("0\n" * 150 + "1\n" * 150)
    (folder / "f.thirds").write_text("0\n" * 100 + "1\n" * 100 + "2\n" * 100)
    files = [folder / "f.halves", folder / "f.thirds"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ways, "time", Clock)
        patch.setattr(ways, "partition_only", slowly)
        verdict = pipeline.run_study(path, folder, budget=4, threads=1, partition_file=files)
    with (folder / "results.csv").open() as file:
        return verdict, list(csv.DictReader(file)), made, folder


def test_a_slow_partition_is_made_once_and_charged_to_every_run(studied):
    _, rows, made, folder = studied
    assert len({repr(each) for each in made}) >= 6 and len(made) < 12  # again only after compiling
    ours = [row for row in rows if row["solver"] in ("feininit", "coupled")]
    stored = {json.loads(path.read_text())["seconds"] for path in folder.glob("partitions/*")}
    for row in ours:
        assert SLOW <= float(row["charged_seconds"]) < float(row["seconds"]) and int(row["flips"])
        assert float(row["charged_seconds"]) in stored and row["partition_method"] != "kahypar"
    limits = {float(row["timeout"]) for row in rows if int(row["seed"]) > 100}
    assert len(ours) >= 6 and len(limits) == 1 and limits.pop() > SLOW


def test_partition_files_go_by_their_names_and_meet_each_other(studied):
    reasons = "\n".join(studied[0].reasons)
    assert "feininit on f.halves is" in reasons and ") as feininit on f.thirds" in reasons
    assert "partition file" not in reasons and "KaHyPar's partitions were not tried" in reasons


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (["f.a.part f.b.part", "g.b.part"], ["*.a.part *.b.part", "*.b.part"]),
        (["x/a/f.part y/a/f.part", ""], ["x/a/*.part y/a/*.part", ""]),
        (["one", "two"], ["your file", "your file"]),
    ],
)
def test_a_family_shares_the_names_of_its_files(files, names):
    paths = [[*map(Path, own.split())] for own in files]
    assert [" ".join(own) for own in shared_names([Path("f.cnf"), Path("g.cnf")], paths)] == names
