"""Answers to OPB and WBO: printed, returned, checked and started from."""

import io
import json
import re

import pytest

import pipeline
from formula.io.assignment import MismatchError, fault_in, parse_answer
from pipeline.engine.answer import answer_chunks
from pipeline.study.methods import _judged
from tests.support import command

# The one optimum is 8, with `tent` and `cup`.
TRIP = "max: +5 tent +4 stove +3 tent cup ;\n+2 tent +3 stove +1 cup <= 4 ;\n"
SOFT = "soft: 8 ;\n[4] +1 x1 +1 x2 >= 2 ;\n[7] +1 x1 +1 x2 != 0 ;\n+1 x1 +1 x2 <= 1 ;\n"


def read(text):
    return pipeline.read(io.StringIO(text))


def test_a_run_prints_the_objective_and_the_names_of_the_file(tmp_path):
    report, file = tmp_path / "report.json", tmp_path / "trip"
    done = command("run", "-", "--threads", 1, "--verbose", "--json", report, input=TRIP)
    assert done.returncode == 30
    lines = done.stdout.splitlines()
    assert [line for line in lines if line[0] != "c"][-3:] == [
        "o 8",
        "s OPTIMUM FOUND",
        "v tent -stove cup",
    ]
    assert {"c 3 variables, 1 constraints", "c objective 8", "c upper bound 8"} <= set(lines)
    assert not re.search(r"(cost|bound|objective) -|lower bound \d|cost \d", done.stdout)
    fields = json.loads(report.read_text())
    names = ("cost", "lower_bound", "assignment", "falsified")
    assert [fields[name] for name in names] == [-8, -8, [1, -2, 3], []]
    file.write_text(TRIP)
    assert "the objective is 8" in command("verify", file, "-", input=done.stdout).stdout


def test_assumptions_may_be_names():
    done = command("run", "-", "--threads", 1, "--quiet", "--assume", "-tent cup", input=TRIP)
    assert done.stdout.endswith("o 4\ns OPTIMUM FOUND\nv -tent stove cup\n")


@pytest.mark.parametrize("variables", [0, 16, 17])
def test_value_lines_have_every_variable_and_no_zero(variables):
    text = f"* #variable= {variables}\n" + ("+1 x2 >= 1 ;" if variables else "")
    result = pipeline.solve(read(text), phases={v: v == 2 for v in range(1, variables + 1)})
    status, *lines = b"".join(answer_chunks(result)).decode().splitlines()
    assert status == "s SATISFIABLE" and {line[0] for line in lines} == {"v"}
    words = [word for line in lines for word in line.split()[1:]]
    assert words == [f"x{v}" if v == 2 else f"-x{v}" for v in range(1, variables + 1)]


@pytest.mark.parametrize(
    ("text", "output", "fault"),
    [
        (TRIP, "o 5\nv tent -stove -cup\no 8\ns OPTIMUM FOUND\nv tent\nv -stove cup\n", None),
        (TRIP, "s SATISFIABLE\nv ~tent stove cup 0\n", None),
        (TRIP, "cup\ntent -stove\n", None),
        (TRIP, "o 8\nv 101\n", None),
        (TRIP, '{"cost": -8, "assignment": [1, -2, 3]}', None),
        (TRIP, "o -8\nv tent -stove cup\n", "the objective is 8, but the last cost is -8"),
        (TRIP, "o 8\nv tent -stove -cup\n", "the objective is 5, but the last cost is 8"),
        (TRIP, "v tent stove -cup\n", r"constraint 1 \(\+2 tent \+3 stove \+1 cup <= 4\) is miss"),
        (TRIP, "o 8\nv tent cup\n", "variable stove has no value"),
        (SOFT, "o 4\nv x1 -x2\n", None),
        (SOFT, "o 11\nv -x1 -x2\n", "costs 11, which is not below the top"),
        (SOFT, "o 0\nv x1 x2\n", "constraint 3 "),
        ("min: -2 x1 +1 x3 ;", "o -2\nv x1 -x3\n", None),
    ],
)
def test_an_answer_is_checked_in_the_terms_of_the_file(text, output, fault):
    formula = read(text)
    answer = parse_answer(output, "out", formula.notation.num_variables, formula.notation)
    found = fault_in(formula, answer)
    assert re.search(fault, found) if fault else found is None


@pytest.mark.parametrize(("text", "word"), [(TRIP, "x1"), (SOFT, "x3"), (SOFT, "-x0")])
def test_an_answer_has_only_the_variables_of_the_file(text, word):
    notation = read(text).notation
    with pytest.raises(MismatchError, match=f"line 1: '{word}' is no variable"):
        parse_answer(f"v {word}\n", "out", notation.num_variables, notation)


def test_a_start_is_completed_with_the_auxiliary_variables(tmp_path):
    formula, start = read("+1 a b +1 ~a ~c >= 1 ;\n+1 a +1 c = 2 ;"), tmp_path / "start"
    start.write_text("v a b c\n")
    for phases in (start, [1, 2, 3]):
        result = pipeline.solve(formula, phases=phases)
        assert (result.model, result.stages) == ([1, 2, 3], [])


def test_a_study_completes_the_model_of_a_method():
    formula = read("+1 x1 x2 >= 1 ;")
    assert _judged(formula, pipeline.solve(formula, phases=[1, 2]))[0] == "SATISFIABLE"


def test_variables_that_a_user_adds_are_shown():
    formula = read("+1 x1 x2 >= 1 ;")
    assert pipeline.solve(formula.with_clauses([[1]]), phases=[1, 2]).model == [1, 2]
    assert pipeline.solve(formula.with_clauses([[-4]]), phases=[1, 2, -4]).model == [1, 2, 3, -4]


def test_maxsat_is_refused_since_it_would_soften_the_products():
    with pytest.raises(pipeline.UsageError, match="this is OPB"):
        pipeline.solve(read("+1 x1 x2 >= 1 ;"), maxsat=True)


def test_an_auxiliary_variable_cannot_be_assumed():
    with pytest.raises(pipeline.InputError, match="variables are 1 to 2"):
        pipeline.solve(read("+1 x1 x2 >= 1 ;"), assumptions=[-3])


def test_a_generated_file_may_be_opb_and_be_replaced(tmp_path):
    for variables in (9, 8):
        command("generate", "uniform", "-n", variables, "--out", tmp_path / "f.opb")
        assert pipeline.read(tmp_path / "f.opb").notation.num_variables == variables
