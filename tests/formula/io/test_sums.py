import io
import random

import pytest
from pysat.formula import CNFPlus, WCNFPlus

import pipeline
from formula.constraints.kinds import Sum
from formula.io import reader, window
from pipeline.engine.options import Options
from pipeline.running.prepare import load
from tests.support import command

CNF = "p cnf+ 7 4\n1 -2 3 5 -7 <= 3\n3 5 7 0\nw 1*4 2*5 -1*6 3*-7 >= 2\n-1 0\n"
SUMS = (Sum((1, -2, 3, 5, -7), None, None, 3), Sum((4, 5, 6, -7), (1, 2, -1, 3), 2, None))


def read(text, **options):
    return pipeline.read(io.StringIO(text), **options)


@pytest.mark.parametrize("chunk", [3, 2**20])
@pytest.mark.parametrize("small_clauses", [0, 1000])
@pytest.mark.parametrize(
    "text",
    [
        CNF,
        CNF.upper().replace("\n", "\r\n").rstrip(),
        CNF.replace(" <= 3", "<=3 0 c at most >= 1").replace("*", " * ").replace(">=", "≥"),
        "p wcnf+ 7 4 9\n9 1 -2 3 5 -7 <= 3\n2 3 5 7 0\nh w 1*4 2*5 -1*6 3*-7 >= 2\n1 -1 0\n",
        "h 1 -2 3 5 -7 <= 3\n2 3 5 7 0\nh w 1*4 2*5 -1*6 3*-7 >= 2\n1 -1 0\n",
    ],
)
def test_constraints_stand_among_the_clauses(text, small_clauses, chunk, monkeypatch):
    monkeypatch.setattr(window, "CHUNK_CHARACTERS", chunk)
    monkeypatch.setattr(reader, "_SMALL_CLAUSES", small_clauses)
    formula = read(text, strict=True)
    assert formula.constraints == SUMS and list(formula) == [[3, 5, 7], [-1]]
    assert formula.num_variables == 7
    assert formula.weights is None or formula.weights.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("p cnf+ 3 2\n1 2\n2 3 <= 1\n", "line 3.*end the clause before it"),
        ("p cnf+ 3 1\n1 0 2 <= 1\n", "line 2.*from 1"),
        ("p cnf+ 3 1\n1 2 0 <= 1\n", "line 2.*from 1"),
        ("p cnf+ 3 1\n1 2 < 1\n", "line 2.*without `<=`"),
        ("p cnf+ 3 1\n1 2 <=\n1\n", "line 2.*one whole number"),
        ("p cnf+ 3 1\n1 2 <= 1.5\n", "line 2.*one whole number"),
        ("p cnf+ 3 2\n1 2 <= 1 3 0\n", "line 2.*one whole number"),
        ("p cnf+ 3 1\nw 2*1 2 <= 1\n", "line 2.*FACTOR"),
        ("p cnf+ 3 1\nw 2*0 <= 1\n", "line 2.*FACTOR"),
        ("p cnf+ 3 1\n1 w 2*2 <= 1\n", "line 2.*not a literal"),
        ("p cnf+ 3 1\n2*1 3*2 <= 1\n", "line 2"),
        ("p cnf+ 3 1\nw 2*999999999 <= 1\n", "line 2.*limit"),
        ("p wcnf+ 3 1 5\nw 2*1 <= 1\n", "line 2.*without a weight"),
        ("1 2 3 <= 1\n", "could be CNF or WCNF"),
    ],
)
def test_a_bad_constraint_is_refused(text, complaint):
    with pytest.raises(pipeline.InputError, match=complaint):
        read(text)


@pytest.mark.parametrize(
    ("text", "warning", "weight"),
    [
        ("p cnf 2 1\n1 2 <= 1\n", "make the header `p cnf+`", None),
        ("p cnf+ 2 2\n1 2 <= 1\n", "declares 2 clauses and the file has 1", None),
        ("p wcnf+ 2 1 9\n4 1 2 <= 1\n", "read as soft", 4),
    ],
)
def test_what_is_doubtful_gets_a_warning(text, warning, weight):
    formula = read(text)
    assert len(formula.warnings) == 1 and warning in formula.warnings[0]
    assert formula.constraints == (Sum((1, 2), None, None, 1, weight),)


@pytest.mark.parametrize("options", [None, {"format": "legacy"}, {"format": "mse22"}])
def test_pysat_and_we_read_each_other(options, tmp_path):
    draw, theirs = random.Random(1), CNFPlus() if options is None else WCNFPlus()
    for number in range(12):
        literals = [draw.choice([v, -v]) for v in draw.sample(range(1, 10), 4)]
        theirs.append(literals, **({} if options is None else {"weight": number + 1}))
        factors = [[draw.randint(1, 5) for _ in literals]] if number % 2 else []
        theirs.append([literals, draw.randint(0, 6), *factors], is_atmost=True)
    theirs.to_fp(text := io.StringIO(), **options or {})
    assert read(text.getvalue(), strict=True).constraints == load(Options(theirs)).constraints
    pipeline.write(theirs, path := tmp_path / "copy")
    again = type(theirs)(from_file=str(path))
    name = "atmosts" if options is None else "atms"
    assert getattr(again, name) == getattr(theirs, name)


def test_what_no_format_holds_is_not_written(tmp_path):
    formula = pipeline.Formula.from_clauses([[1]]).with_groups([[[1], [2]]], 3)
    with pytest.raises(pipeline.InputError, match=r"constraint 1 .* cannot be written"):
        pipeline.write(formula, tmp_path / "f.wcnf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("output", "verdict"),
    [
        (None, "the cost holds"),
        ("o 4\nv 1 -2 -3 0\n", "the cost holds"),
        ("o 0\nv 1 -2 -3 0\n", "costs 4"),
        ("o 0\nv 1 2 3 0\n", "constraint 1 (1 2 3 <= 1) is missed"),
        ("o 4\nv 1 0\n", "variable 2 of constraint 1"),
    ],
)
def test_verify_counts_the_constraints(output, verdict, tmp_path):
    path = tmp_path / "f.wcnf"
    path.write_text("p wcnf+ 3 3 9\n9 1 2 3 <= 1\n4 w 2*1 3*2 >= 4\n1 1 0\n")
    output = output or command("run", path).stdout
    assert verdict in command("verify", path, "-", input=output).stdout
