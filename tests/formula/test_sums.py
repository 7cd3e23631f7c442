import itertools
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from combine.incumbent import Incumbent
from formula.assume import restricted
from formula.check import cost_of, recount
from formula.constraints.kinds import Group, Sum
from formula.formula import Formula
from formula.index import build_index
from formula.values import UNSET
from formula.weights import gap_between
from sls_runtime.errors import InputError
from tests.drawn import formulas_with_sums, seeded

EMPTY = Formula.from_clauses([])


def cost(formula, *values):
    return formula.in_user_units(recount(formula, np.array(values, np.int8)).cost)


def test_the_table_gives_back_what_was_stated():
    formula = EMPTY.with_sums([[1, 1, -2], []], at_least=[1, None], at_most=[None, 0])
    formula = formula.with_groups([[[1], [], [2, 3]], []], [2, 0.5])
    formula = formula.with_sums([{3: -(2**70)}], exactly=4, weights=0.25, per_unit=True)
    assert pickle.loads(pickle.dumps(formula)).constraints == (
        Sum((1, 1, -2), None, 1, None),
        Sum((), None, None, 0),
        Group(((1,), (), (2, 3)), 2),
        Group((), Decimal("0.5")),
        Sum((3,), (-(2**70),), 4, 4, Decimal("0.25"), True),
    )
    assert cost(formula, 1, 0, 1) == 3 + 2**68
    assert list(formula.scopes) == [[1, 1, -2], [], [1, 2, 3], [], [3]]


def test_sums_whose_total_is_beyond_64_bits_do_not_wrap():
    formula = EMPTY.with_sums([dict.fromkeys(range(1, 33), 2**59)], at_most=0)
    assert recount(formula, np.ones(32, np.int8)).violations == 1


def test_a_pickle_of_version_0_3_has_its_constraints_one_by_one():
    stated = (Sum((1, 2), (3, 4), None, 5, Decimal("1.5")), Group(((1,),), 2))
    old = Formula(2, EMPTY.literals, EMPTY.starts, np.empty(0, np.int64), None, (), True, 1, stated)
    assert old.constraints == stated and cost(old, 1, 1) == Decimal("1.5")


def test_a_loop_of_additions_keeps_few_pieces():
    formula = EMPTY
    for variable in range(1, 1001):
        formula = formula.with_sums([[variable, variable + 1]], at_most=variable)
    assert len(formula.pieces) <= 10 and formula.sums.highs.tolist() == list(range(1, 1001))


@pytest.mark.parametrize(
    "operation", [build_index, lambda it: it.select(np.arange(0)), lambda it: cost_of(it, [])]
)
def test_what_knows_only_clauses_refuses_sums(operation):
    with pytest.raises(InputError, match="only clauses"):
        operation(EMPTY.with_sums([[1, 2]], at_most=1))


@seeded(60)
@given(formulas_with_sums(), st.data())
def test_fixing_variables_keeps_the_sums(formula, data):
    choices = [
        data.draw(st.sampled_from([UNSET, UNSET, 0, 1])) for _ in range(formula.num_variables)
    ]
    rest = restricted(formula, np.array(choices, np.int8))
    stated_again = type(rest.sums).of(rest.constraints, int)
    for values in itertools.product(*([0, 1] if each == UNSET else [each] for each in choices)):
        values = np.array(values, np.int8)
        expected = recount(formula, values).rank
        assert recount(rest, values).rank == expected
        assert recount(rest.with_table(stated_again), values).rank == expected


def test_an_objective_may_have_any_signs():
    formula = Formula.from_clauses([[1, 2]]).with_objective({1: -3, -2: 0.5, 3: -1.25}, -10)
    formula = formula.with_objective({1: 1}, 0.125).with_sums([[1, 3]], at_most=1, weights=0.0625)
    assert cost(formula, 1, 0, 1) == Decimal("-12.5625")
    assert cost(formula, 0, 1, 0) == Decimal("-9.875")
    assert cost(formula, 0, 0, 0) is None


@pytest.mark.parametrize(
    "arguments",
    [([1, 2],), ({0: 1},), ({1: "2"},), ({1: 2**63},), ({2**40: 1},), ({}, 1 / 3 * 1e-60)],
)
def test_a_bad_objective_is_refused(arguments):
    with pytest.raises(InputError):
        EMPTY.with_objective(*arguments)


@pytest.mark.parametrize("bound", [-1000, -7, -1, 0, 1, 7, 1000])
def test_a_run_ends_exactly_within_its_gap(bound):
    incumbent = Incumbent(lower_bound=bound + 2000, offset=-2000, allowed_gap=Fraction(1, 4))
    highest = incumbent.good_enough - 2000
    assert gap_between(highest, bound) <= 0.25 < gap_between(highest + 1, bound)


def test_a_group_costs_its_weight_once():
    assert cost(EMPTY.with_groups([[[1], [2], [3]]], 5), 0, 0, 1) == 5
