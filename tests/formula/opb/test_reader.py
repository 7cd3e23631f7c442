import gzip
import io
import zipfile

import pytest

import pipeline
from formula.io.protect import holds_formula
from formula.opb import parser, reader
from sls_runtime import memory
from sls_runtime.errors import InputError, ShortOfMemoryError
from tests.formula.opb.brute import IMPOSSIBLE, least_costs, read

either_path = pytest.mark.parametrize("scans", [False, True])
HEADER = "* #variable= 2 #constraint= 1"
BODY = "min: -5 x1 +1 x2 ;\n-2 x1 +2 x2 >= 0 ;\n"
COSTS = [0, IMPOSSIBLE, 1, -4]
SHAPES = [
    f"{HEADER} #equal= 0 intsize= 3\n*\n* min: 1 x1 ;\n{BODY}* no line end",
    "min:-5x1+1x2;-2x1+2x2>=0;",
    "min: -5*x1 +1 * x2; * a remark; with a semicolon\n-x1 + x2 \u2265 \u22120;;\x1a",
    "MINIMIZE : - 5 x1 1 x2 ;\r\n# a remark\r\nrow_1: 2 x1 + -2 x2 < +1 ;",
    "x2 - x1 => 0 ;\nmin: 5 ~x1 +1 x2 x2 -5 ;",
    "@first +0.5 ~ x1 +.5 x2 >= 0.50 ; max: +5e0 x1 -1.0 x2 ;",
    "min: -4 x1*x2 +1 ~x1~x1 x2 ; >= 0 ; 0 <= 3 ; +1 x1 ~x2 != 1 ;",
    f"min: -5 x1 +1 x2 ; -{'9' * 300} x1 +{'9' * 300} x2 >= 0 ;",
    'min: -5 "a tent" +1 é[1,2] ; -1 "a tent" +1 é[1,2] >= 0 ;',
    "min: -5 x7 +1 x0 ; -1 x7 +1 x0 >= 0 ;",
    "min: -5 x01 +1 x20261225000 ; -1 x01 +1 x20261225000 >= 0 ;",
]


@either_path
@pytest.mark.parametrize("text", SHAPES)
def test_the_shapes_that_people_write(text, scans):
    assert least_costs(read(text, scans, format=None, strict=True), 2) == COSTS


BAD = {
    "+1 x1 >= 1 ;\n+1 x1 +1 x": "line 2: .* cut short",
    "+1 x1 >= 1 ;\n\n+1 x1 >= 1": "line 3: .* cut short",
    "+1 x1 >= 1\n+1 x2 >= 1 ;": "line 1: '\\+1 x1 >= 1' has no `;`",
    "min: +1 x1\n+1 x2 >= 1 ;": "line 2: .* end the objective with `;`",
    "min: ;\n* c\nmax: +1 x1 ;": "line 3: this is a second objective, after that of line 1",
    "min: +1 x1 ;\n[2] +1 x1 >= 1 ;": "line 2: this constraint is soft",
    "soft: ;\n[-2] +1 x1 >= 1 ;": "line 2: .* is not a weight",
    "+1 x1 +2 >= 1 ;": "line 1: '\\+2 >= 1 ;' starts a term that has no variable",
    "min: +1 x1 2 3 x2 ;": "has no variable",
    "min: 2e1 + 3e2 ;": "has no variable",
    "+1 x1 +1 x2 ;": "has no relation",
    "+1 x1 >= x2 ;": "where the right side belongs",
    "+1 x1 >= 1 +1 x2 ;": "follows the last number",
    "+1,000 x1 >= 1 ;": "has no variable",
    "+1 x1\n+1 ~ >= 1 ;": "line 2: .* is not a variable",
    "Knapsack\n+1 x1 >= 1 ;": "line 1: 'Knapsack' does not start with a coefficient",
    "c a remark\n+1 x1 >= 1 ;": "a comment starts with `\\*`",
    "+1 x1 * a remark\n+1 x2 >= 1 ;": "put a comment on a line of its own",
    "+1 map-two >= 1 ;": "one name or a difference",
    "+1 x1 >= 1 ;\n+1 x100000001 >= 1 ;": "line 2: 'x100000001' is past the limit",
    "* #variable= 100000001 #constraint= 0": "line 1: .* is past the limit",
    f"\nmin: -{2**63} x1 ;": "line 2: the objective's coefficient .* too large",
    f"min: {2**63 - 1} x1 -{2**63 - 1} x2 +1 x3 ;": "line 1: the soft weights add up",
    f"soft: ;\n[{2**63}] +1 x1 >= 1 ;": "line 2: the weight .* too large",
    f"+{'9' * 5000} x1 >= 1 ;": "past the limit of 4000 digits",
    "+1e999999999 x1 >= 1 ;": "in an exponent",
    "* only a remark\n": "holds only comments",
    "p cnf 1 1\n1 0\n": "line 1: .* is DIMACS",
}


@either_path
@pytest.mark.parametrize("text", BAD, ids=lambda text: text[:30])
def test_bad_input_gets_its_line_and_a_remedy(text, scans):
    with pytest.raises(InputError, match=BAD[text]):
        read(text, scans)


@either_path
def test_lines_are_counted_through_chunks_and_comments(scans):
    text = "+1 x1\n* a; remark\n>= 1 ; * another\n+1.5 x1 >= 1 ;\n" * 50 + "+1 x1 ? 1 ;"
    with pytest.raises(InputError, match="line 201: '\\? 1 ;'"):
        read(text, scans, chunk=5)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"{HEADER}\nmin: ;", "declares 1 constraints and the file has 0; it may be cut short"),
        (f"{HEADER}\n+1 x3 >= 1 ;", "declares 2 variables and the file has 3"),
        (f"My model\n{HEADER}\n{BODY}", "line 1: 'My model' above the header"),
    ],
)
def test_what_is_doubtful_gets_a_warning(text, warning):
    (given,) = read(text, format=None).warnings
    assert warning in given
    with pytest.raises(InputError, match=warning):
        read(text, format=None, strict=True)


def test_the_scanner_takes_all_that_is_common(monkeypatch):
    monkeypatch.setattr(parser.Parser, "_statement", None)
    text = "max: 3 x1 x2 -7;\n* c\n+1*x1 -2 ~tent\n+3x4 < -3 ;\n-x1=+1;\u2265 0;"
    assert [str(each) for each in read(text, scans=True).constraints] == [
        "1*1 -2*-3 3*4 <= -4",
        "-1*1 >= 1 <= 1",
        ">= 0",
    ]
    assert read("[12] +1 x1 >= 1 ;", scans=True).constraints[0].weight == 12


def test_a_tiny_file_needs_no_kernel(monkeypatch):
    monkeypatch.setattr("formula.opb.scanner.Scanner", None)
    assert read(BODY).num_constraints == 1


def test_a_top_that_cannot_be_reached_adds_nothing():
    rows = "[4] +1 x1 +1 x2 >= 1 ; [7] +1 x1 +1 x2 = 2 ;"
    assert [read(f"soft: {top} ; {rows}").num_variables for top in (12, 11)] == [2, 4]
    assert read(f"soft: {2**70} ; [{2**70}] +1 x1 >= 1 ;").constraints[0].weight is None


def test_a_long_statement_is_read_again_only_a_few_times(monkeypatch):
    sizes, take = [], reader._Reader.take
    monkeypatch.setattr(
        reader._Reader, "take", lambda self, data: sizes.append(len(data)) or take(self, data)
    )
    text = "+1 x1\n" * 5000 + ">= 1 ;"
    assert read(text, scans=True, chunk=10).num_literals == 5000
    assert sum(sizes) < 4 * len(text)


def test_reading_reports_progress_and_can_be_halted():
    calls = []

    def halt_soon(fraction):
        calls.append(fraction)
        if len(calls) == 100:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        read("+1 x1 >= 1 ;\n" * 1000 + "wrong", chunk=13, on_progress=halt_soon)


@pytest.mark.parametrize("text", ["* #variable= 90000000 #constraint= 1\n", "+1 x90000000 >= 1 ;"])
def test_what_cannot_fit_the_memory_is_refused(monkeypatch, text):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    with pytest.raises(ShortOfMemoryError):
        read(text)


def test_the_text_tells_the_format_before_the_name(tmp_path):
    (tmp_path / "f.cnf").write_bytes(gzip.compress(BODY.encode("utf-16")))
    assert least_costs(pipeline.read(tmp_path / "f.cnf"), 2) == COSTS
    (tmp_path / "f.opb").write_text("* a title\np cnf 1 1\n1 0\n")
    assert list(pipeline.read(tmp_path / "f.opb")) == [[1]]
    for text in ("x1 2 0\n", "x 1 -2 0\n"):
        with pytest.raises(InputError, match="XOR"):
            read(text, format=None)
    assert read("1 2 <= 1\nh 1 0\n", format=None).notation is None


@pytest.mark.parametrize("suffix", ["opb", "wbo", "cnf+", "wcnf+", "cnfp", "wcnfp"])
def test_the_name_tells_a_formula(tmp_path, suffix):
    text = "c1: +1 x1 >= 1 ;\n" if "b" in suffix else "2 1 0\n3 -1 0\n"
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("README", "no formula")
        archive.writestr(f"f.{suffix}", text)
    packed.seek(0)
    assert (pipeline.read(packed).weights is not None) == suffix.startswith("wcnf")
    (tmp_path / f"f.{suffix}").write_text("unfinished")
    assert holds_formula(tmp_path / f"f.{suffix}")


@pytest.mark.parametrize("text", SHAPES)
def test_no_output_replaces_opb_of_any_name(tmp_path, text):
    (tmp_path / "model.txt").write_text(text, encoding="utf-8")
    assert holds_formula(tmp_path / "model.txt")
