"""Soft clauses that are so heavy that their author has probably meant them to be hard."""

from dataclasses import replace

import numpy as np

from formula.formula import HARD
from formula.view import Keeps, View

# Between two neighbouring weights. Weights that are drawn from one range never have such a step.
_LEAST_STEP = 20


def heavy_weight(view: View) -> int | None:
    """Return the weight above the largest step between the view's weights, if that is large."""
    weights = view.formula.weights
    soft = np.empty(0) if weights is None else weights[weights != HARD]
    if not len(soft) or int(soft.max()) < _LEAST_STEP * int(soft.min()):
        return None
    octaves = np.frexp(soft)[1]  # which are counted much sooner than the weights are sorted
    used = np.flatnonzero(np.bincount(octaves))
    is_heavy = octaves > used[np.diff(used).argmax()]
    heavy, light = int(soft[is_heavy].min()), int(soft[~is_heavy].max())
    return heavy if heavy >= _LEAST_STEP * light else None


def hardened(view: View, weight: int, known_cost: int | None) -> View:
    """Make the clauses of at least this weight hard.

    That keeps the optimum if a model costs less than one of them. Otherwise it is a guess.
    """
    formula = view.remaining
    assert formula.weights is not None
    is_heavy = (formula.weights >= weight) & (formula.lengths > 0)
    is_proved = known_cost is not None and known_cost < view.whole_cost(weight)
    formula = replace(formula, weights=np.where(is_heavy, HARD, formula.weights))
    return view.derived(formula, (), Keeps.OPTIMUM if is_proved else Keeps.NOTHING)
