"""Variables that a search on sums can hold at a model's values. No bound or proof rests on them."""

import numpy as np

from combine.pool.subsolver import Derived
from combine.subsolvers.bound.sums.diving import Model
from combine.subsolvers.bound.sums.pricing import RowPricing
from formula.values import UNSET
from formula.view import View
from sls_runtime.arrays import Flags

_WORTH_A_VIEW = 0.6  # the share of the searched variables that may be left


def fixed_by_prices(pricing: RowPricing, model: Model) -> Flags:
    """Tell which variables have the model's value in every better one."""
    room = (model.cost - 1) * pricing.scale - pricing.total
    to_leave = np.where(model.values == 1, -pricing.reduced_costs, pricing.reduced_costs)
    return to_leave > max(room, 0)


class RowNarrower:
    """It makes ever smaller views, in which variables are held at a model's values."""

    def __init__(self, view: View, is_used: Flags) -> None:
        self._view, self._is_used = view, is_used
        self._searched = int(is_used.sum())  # in the last view

    def view_for(self, model: Model, pricing: RowPricing) -> Derived | None:
        """Return a view if it is much smaller than the last."""
        is_held = fixed_by_prices(pricing, model)
        searched = int((self._is_used & ~is_held).sum())
        if not 0 < searched <= _WORTH_A_VIEW * self._searched:
            return None
        self._searched = searched
        held = np.where(is_held, model.values, np.int8(UNSET))
        return Derived(self._view.guessing(held), replaces=True)
