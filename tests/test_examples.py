import itertools
import re
import subprocess
import sys

import pytest

import pipeline
from tests.support import ROOT, environment

EXPECTED = {
    "feininit": r"by hand:  SATISFIABLE.*\nbuilt in: SATISFIABLE",
    "dominating_set": r"\n1[34]\d guards",
    "merging_rule": r"(?s)this family.*forget the boundary found a model in [1-9].* as feininit",
    "roster": r"^cost \d+; no roster",
    "queens": r"^92 solutions\n.*\[4, 5, 6\]",
    "partition_effects": r"4 blocks \(spectral\), \d\d\d of .* SATISFIABLE",
}
CONVERTER = ROOT / "examples" / "convert_roster.py"
# Two nurses and one shift. Runs of work have two or three days, and those of rest at least two.
ROSTER = """SECTION_HORIZON\r\n# A comment\r\n7
SECTION_SHIFTS\nD,480,
SECTION_STAFF\nA,D=4,2400,960,3,2,2,1\nB,D=7,1440,960,3,2,2,0
SECTION_DAYS_OFF\nA,1\nB,
SECTION_SHIFT_ON_REQUESTS\nA,0,D,2\nA,1,D,3\nB,6,D,5
SECTION_SHIFT_OFF_REQUESTS\nB,2,D,7
SECTION_COVER
""" + "".join(f"{day},D,1,100,1\n" for day in range(7))


@pytest.mark.parametrize(
    "path", sorted(set((ROOT / "examples").glob("*.py")) - {CONVERTER}), ids=lambda path: path.stem
)
def test_it_runs(path, tmp_path):
    options = {"cwd": tmp_path, "env": environment(MPLBACKEND="agg"), "text": True}
    assert re.search(
        EXPECTED[path.stem], subprocess.check_output([sys.executable, path], **options)
    )


def test_a_converted_roster_has_the_benchmark_s_optimum(tmp_path):
    (tmp_path / "in.txt").write_text(ROSTER)
    command = [sys.executable, CONVERTER, "in.txt", "out.opb"]
    subprocess.run(command, cwd=tmp_path, env=environment(), check=True)
    weeks = ["".join(each) for each in itertools.product(".D", repeat=7)]
    weeks = [each for each in weeks if not re.search(r"DDDD|\.D\.|D\.D", each)]
    first = [each for each in weeks if 2 <= each.count("D") <= 4 and each[1] == "."]
    second = [each for each in weeks if 2 <= each.count("D") <= 3 and each.endswith("..")]

    def cost(a, b):
        cover = sum({"..": 100, "DD": 1}.get(x + y, 0) for x, y in zip(a, b, strict=True))
        return cover + 2 * (a[0] == ".") + 3 + 5 + 7 * (b[2] == "D")

    result = pipeline.solve(tmp_path / "out.opb", threads=1)
    assert (result.status, result.cost) == (
        "OPTIMUM",
        min(cost(a, b) for a in first for b in second),
    )
