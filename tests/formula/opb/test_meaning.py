"""Drawn files against what they say, and drawn formulas through writing and reading."""

import itertools
import operator
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import pipeline
from formula.check import recount
from formula.formula import Formula
from formula.io.writer import chunks_for
from formula.opb.answers import completed
from tests.drawn import formulas_with_sums, literals
from tests.formula.opb.brute import IMPOSSIBLE, least_costs, read

VARIABLES = 3
RELATIONS = {
    **dict.fromkeys([">=", "≥"], operator.ge),
    **dict.fromkeys(["<=", "≤"], operator.le),
    **dict.fromkeys(["=", "=="], operator.eq),
    "!=": operator.ne,
    ">": operator.gt,
    "<": operator.lt,
}
GAPS = [" ", " ", " ", "\t", "\n", "\n* 1 x1 >= 9 ;\n"]


@st.composite
def files(draw):
    """Return a text, and the cost of each assignment as the text states it."""
    numbers = st.integers(-4, 4) | st.sampled_from([1, 1, Fraction(3, 2), 10**17 + 1])
    name = draw(st.sampled_from(["x{}", "x{}", "v_{}"])).format
    gap, tight = st.sampled_from(GAPS), st.sampled_from(["", *GAPS])

    def spelled(number, sign="+"):
        return f"{number:{sign}}" if isinstance(number, int) else f"{float(number):{sign}}"

    def drawn_sum(sizes):
        factors = st.lists(literals(VARIABLES), min_size=1, max_size=draw(st.integers(1, 2)))
        terms = draw(st.lists(st.tuples(sizes, factors), max_size=3))
        text = ""
        for coefficient, product in terms:
            words = [("~" if x < 0 else "") + name(abs(x)) for x in product]
            text += spelled(coefficient) + draw(tight | st.just("*")) + draw(gap).join(words)
            text += draw(gap)
        return text, lambda true: sum(c for c, product in terms if true.issuperset(product))

    # The first row brings the variables in their order.
    text = "".join(f"0 {name(v)} " for v in range(1, VARIABLES + 1)) + ">= 0;\n"
    kind, top, rows = draw(st.sampled_from(["", "min", "max", "soft"])), None, []
    objective, constant = (lambda _: 0), 0
    if kind == "soft":
        top = draw(st.none() | st.integers(0, 9))
        text += f"soft: {'' if top is None else top};\n"
    elif kind:
        (terms, objective), constant = drawn_sum(numbers), draw(st.integers(-2, 2))
        text += f"{kind}:{draw(tight)}{terms}{spelled(constant) if constant else ''};"
    for _ in range(draw(st.integers(0, 3))):
        weights = [None, 0, 1, 2, 5, Fraction(5, 2)] if kind == "soft" else [None]
        weight, relation = draw(st.sampled_from(weights)), draw(st.sampled_from(list(RELATIONS)))
        (terms, total), side = drawn_sum(numbers | st.just(-(10**30))), draw(numbers)
        text += "" if weight is None else f"[{spelled(weight, '')}]{draw(tight)}"
        text += f"{terms}{relation}{draw(tight)}{spelled(side, '')}{draw(tight)};{draw(tight)}"
        rows.append((weight, total, RELATIONS[relation], side))

    def cost(true):
        missed = [weight for weight, total, holds, side in rows if not holds(total(true), side)]
        if None in missed or (top is not None and sum(missed) >= top):
            return IMPOSSIBLE
        return sum(missed) + (objective(true) + constant) * (-1 if kind == "max" else 1)

    signs = itertools.product([-1, 1], repeat=VARIABLES)
    return text, [cost({s * v for v, s in enumerate(each[::-1], 1)}) for each in signs]


@settings(max_examples=150, deadline=None)
@given(files(), st.booleans(), st.sampled_from([1, 7, 2**20]))
def test_a_file_costs_what_it_says(file, scans, chunk):
    text, costs = file
    formula = read(text, scans, chunk)
    assume(formula.num_variables <= 11)
    assert least_costs(formula, VARIABLES) == costs
    for bits, cost in enumerate(costs):
        values = completed(formula, (bits >> np.arange(VARIABLES) & 1).astype(np.int8))
        checked = recount(formula, values)
        assert (IMPOSSIBLE if checked.violations else formula.in_user_units(checked.cost)) == cost


def test_no_model_pays_for_an_inequality_that_holds():
    formula = read("[3] +1 x1 +1 x2 != 1 ;")
    costs = least_costs(formula, formula.num_variables)
    paid = {(bits % 4, cost) for bits, cost in enumerate(costs) if cost != IMPOSSIBLE}
    assert paid == {(0, 0), (1, 3), (2, 3), (3, 0)}


STRICT = re.compile(
    r"\* #variable= \d+ #constraint= \d+ #equal= \d+ intsize= \d+.*\n(\*.*\n)*"
    r"(min: ([-+]\d+ x[1-9]\d* )+;\n|soft: \d+ ;\n)?"
    r"((\[[1-9]\d*\] )?([-+]\d+ x[1-9]\d* )+>?= -?\d+ ;\n)*"
)


@settings(max_examples=150, deadline=None)
@given(formulas_with_sums(most_variables=3), st.sampled_from(["f.opb", "f.wbo"]), st.booleans())
@example(Formula.from_clauses([]).with_sums([[1, 2]], at_least=2, at_most=0, weights=1), "f.wbo", 0)
def test_a_written_formula_keeps_the_cost_of_every_assignment(formula, name, has_soft_clauses):
    if has_soft_clauses:
        formula = formula.with_clauses([[], [1, -1, 1], [-1, -1]], weights=[3, 1, 2])
    if name == "f.wbo" and formula.offset < 0:
        with pytest.raises(pipeline.InputError, match=r"negative costs; .* \.opb"):
            b"".join(chunks_for(name, formula))
        return
    text = b"".join(chunks_for(name, formula)).decode()
    assert STRICT.fullmatch(text)
    for line in text.splitlines():
        assert len(set(re.findall(r"x\d+", line))) == line.count(" x")
    again = read(text, format=None, strict=True)
    assume(again.num_variables <= 12)
    scale = re.search(r"multiplied by (\d+)", text)
    expected = least_costs(formula, formula.num_variables)
    assert least_costs(again, formula.num_variables) == [
        cost * int(scale[1]) if scale else cost for cost in expected
    ]


@pytest.mark.parametrize("name", ["f.opb", "f.wbo"])
def test_large_numbers_are_written_exactly(name):
    formula = Formula.from_clauses([]).with_sums([{1: 10**30, -2: 10**30 + 1}], exactly=10**30 + 1)
    formula = formula.with_sums([{1: 2**59, 2: 2**59 - 1}], at_least=2**59, weights=2**62 + 1)
    again = read(b"".join(chunks_for(name, formula)).decode())
    assert least_costs(again, 2) == [2**62 + 1, IMPOSSIBLE, IMPOSSIBLE, IMPOSSIBLE]


def test_a_written_file_keeps_its_sense_and_tells_its_names():
    text = b"".join(chunks_for("f.opb", read("max: +2 tent -1 ~stove ;"))).decode()
    assert "\n* x1 is tent\n* x2 is stove\nmax: +2 x1 +1 x2 -1 x3 ;\n+1 x3 >= 1 ;\n" in text


def test_wcnf_keeps_a_constant_or_refuses_it(tmp_path):
    formula = Formula.from_clauses([[1, 2]]).with_objective({1: 2, 2: -3}, constant=4.5)
    pipeline.write(formula, tmp_path / "f.wcnf")
    assert least_costs(pipeline.read(tmp_path / "f.wcnf"), 2) == [IMPOSSIBLE, 6.5, 1.5, 3.5]
    with pytest.raises(pipeline.InputError, match=r"includes -0\.5, .* \.opb"):
        pipeline.write(formula.with_objective({}, -2), tmp_path / "g.wcnf")
    assert not (tmp_path / "g.wcnf").exists()


@pytest.mark.parametrize("name", ["f.mps", "f.LP", "f.mps.gz", "f.json", "f.cnf.zip", "f.smt2"])
def test_no_file_gets_the_name_of_another_format(tmp_path, name):
    with pytest.raises(pipeline.UsageError, match="are not written as"):
        pipeline.write([[1]], tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["f.opb.gz", "f.OPB.zst", "f.wbo.lzma", "f.mps.opb.xz"])
def test_a_packed_file_has_the_format_of_its_name(tmp_path, name):
    pipeline.write([[1, -2]], tmp_path / name)
    assert b"x1" not in (tmp_path / name).read_bytes()[:20]
    assert str(pipeline.read(tmp_path / name).constraints[0]) == "1*1 -1*2 >= 0"
