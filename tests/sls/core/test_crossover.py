import itertools

import numpy as np

from formula.formula import HARD
from formula.index import build_index
from formula.weights import HARD_COST
from sls.core.crossover import Crossover
from tests.support import literals_of, lopsided_maxsat, weighted


def cost(formula, values):
    true = set(literals_of(values))
    false = [
        w for c, w in zip(formula, formula.weights.tolist(), strict=True) if true.isdisjoint(c)
    ]
    return sum(HARD_COST if weight == HARD else weight for weight in false)


def groups(formula, own, other):
    """The slow way: join the disputed variables of each clause that no other variable satisfies."""
    agreed = set(literals_of(own)) & set(literals_of(other))
    found = [{v} for v in np.flatnonzero(own != other).tolist()]
    for clause in formula:
        if agreed.isdisjoint(clause) and not any(-x in clause for x in clause):
            touched = [group for group in found if any(abs(x) - 1 in group for x in clause)]
            found = [group for group in found if group not in touched] + [set().union(*touched)]
    return [list(group) for group in found if group]


def test_the_child_is_the_best_of_all_choices_of_groups():
    better_than_both = 0
    for seed in range(300):
        formula, random = lopsided_maxsat(seed), np.random.default_rng(seed)
        crossover = Crossover(build_index(formula))
        for own, other in random.integers(2, size=(3, 2, formula.num_variables), dtype=np.int8):
            child, claimed = crossover.child(own, cost(formula, own), other)
            parts, costs = groups(formula, own, other), []
            for taken in itertools.product([False, True], repeat=len(parts)):
                mixed = own.copy()
                for part in itertools.compress(parts, taken):
                    mixed[part] = other[part]
                costs.append(cost(formula, mixed))
            assert claimed == cost(formula, child) == min(costs)
            better_than_both += claimed < min(costs[0], costs[-1])
    assert better_than_both > 50


def test_ties_go_to_the_other_and_a_block_changes_only_its_own():
    formula = weighted([[1, 2], [3, 4], [-1], [-2], [-3], [-4]], [HARD, HARD, 1, 1, 1, 1])
    own, crossover = np.array([1, 0, 1, 0], np.int8), Crossover(build_index(formula))
    child, claimed = crossover.child(own, 2, np.array([1, 0], np.int8), np.array([3, 2]))
    assert (child.tolist(), claimed, own.tolist()) == ([1, 0, 0, 1], 2, [1, 0, 1, 0])


def test_the_control_takes_all_or_nothing():
    index = build_index(weighted([[1], [2]], [2, 3]))
    own, other = np.array([[0, 1], [1, 0]], np.int8)
    assert Crossover(index).child(own, 2, other)[1] == 0
    assert Crossover(index, splits=False).child(own, 2, other)[0].tolist() == [0, 1]
