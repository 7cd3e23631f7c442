"""Variables that a search on sums can hold at a model's values. No bound or proof rests on them."""

import numpy as np

from combine.pool.subsolver import Derived
from combine.subsolvers.bound.sums.diving import Model, usual_side
from combine.subsolvers.bound.sums.pricing import RowPricing
from combine.subsolvers.bound.sums.program import LinearProgram
from formula.values import UNSET
from formula.view import View
from sls_runtime.arrays import Flags

_WORTH_A_VIEW = 0.6  # the share of the searched variables that may be left
_CORE_PER_ROW = 4  # variables, for each row with a price
_LEAST_CORE = 60


def fixed_by_prices(pricing: RowPricing, model: Model) -> Flags:
    """Tell which variables have the model's value in every better one."""
    room = (model.cost - 1) * pricing.scale - pricing.total
    to_leave = np.where(model.values == 1, -pricing.reduced_costs, pricing.reduced_costs)
    return to_leave > max(room, 0)


def in_the_core(root: LinearProgram, model: Model) -> Flags:
    """The *core* has the least reduced costs, and all that the model and the program differ on."""
    size = max(_CORE_PER_ROW * np.count_nonzero(root.prices), _LEAST_CORE)
    firmness = np.where(root.is_used, np.abs(root.reduced_costs), np.inf)
    is_in: Flags = np.abs(root.values - model.values) > 0.01
    is_in[np.argsort(firmness, kind="stable")[:size]] = True
    # In a row that wants exactly one, nothing can change while the chosen variable is held.
    is_unusual = (model.values != usual_side(root)) & root.is_used
    return is_in | is_unusual if 2 * is_unusual.sum() <= size else is_in


class RowNarrower:
    """It makes ever smaller views, in which variables are held at a model's values."""

    def __init__(self, view: View, root: LinearProgram) -> None:
        self._view, self._root = view, root
        self._searched = int(root.is_used.sum())  # in the last view
        self._has_core = False

    def view_for(self, model: Model, pricing: RowPricing) -> Derived | None:
        """Return a view if it is much smaller than the last."""
        is_used, is_held = self._root.is_used, fixed_by_prices(pricing, model)
        searched = int((is_used & ~is_held).sum())
        if 0 < searched <= _WORTH_A_VIEW * self._searched:
            self._searched = searched
            return Derived(self._holding(model, is_held), replaces=True)
        if self._has_core:
            return None
        is_held |= ~in_the_core(self._root, model)
        if not 0 < (is_used & ~is_held).sum() <= _WORTH_A_VIEW * self._searched:
            return None
        self._has_core = True
        return Derived(self._holding(model, is_held))

    def _holding(self, model: Model, is_held: Flags) -> View:
        return self._view.guessing(np.where(is_held, model.values, np.int8(UNSET)))
