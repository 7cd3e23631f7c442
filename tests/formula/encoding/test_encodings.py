import pickle
import random
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

from formula.check import cost_of, false_clauses
from formula.encoding import choice, encoder
from formula.encoding.view import encoded_view
from formula.formula import Formula
from formula.values import UNSET
from formula.view import View
from sls_runtime import memory
from sls_runtime.errors import InputError, UsageError
from tests.drawn import literals, seeded, stated_constraints
from tests.support import all_assignments, literals_of, stated_cost

EMPTY = Formula.from_clauses([])


def encoded(formula):
    return encoded_view(View(formula, formula))


def least_cost(clauses, true):
    """Return the optimum over the auxiliary variables, by PySAT's solver."""
    problem = WCNF()
    problem.nv = clauses.num_variables
    lost = 0
    for clause in [*clauses, *([literal] for literal in true)]:
        if not (weight := getattr(clause, "weight", None)) or clause:
            problem.append(list(clause), weight)
        else:
            lost += weight
    with RC2(problem) as solver:
        return None if solver.compute() is None else solver.cost + lost


def check_encoding(call, variables, assignments):
    formula = getattr(EMPTY.widened(variables), call[0])(**call[1])
    view = encoded(formula)
    for true in assignments:
        expected, values = stated_cost(call, true), (np.array(true) > 0).astype(np.int8)
        assert formula.in_user_units(least_cost(view.remaining, true)) == expected
        whole = view.projected(values)
        checked = view.check(whole)
        assert checked.violations == (expected is None)
        if expected is not None:
            assert UNSET not in whole
            counted = cost_of(view.remaining, false_clauses(view.remaining, whole))
            assert checked.cost == counted and formula.in_user_units(counted) == expected


@pytest.mark.parametrize("way", ["chosen", "without python-sat", "adder"])
@seeded(60)
@given(stated_constraints(5, [None, 3, Decimal("0.5")]), st.randoms(use_true_random=True))
def test_an_encoding_costs_what_its_constraint_does(way, call, draw):
    with pytest.MonkeyPatch.context() as patch:
        if way == "adder":
            patch.setattr(encoder, "in_unary", lambda *_: None)
        elif way != "chosen":
            patch.setattr(choice, "pycard", None)
            patch.setattr(choice, "_PLAIN_CLAUSES_PER_TERM", 0)
        check_encoding(call, 5, draw.sample(list(all_assignments(5)), 12))


@pytest.mark.parametrize(("weight", "per_unit"), [(None, False), (2, False), (2, True)])
@pytest.mark.parametrize(
    ("size", "bound", "most"),
    [
        (20, 1, 1),
        (20, 17, 1),
        (24, 9, 1),
        (130, 64, 1),
        (30, 40, 4),
        (40, 90, 5),
        (18, 300, 60),
        (9, 2**70, 2**68),
    ],
)
def test_longer_sums_near_their_bounds(size, bound, most, weight, per_unit):
    draw = random.Random(size)
    row = {variable: draw.randint((most + 1) // 2, most) for variable in range(1, size + 1)}
    if per_unit and most > 2**60:
        with pytest.raises(InputError, match=r"constraint 1 .* past the limit"):
            encoded(EMPTY.with_sums([row], at_most=bound, weights=1, per_unit=True))
        return
    order = draw.sample(list(row), size)
    near = int(np.searchsorted(np.cumsum([row[v] for v in order], dtype=object), bound))
    chosen = [order[:count] for count in range(max(near - 1, 0), near + 4)]
    assignments = [literals_of([v in true for v in row]) for true in chosen]
    given = {"sums": [row], "exactly": bound, "weights": weight, "per_unit": per_unit}
    check_encoding(("with_sums", given), size, assignments)


@seeded(60)
@given(
    st.lists(st.lists(literals(5), min_size=2, max_size=4), min_size=1, max_size=3),
    stated_constraints(5, [None, 3]),
)
def test_a_sum_keeps_its_cost_where_its_literals_exclude_each_other(rows, call):
    formula = getattr(EMPTY.widened(5).with_sums(rows, at_most=1), call[0])(**call[1])
    view = encoded(formula)
    for true in all_assignments(5):
        is_allowed = all(sum(each in true for each in row) <= 1 for row in rows)
        expected = stated_cost(call, true) if is_allowed else None
        assert formula.in_user_units(least_cost(view.remaining, true)) == expected
        if expected is not None:
            whole = view.projected((np.array(true) > 0).astype(np.int8))
            assert cost_of(view.remaining, false_clauses(view.remaining, whole)) == expected


def test_literals_that_exclude_each_other_count_as_one():
    days = EMPTY.with_sums(np.arange(1, 19).reshape(6, 3), at_most=1)
    sizes = [
        encoded(f).remaining.num_clauses for f in (days, days.with_sums([range(1, 19)], at_most=5))
    ]
    assert sizes[1] - sizes[0] == 6 * 4 + 1


@pytest.mark.parametrize("bounds", [{"at_most": 1}, {"at_least": 3}, {"exactly": 10_000}])
def test_a_huge_sum_stays_in_proportion(bounds):
    formula = EMPTY.with_sums([range(1, 20_001)], **bounds)
    assert encoded(formula).remaining.num_clauses < 40 * 20_000


def test_an_encoding_past_the_limits_names_its_constraint(monkeypatch):
    wide = {v: 3**30 + v for v in range(1, 10_001)}
    formula = EMPTY.with_sums([[1, 2], wide], at_most=[1, 3**37])
    monkeypatch.setattr(encoder, "adder", lambda *_: pytest.fail("it was built"))
    with pytest.raises(InputError, match=r"constraint 2 \(\d+\*1 .* limit of 100000000 variables"):
        encoded(formula.widened(99_999_000))
    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    with pytest.raises(InputError, match=r"constraint 2 .* GB of memory"):
        encoded(formula)


def test_weights_keep_one_scale_whatever_the_order():
    formula = EMPTY.with_groups([[[1], [2]]], 0.25).with_clauses([[3]], [2])
    formula = formula.with_sums([[1, 2, 3]], at_least=3, weights=0.001, per_unit=True)
    for each in (formula, pickle.loads(pickle.dumps(formula)), EMPTY.with_clauses(formula)):
        checked = encoded(each).check(None)
        assert each.in_user_units(checked.cost) == Decimal("2.253")
        assert checked.false.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("arguments", "error", "complaint"),
    [
        ({"sums": [[1]]}, UsageError, "give at_least"),
        ({"sums": [[1]], "exactly": 1, "at_most": 1}, UsageError, "give at_least"),
        ({"sums": [[1]], "at_most": 1, "per_unit": True}, UsageError, "weights"),
        ({"sums": [1, 2], "at_most": 1}, InputError, "sum 1 is not an iterable"),
        ({"sums": {1: 2}, "at_most": 1}, InputError, "put it in a list"),
        ({"sums": [[1], [True]], "at_most": 1}, InputError, "sum 2 is not"),
        ({"sums": [[1, 0]], "at_most": 1}, InputError, "holds 0"),
        ({"sums": [[2**40]], "at_most": 1}, InputError, "past the limit"),
        ({"sums": [{1: 0.5}], "at_most": 1}, InputError, "coefficient 0.5"),
        ({"sums": [[1]], "at_most": "1"}, InputError, "bound '1'"),
        ({"sums": [[1]], "at_most": [1, 2]}, InputError, "1 sums and 2 values"),
        ({"sums": [[1]], "at_most": 1, "weights": -1}, InputError, "soft sum 1"),
    ],
)
def test_a_bad_sum_is_named(arguments, error, complaint):
    with pytest.raises(error, match=complaint):
        EMPTY.with_sums(**arguments)
