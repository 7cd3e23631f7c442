"""Variables that a search can hold at a model's values, by their reduced costs.

Both rules are those of Caprara, Fischetti and Toth (1999). No bound or proof rests on them.
"""

import numpy as np

from combine.pool.subsolver import Derived
from combine.subsolvers.bound.blocks import slack_by_label
from combine.subsolvers.bound.relaxation import Pricing, Relaxation
from formula.values import UNSET, Values
from formula.view import View
from sls_runtime.arrays import Flags, Ints

_CORE_PER_ROW = 5  # variables
_LEAST_VARIABLES_PER_ROW = 3 * _CORE_PER_ROW  # with fewer, a core would be most of the formula
_WORTH_A_VIEW = 0.75  # the share of the searched variables that may be left


def _agrees(reduced_costs: Ints, model: Values) -> Flags:
    return reduced_costs * (2 * model - 1) < 0


def fixed_by_reduced_cost(relaxation: Relaxation, pricing: Pricing, model: Values) -> Flags:
    """Tell which variables have the model's value in every better one."""
    if relaxation.scale.is_rounded:  # a better model may differ only in what was rounded away
        return np.zeros(len(model), bool)
    sizes = np.diff(relaxation.component_starts)
    component_of = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    room = (
        slack_by_label(relaxation.rows, pricing, model, component_of) - relaxation.scale.resolution
    )
    reduced_costs = pricing.reduced_costs
    return _agrees(reduced_costs, model) & (np.abs(reduced_costs) > room[component_of])


def outside_the_core(relaxation: Relaxation, pricing: Pricing, model: Values) -> Flags | None:
    """The *core* has the model's variables and the cheapest of each row. It is only a guess."""
    rows, reduced_costs = relaxation.rows, pricing.reduced_costs
    if not 0 < _LEAST_VARIABLES_PER_ROW * len(rows.needs) <= len(model):
        return None
    variables, lengths = rows.literals >> 1, np.diff(rows.starts)
    order = np.lexsort((reduced_costs[variables], np.repeat(np.arange(len(lengths)), lengths)))
    ranks = np.arange(len(variables)) - np.repeat(rows.starts[:-1], lengths)
    is_outside: Flags = _agrees(reduced_costs, model) & (model == 0)
    is_outside[variables[order[ranks < _CORE_PER_ROW]]] = False
    return is_outside


class Narrower:
    """It makes ever smaller views, in which variables are held at a model's values."""

    def __init__(self, view: View, relaxation: Relaxation) -> None:
        self._view, self._relaxation = view, relaxation
        self._searched = len(relaxation.variables)  # in the last view
        self._has_core = False

    def view_for(self, model: Values, is_solved: Flags, pricing: Pricing) -> Derived | None:
        """Return a view if it is much smaller than the last. `is_solved` is by variable."""
        relaxation = self._relaxation
        own = relaxation.own_values(model)
        is_held = is_solved[relaxation.variables] | fixed_by_reduced_cost(relaxation, pricing, own)
        # The core takes in the model, so it waits for one without many needless variables.
        is_due = not self._has_core and own.sum() <= len(relaxation.rows.needs)
        if is_due and (is_outside := outside_the_core(relaxation, pricing, own)) is not None:
            self._has_core = True
            return Derived(self._holding(model, is_held | is_outside))
        searched = len(own) - int(is_held.sum())
        if not 0 < searched <= _WORTH_A_VIEW * self._searched:
            return None
        self._searched = searched
        return Derived(self._holding(model, is_held), replaces=True)

    def _holding(self, model: Values, is_held: Flags) -> View:
        values, held = np.full_like(model, UNSET), self._relaxation.variables[is_held]
        values[held] = model[held]
        return self._view.guessing(values)
