"""A formula to work on, how it derives from the one that the user gave, and what it keeps."""

import enum
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formula.assume import Reconstruction, keeping, restricted
from formula.check import Checked as Checked
from formula.check import recount
from formula.formula import HARD, Formula
from formula.index import formula_of, index_of
from formula.maxsat import for_search
from formula.values import UNSET, Values
from formula.weights import HARD_COST
from sls_runtime.arrays import Ints

NEW = -1  # the origin of a variable that a view has added


class Keeps(enum.IntEnum):
    """Each includes those before it. All are meant under the run's assumptions."""

    NOTHING = 0  # a model of it is one of the original, but no bound or refutation counts
    SATISFIABILITY = 1
    OPTIMUM = 2
    MODELS = 3


@dataclass(frozen=True, eq=False)
class Derivation:
    """One step from a formula, the parent, to another."""

    reconstructions: Sequence[Reconstruction]  # which lead to the parent, the last one first
    parent_variables: int
    # For each variable its zero-based number in the parent, or NEW. None if they are the parent's.
    origins: Ints | None = None
    # It turns an assignment to the parent into one that is no worse. Without it, values are copied.
    forward: Callable[[Values], Values] | None = None


def by_origin(items: NDArray[Any], origins: Ints | None, missing: int) -> NDArray[Any]:
    """Rearrange an array by variable for another numbering. New variables get `missing`."""
    return items if origins is None else np.append(items, items.dtype.type(missing))[origins]


@dataclass(frozen=True, eq=False)
class View:
    """It never changes, so a subsolver keeps its own while the run moves on to another.

    Its variables need not be the original's. Use `carried` to move an assignment between views.
    """

    original: Formula
    remaining: Formula
    derivations: tuple[Derivation, ...] = ()  # from the original on
    assumed: Values | None = None  # by variable of the original
    keeps: Keeps = Keeps.MODELS
    # As it was before the last `simplify`. Its models are also models of this one.
    unsimplified: "View | None" = None
    drops_soft: bool = False  # it has the hard clauses of MaxSAT alone, as a CNF formula
    # The rest are for an original with sums or groups.
    is_normal: bool = False  # it derives from what `normalised` has returned
    unencoded: "View | None" = None  # if it derives from an encoding, the view that was encoded
    encode_original: "Callable[[], View] | None" = None  # it encodes once, when it is first called

    def __post_init__(self) -> None:
        # Only `original` has a scale, so nothing that derives a formula can lose or repeat it.
        if self.remaining.decimals:
            object.__setattr__(self, "remaining", self.remaining.unscaled)

    @cached_property
    def _for_search(self) -> tuple[Formula, int]:
        return for_search(self.remaining)

    @property
    def formula(self) -> Formula:
        """What remains, with only the weights that a search must see."""
        return self._for_search[0]

    @property
    def as_clauses(self) -> Formula:
        """The original, with any constraints encoded. Its first variables are the user's."""
        return self.encode_original().remaining if self.encode_original else self.original

    @property
    def is_maxsat(self) -> bool:
        return self.original.weights is not None and not self.drops_soft

    @property
    def has_weights(self) -> bool:
        """Whether the search has to tell clauses apart by their weights."""
        return self.formula.weights is not None

    @cached_property
    def clause_weight(self) -> int:
        """What a cost of 1 in `formula` stands for: more than 1 if it has dropped equal weights."""
        weights = self.remaining.weights
        if weights is None or self.has_weights or not self.formula.num_clauses:
            return 1
        if (weights == HARD).any():
            return HARD_COST
        return int(weights[self.remaining.lengths > 0].max())

    @cached_property
    def weighted(self) -> Formula:
        """`formula` without tautologies, and with each clause hard or of its weight there."""
        if self.formula.has_sums:
            return self.formula
        index = index_of(self.formula)
        is_clean = len(index.literals) == len(self.formula.literals)
        formula = self.formula if is_clean else formula_of(index)
        if formula.weights is not None:
            return formula
        weight = HARD if self.clause_weight == HARD_COST else 1
        return replace(formula, weights=np.full(formula.num_clauses, weight, np.int64))

    def whole_cost(self, cost: int) -> int:
        """Return what a cost in `formula` is for the original. From HARD_COST on it is no model."""
        return self._for_search[1] + self.clause_weight * cost

    def derived(
        self,
        remaining: Formula,
        reconstructions: Sequence[Reconstruction],
        keeps: Keeps,
        origins: Ints | None = None,
        forward: Callable[[Values], Values] | None = None,
    ) -> "View":
        """Return the view of another formula. `Derivation` explains the other arguments."""
        size = self.remaining.num_variables
        assert remaining.num_variables == (size if origins is None else len(origins))
        derivations = (*self.derivations, Derivation(reconstructions, size, origins, forward))
        return replace(
            self, remaining=remaining, derivations=derivations, keeps=min(self.keeps, keeps)
        )

    def assuming(self, values: Values) -> "View":
        """`values` are of the original's variables, which must be this view's first."""
        values = _padded(values, self.remaining.num_variables)
        fixed = self.derived(restricted(self.remaining, values), [keeping(values)], Keeps.MODELS)
        return replace(fixed, assumed=values[: self.original.num_variables])

    def guessing(self, values: Values) -> "View":
        """Return it without the variables that are set."""
        return self.derived(restricted(self.remaining, values), [keeping(values)], Keeps.NOTHING)

    def simplified(
        self,
        remaining: Formula,
        reconstructions: Sequence[Reconstruction],
        forward: Callable[[Values], Values] | None = None,
    ) -> "View":
        keeps = Keeps.OPTIMUM if self.is_maxsat else Keeps.SATISFIABILITY
        return replace(
            self.derived(remaining, reconstructions, keeps, None, forward), unsimplified=self
        )

    def hard_clauses(self) -> "View":
        hard = self.derived(_hard_part(self.remaining), (), Keeps.SATISFIABILITY)
        return replace(hard, drops_soft=True, unsimplified=None, unencoded=None)

    def renumbered(self, origins: Ints) -> "View":
        """Return it with these variables, in this order. Those left out must occur nowhere."""
        size = self.remaining.num_variables
        names = np.zeros(size, np.int32)
        names[origins] = np.arange(1, len(origins) + 1)

        def renamed(literals: Ints) -> Ints:
            return names[np.abs(literals) - 1] * np.sign(literals)  # type: ignore[no-any-return]

        old = self.remaining
        formula = replace(
            old.with_table(replace(old.sums, literals=renamed(old.sums.literals))),
            num_variables=len(origins),
            literals=renamed(old.literals),
            block_sizes=None,
        )
        back = [lambda values: by_origin(values, names - 1, 0)]
        return self.derived(formula, back, Keeps.MODELS, origins)

    def as_given(self) -> "View":
        """Return the user's own clauses. Only a proof or a core of these is one of the original."""
        view = (
            self.encode_original() if self.encode_original else View(self.original, self.original)
        )
        view = replace(view, assumed=self.assumed, encode_original=self.encode_original)
        if self.assumed is not None:
            assumed = _padded(self.assumed, view.remaining.num_variables)
            view = view.derived(view.remaining, [keeping(assumed)], Keeps.MODELS)
        return view.hard_clauses() if self.drops_soft else view

    def _path_from(self, other: "View") -> tuple[Sequence[Derivation], Sequence[Derivation]]:
        """Return the steps to undo from another view, and those to take from there to this."""
        pairs = zip(self.derivations, other.derivations, strict=False)
        common = sum(1 for _ in itertools.takewhile(lambda pair: pair[0] is pair[1], pairs))
        return other.derivations[common:][::-1], self.derivations[common:]

    def carried(self, values: Values, source: "View") -> Values:
        """Return an assignment to another view as one to this. Its new variables may be unset."""
        up, down = self._path_from(source)
        values = _reconstructed(values, up) if up else values
        for step in down:
            values = (
                step.forward(values) if step.forward else by_origin(values, step.origins, UNSET)
            )
        return values

    def projected(self, values: Values) -> Values:
        """Return an assignment to the original as one to this view."""
        return self.carried(values, View(self.original, self.original))

    def origins_in(self, other: "View") -> Ints | None:
        """Return each variable's number in another view, or NEW; None if both number alike."""
        up, down = self._path_from(other)
        if all(step.origins is None for step in (*up, *down)):
            return None
        origins: Ints = np.arange(other.remaining.num_variables)
        for step in up:
            if step.origins is not None:
                is_old, in_parent = step.origins != NEW, np.full(step.parent_variables, NEW)
                in_parent[step.origins[is_old]] = origins[is_old]
                origins = in_parent
        for step in down:
            origins = by_origin(origins, step.origins, NEW)
        return origins

    def check(self, values: Values | None) -> Checked:
        """Take an assignment back to the original formula and recount. Unset means false."""
        if values is None:
            values = np.zeros(self.remaining.num_variables, np.int8)
        return recount(self.original, _reconstructed(values, self.derivations[::-1]))


def _padded(values: Values, size: int) -> Values:
    return np.pad(values, (0, size - len(values)), constant_values=UNSET)


def _reconstructed(values: Values, steps: Sequence[Derivation]) -> Values:
    values = np.maximum(values, UNSET + 1)
    for step in steps:
        for reconstruct in reversed(step.reconstructions):
            values = reconstruct(values)
    return values


def _hard_part(formula: Formula) -> Formula:
    assert formula.weights is not None
    hard = formula.clause_part.select(np.flatnonzero(formula.weights == HARD))
    sums = formula.sums.select(np.flatnonzero(formula.sums.weights == HARD))
    return replace(hard, weights=None).with_table(sums)
