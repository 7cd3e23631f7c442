"""The formula that the stages work on, with the ways back to the one that the user gave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from formula.assume import WayBack, keeping, restricted
from formula.check import cost_of, false_clauses
from formula.formula import HARD, Formula
from formula.maxsat import for_search
from formula.values import UNSET, Values
from sls_runtime.arrays import Ints


@dataclass(frozen=True)
class Checked:
    """A whole assignment to the original formula, and what a recount found."""

    values: Values
    false: Ints
    cost: int | None

    @property
    def rank(self) -> tuple[bool, int]:
        """Lower is better."""
        return (True, len(self.false)) if self.cost is None else (False, self.cost)


@dataclass(frozen=True, eq=False)
class Working:
    """It never changes, so work that goes on beside later stages can keep the one it began with."""

    original: Formula
    remaining: Formula  # after assumptions and simplification, on the same variables
    ways_back: tuple[WayBack, ...] = ()
    assumed: Values | None = None
    # As it was before the last `simplify`. Its models are also models of this one.
    unsimplified: "Working | None" = None
    # As it was before variables were guessed. Only that one's bounds hold for the run.
    unguessed: "Working | None" = None

    @cached_property
    def _for_search(self) -> tuple[Formula, int]:
        return for_search(self.remaining)

    @property
    def formula(self) -> Formula:
        """What remains, with only the weights that a search must see."""
        return self._for_search[0]

    @property
    def unavoidable_cost(self) -> int:
        """For MaxSAT: the weight of the soft clauses that are empty."""
        return self._for_search[1]

    @property
    def in_units(self) -> tuple[Formula, int]:
        """For MaxSAT: `formula`, with hard clauses marked, and what its cost 1 stands for."""
        formula, weights = self.formula, self.remaining.weights
        if formula.weights is not None or weights is None or not formula.num_clauses:
            return formula, 1
        if (weights == HARD).any():
            return replace(formula, weights=np.full(formula.num_clauses, HARD, np.int64)), 1
        return formula, int(weights[self.remaining.lengths > 0].max())

    @property
    def is_maxsat(self) -> bool:
        return self.original.weights is not None

    @property
    def has_weights(self) -> bool:
        """Whether the search has to tell clauses apart by their weights."""
        return self.formula.weights is not None

    def fixing(self, values: Values) -> "Working":
        """Return it without the variables that are set."""
        remaining = restricted(self.remaining, values)
        return replace(self, remaining=remaining, ways_back=(*self.ways_back, keeping(values)))

    def assuming(self, values: Values) -> "Working":
        return replace(self.fixing(values), assumed=values)

    def as_given(self) -> "Working":
        """Return the user's own clauses, for a solver that takes the assumptions as such."""
        ways_back = () if self.assumed is None else (keeping(self.assumed),)
        return Working(self.original, self.original, ways_back, self.assumed)

    def simplified(self, remaining: Formula, ways_back: Sequence[WayBack]) -> "Working":
        ways_back = (*self.ways_back, *ways_back)
        return replace(self, remaining=remaining, ways_back=ways_back, unsimplified=self)

    def check(self, values: Values | None) -> Checked:
        """Take an assignment back to the original formula and recount. Unset means false."""
        if values is None:
            values = np.zeros(self.original.num_variables, np.int8)
        values = np.maximum(values, UNSET + 1)
        for way_back in reversed(self.ways_back):
            values = way_back(values)
        false = false_clauses(self.original, values)
        return Checked(values, false, cost_of(self.original, false))
