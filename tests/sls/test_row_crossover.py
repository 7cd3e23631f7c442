import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from combine.components import Components
from combine.incumbent import Candidate
from formula.formula import Formula
from formula.linear.convert import rows_in
from formula.linear.normal import normalised
from formula.view import View
from sls.core.row_crossover import RowCrossover
from tests.drawn import formulas_with_sums, seeded


def normal(formula):
    return normalised(View(formula, formula))


@seeded(200)
@given(formulas_with_sums(most_variables=9), st.booleans(), st.integers(0, 999))
def test_the_child_is_counted_right_and_is_no_worse(formula, splits, seed):
    view = normal(formula.with_objective({}))
    if not view.formula.has_sums:
        return
    size, crossover = view.formula.num_variables, RowCrossover(rows_in(view), splits)
    for own, other in np.random.default_rng(seed).integers(2, size=(10, 2, size), dtype=np.int8):
        costs = [Candidate.counted(view, each, None).cost for each in (own, other)]
        child, cost = crossover.child(own, costs[0], other)
        assert cost == Candidate.counted(view, child, None).cost <= min(costs)
        assert splits or cost == min(costs)


def two_choices(**budget):
    formula = Formula.from_clauses([]).with_sums([[1, 2, 3], [4, 5, 6]], exactly=1)
    formula = formula.with_sums([{1: 2, 2: 1, 3: 9, 4: 1, 5: 2, 6: 9}], **budget)
    return normal(formula.with_objective({2: 5, 4: 7, 3: 20, 6: 20}))


def test_a_row_joins_groups_only_if_it_can_be_missed():
    own, other = np.array([[1, 0, 0, 1, 0, 0], [0, 1, 0, 0, 1, 0]], np.int8)
    child, cost = RowCrossover(rows_in(two_choices(at_most=6))).child(own, 7, other)
    assert (child.tolist(), cost) == ([1, 0, 0, 0, 1, 0], 0)
    child, cost = RowCrossover(rows_in(two_choices(at_most=3))).child(own, 7, other)
    assert (child.tolist(), cost) == (other.tolist(), 5)


def test_a_block_is_crossed_with_the_rest_held():
    own, block = np.array([1, 0, 0, 1, 0, 0], np.int8), np.array([3, 4])
    crossover = RowCrossover(rows_in(two_choices(at_most=6)))
    assert crossover.child(own, 7, np.array([0, 1], np.int8), block)[1] == 0


def test_components_follow_the_sums_and_count_them():
    rows = [range(1, 301), range(301, 601)]
    formula = Formula.from_clauses([]).with_sums(rows, at_least=5, weights=3, per_unit=True)
    components = Components(formula.with_sums([range(1, 301)], at_most=100))
    assert components.part_of.tolist() == [0] * 300 + [1] * 300
    components.raise_bounds(np.array([0, 6], np.uint64))
    values = np.zeros(600, np.int8)
    values[[*range(50), 300, 301, 302]] = 1
    assert components.is_solved(values).tolist() == [True, True]
    values[:200], values[302] = 1, 0
    assert components.is_solved(values).tolist() == [False, False]
