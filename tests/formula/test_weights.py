import decimal
import io
import pickle
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import pipeline
from formula.formula import HARD, Formula
from formula.io.reader import read_formula
from formula.io.writer import dimacs_chunks
from sls_runtime.errors import InputError


def read(text):
    return read_formula(io.StringIO(text), format="wcnf", strict=True)


def weights_of(formula):
    return [getattr(clause, "weight", None) for clause in formula]


def soft(*weights):
    return Formula.from_clauses([]).with_clauses([[1]] * len(weights), weights)


@pytest.mark.parametrize(
    "text",
    [
        "h 1 0\n383.2 1 0\n.05 -1 0\n7 2 0\n0.000 2 0\n",
        "p wcnf 2 5 383.21\n383.21 1 0\n383.200 1 0\n5e-2 -1 0\n7. 2 0\n0e-99 2 0\n",
        f"p wcnf 2 5 {2**64 - 1}\n{2**64 - 1} 1 0\n3.832E2 1 0\n0.05 -1 0\n7 2 0\n0 2 0\n",
        f"p pwcnf 2 5 400.125 1\n1 {2**64 - 1} 1 0\n1 383.2 1 0\n1 0.05 -1 0\n1 7 2 0\n1 0 2 0\n",
    ],
)
def test_decimal_weights_are_held_as_integers(text):
    formula = read(text)
    assert (formula.weights.tolist(), formula.decimals) == ([HARD, 38320, 5, 700, 0], 2)
    assert weights_of(formula) == [None, Decimal("383.2"), Decimal("0.05"), 7, 0]


def test_whole_weights_stay_integers_however_they_are_spelled():
    for formula in (read("p wcnf 1 3 9.5\n3.0 1 0\n20e-1 1 0\n9.75 1 0\n"), soft(3.0, Decimal(2))):
        assert [repr(weight) for weight in weights_of(formula)[:2]] == ["3", "2"]


@pytest.mark.parametrize("seed", range(20))
def test_weights_survive_reading_writing_and_copying(seed):
    draw = random.Random(seed)
    shift = draw.choice([0, 0, 5, 40])
    numbers = [
        Decimal(f"{draw.randrange(1, 10**7)}e{draw.randint(-8, 1) - shift}") for _ in range(30)
    ]
    top = draw.choice(numbers)
    lines = [f"{number:{draw.choice('fe')}} 1 0\n" for number in numbers]
    formula = read(f"p wcnf 1 30 {top}\n" + "".join(lines))
    with decimal.localcontext(prec=2):
        for copy in (
            formula,
            read(b"".join(dimacs_chunks(formula)).decode()),
            pickle.loads(pickle.dumps(formula)),
            Formula.from_clauses(list(formula)),
            formula.select(np.arange(30)),
        ):
            assert weights_of(copy) == [None if number >= top else number for number in numbers]


def test_numbers_from_python_are_taken_as_they_print():
    formula = soft(0.1, np.float32(0.2), np.float64(1e-7), Decimal("2.50"), Fraction(1, 8), 3)
    assert weights_of(formula) == [*map(Decimal, ["0.1", "0.2", "1e-7", "2.5", "0.125", "3"])]


def test_formulas_of_different_scales_are_joined():
    parts = soft(3), soft(0.25), Formula.from_clauses([[2]]), soft(1.5)
    joined = parts[0].with_clauses(parts[1]).with_clauses(parts[2]).with_clauses(parts[3])
    chained = Formula.from_clauses(clause for part in parts for clause in part)
    assert weights_of(joined) == weights_of(chained) == [3, 0.25, None, 1.5]


@pytest.mark.parametrize(
    "weight",
    [Fraction(1, 3), -0.5, float("nan"), float("inf"), "0.5", 1e-51, Decimal("1e-999999999")],
)
def test_a_number_that_is_no_short_decimal_is_refused(weight):
    with pytest.raises(InputError, match=r"soft clause 2.*exactly"):
        soft(1, weight)


def test_weights_that_share_no_scale_are_refused():
    with pytest.raises(InputError, match=r"line 3.* 1000 exactly beside 0.30000000000000004"):
        read("h 1 0\n0.30000000000000004 1 0\n1000 -1 0\n")
    with pytest.raises(InputError, match="fewer decimals"):
        soft(2**62).with_clauses(soft(0.5))
    with pytest.raises(InputError, match="fewer decimals"):
        soft(1, 1e-30)
    with pytest.raises(InputError, match=r"add up to 2700000000000000000\.5,.*fewer decimals"):
        soft(0.5, *[9 * 10**17] * 3)


@pytest.mark.parametrize("stages", ["auto", "simplify,prove", "simplify,bound,optimise"])
@pytest.mark.parametrize("multiplier", [Decimal("0.5"), Decimal("1.5"), Decimal("0.007"), 3])
def test_multiplying_all_weights_changes_nothing_but_the_cost(stages, multiplier):
    soft = [[-1], [], [-2], [-3], [2, 3], [-4]]
    for weights in ([1] * 6, [1, 1, 2, 5, 3, 1]):
        hard = pipeline.Formula.from_clauses([[1], [3, 4], [2, 4]])
        formulas = (hard.with_clauses(soft, [m * w for w in weights]) for m in (1, multiplier))
        plain, scaled = (pipeline.solve(each, stages=stages, threads=1) for each in formulas)
        assert (scaled.status, scaled.model) == ("OPTIMUM", plain.model)
        assert scaled.cost == scaled.lower_bound == multiplier * plain.cost
