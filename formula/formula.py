"""The immutable formula."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from formula.constraints.clauses import CLAUSES_EXAMPLE, collected
from formula.constraints.clauses import SoftClause as SoftClause
from formula.constraints.kinds import Constraint, Group
from formula.constraints.limits import MAX_LITERALS, MAX_VARIABLES, MAX_WEIGHT
from formula.constraints.stating import (
    atmosts_of,
    one_for_each,
    stated_groups,
    stated_literals,
    stated_sums,
)
from formula.constraints.table import NO_SUMS, Sums, appended
from formula.weights import HARD as HARD
from formula.weights import (
    Cost,
    Weight,
    exact_coefficients,
    exact_constant,
    exact_weights,
    in_user_units,
    on_one_scale,
)
from sls_runtime.arrays import Flags, Ints, take_rows
from sls_runtime.errors import InputError, LiteralsError, UsageError

_Bounds: TypeAlias = int | Iterable[int | None] | None

_OBJECTIVE_EXAMPLE = "write {1: 5, -2: -3}"

_CLAUSES_AT_ONCE = 2**12


class Notation(NamedTuple):
    """How an OPB or WBO file spoke of its problem. The answer is printed in the same terms."""

    num_variables: int  # of the file. The auxiliary ones follow, and are not shown.
    names: tuple[str, ...] | None = None  # by variable, unless they are x1, x2 and so on
    is_maximised: bool = False  # if so, the formula's cost is the objective negated
    # A row for each auxiliary variable, which is true if the row holds. A table may use the
    # variables of those before it.
    definitions: tuple[Sums, ...] = ()
    num_clauses: int = 0  # the formula's first, which stand for the objective and the products
    num_constraints: int = 0  # of the file. They are the formula's first.


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """Clauses and sums as they were written, with their repeats and tautologies, in flat arrays.

    Make one with `pipeline.read` or `Formula.from_clauses`. It can be shared between threads.
    """

    num_variables: int
    literals: Ints  # int32, signed and one-based, clause after clause
    starts: Ints  # int32: clause c is literals[starts[c] : starts[c + 1]]
    weights: NDArray[np.int64] | None = None  # by clause, or HARD; None unless this is MaxSAT
    block_sizes: tuple[int, ...] | None = None  # the file's partition, into runs of variables
    warnings: tuple[str, ...] = ()  # what was doubtful in the file
    declares_variables: bool = True  # if not, assumptions and phases may bring new ones
    decimals: int = 0  # `weights` are the user's times 10**decimals
    pieces: tuple[Sums, ...] = ()  # of `sums`, none of them empty
    offset: int = 0  # a constant part of every cost, on the scale of `weights`
    notation: Notation | None = None

    def __post_init__(self) -> None:
        if self.weights is None:  # costs are then counts of clauses
            object.__setattr__(self, "decimals", 0)
            object.__setattr__(self, "offset", 0)
        if self.pieces and not isinstance(self.pieces[0], Sums):  # from a pickle of version 0.3
            stated: Any = self.pieces
            object.__setattr__(self, "pieces", (Sums.of(stated, self.held),))
        for values in (self.literals, self.starts, self.weights):
            if values is not None:
                values.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is made by the constructor too, or its arrays could be written to."""
        return Formula, tuple(getattr(self, each.name) for each in fields(self))

    @classmethod
    def from_clauses(cls, clauses: Iterable[Iterable[int]], num_variables: int = 0) -> "Formula":
        """Collect clauses of signed, one-based integers. Soft ones of a `Formula` stay soft."""
        if isinstance(clauses, Formula):
            return clauses.widened(num_variables)
        if isinstance(clauses, Mapping | str | bytes) or not isinstance(clauses, Iterable):
            raise LiteralsError(
                f"a {type(clauses).__name__} is no list of clauses; {CLAUSES_EXAMPLE}"
            )
        if atmosts := getattr(clauses, "atmosts", None):
            plain = cls.from_clauses(getattr(clauses, "clauses", ()), num_variables)
            return with_stated(plain, atmosts_of(atmosts))
        if getattr(clauses, "soft", None):
            raise LiteralsError(
                "this formula is more than its clauses; give it to `solve` as it is"
            )
        literals, starts, soft = collected(clauses)
        if not literals.all():
            number = np.searchsorted(starts, np.argmin(literals != 0), side="right")
            raise InputError(f"clause {number} holds 0, which is no literal; leave it out")
        weights, decimals = None, 0
        if soft:
            weights = np.full(len(starts) - 1, HARD, np.int64)
            weights[list(soft)], decimals = exact_weights(soft.values())
        largest = max(num_variables, int(literals.max(initial=0)), -int(literals.min(initial=0)))
        made = cls(
            0, literals, starts, weights, declares_variables=num_variables > 0, decimals=decimals
        )
        return made.widened(largest)

    def with_clauses(
        self, clauses: Iterable[Iterable[int]], weights: Weight | Iterable[Weight] | None = None
    ) -> "Formula":
        """Return the formula with more clauses, which are hard unless they have `weights`.

        Its own weights, variables and blocks stay. New variables join the last block. A weight is
        one number for all the clauses, or one for each. Weights are held exactly, and a float
        counts as the decimal that it prints as.
        """
        more = Formula.from_clauses(clauses)
        if weights is not None:
            if more.has_sums:
                raise UsageError("weights are for clauses alone, and this has sums or groups too")
            if isinstance(weights, str | bytes) or not isinstance(weights, Iterable):
                weights = one_for_each("weights", weights, more.num_clauses, "clauses")
            exact, decimals = exact_weights(weights)
            if len(exact) != more.num_clauses:
                raise InputError(
                    f"there are {more.num_clauses} soft clauses and {len(exact)} weights"
                )
            more = replace(more, weights=exact, decimals=decimals, offset=0)
        return self._joined(more)

    def with_sums(
        self,
        sums: Iterable[Iterable[int] | Mapping[int, int]],
        *,
        at_least: _Bounds = None,
        at_most: _Bounds = None,
        exactly: _Bounds = None,
        weights: Weight | Iterable[Weight] | None = None,
        per_unit: bool = False,
    ) -> "Formula":
        """Return the formula with bounds on some sums, which are hard unless they have `weights`.

        A sum counts the true ones among its literals. If it maps literals to whole coefficients, it
        adds up those. A bound or a weight is one number for all the sums, or one for each. A soft
        sum that is missed costs its weight once, or with `per_unit` for each unit of the miss.
        """
        stated = stated_sums(sums, at_least, at_most, exactly)
        if weights is None:
            if per_unit:
                raise UsageError("per_unit is for soft sums; give their weights")
            return with_stated(self, stated)
        pairs = zip(stated, _costs(weights, len(stated), "sum"), strict=True)
        soft = [each._replace(weight=cost, per_unit=bool(per_unit)) for each, cost in pairs]
        return with_stated(self, soft)

    def with_groups(
        self, groups: Iterable[Iterable[Iterable[int]]], weights: Weight | Iterable[Weight]
    ) -> "Formula":
        """Return the formula with groups of clauses. Each costs its weight unless all hold."""
        stated = stated_groups(groups)
        return with_stated(self, list(map(Group, stated, _costs(weights, len(stated), "group"))))

    def with_objective(self, objective: Mapping[int, Weight], constant: Weight = 0) -> "Formula":
        """Return the formula with more cost: `constant`, and each true literal's coefficient.

        They may have any sign, so costs and bounds may be negative. To maximise, negate them.
        """
        if not isinstance(objective, Mapping):
            raise LiteralsError(f"an objective maps literals to coefficients; {_OBJECTIVE_EXAMPLE}")
        literals = stated_literals(objective.keys(), "the objective", _OBJECTIVE_EXAMPLE)
        wider = self.widened(max(map(abs, literals), default=0))
        coefficients = exact_coefficients(objective.values())
        terms = objective_clauses(np.array(literals, np.int32), *coefficients)
        digits, decimals = exact_constant(constant)
        return wider._joined(terms._joined(_costing_nothing(decimals, offset=digits)))

    def _joined(self, more: "Formula") -> "Formula":
        if self.num_literals + more.num_literals > MAX_LITERALS:
            raise InputError(f"that is past the limit of {MAX_LITERALS} literals")
        first, weights = self, None
        if self.weights is not None or more.weights is not None:
            first, more, weights = _on_one_scale(self, more)
        return replace(
            first.widened(more.num_variables),
            literals=np.concatenate([first.literals, more.literals]),
            starts=np.concatenate([first.starts, first.starts[-1] + more.starts[1:]]),
            weights=weights,
            pieces=appended(first.pieces, *more.pieces),
            offset=first.offset + more.offset,
        )

    def widened(self, num_variables: int) -> "Formula":
        """Return it with at least so many variables."""
        if num_variables > MAX_VARIABLES:
            raise InputError(f"variable {num_variables} is past the limit of {MAX_VARIABLES}")
        if (more := num_variables - self.num_variables) <= 0:
            return self
        sizes = self.block_sizes and (*self.block_sizes[:-1], self.block_sizes[-1] + more)
        return replace(self, num_variables=int(num_variables), block_sizes=sizes)

    @property
    def num_clauses(self) -> int:
        return len(self.starts) - 1

    @property
    def num_literals(self) -> int:
        """In the clauses and the sums together."""
        return len(self.literals) + sum(len(each.literals) for each in self.pieces)

    @property
    def has_sums(self) -> bool:
        """Whether it has anything but clauses: sums or soft groups."""
        return bool(self.pieces)

    @cached_property
    def sums(self) -> Sums:
        return Sums.joined(self.pieces) if self.pieces else NO_SUMS

    @property
    def num_constraints(self) -> int:
        """How many sums and groups it has."""
        return len(self.sums.firsts)

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """The sums and groups one by one, which is slow for a large table."""
        return tuple(self.sums.constraints(lambda weight: in_user_units(weight, self.decimals)))

    @property
    def clause_part(self) -> "Formula":
        """It without the sums and groups, for work that sees to those separately."""
        return self._without_sums if self.has_sums else self

    @cached_property
    def _without_sums(self) -> "Formula":
        return replace(self, pieces=())

    @property
    def scopes(self) -> "Formula":
        """A clause for each clause, and then each sum or group, with its literals and weight.

        It shows what hangs together, for partitions and components. It is not for solving.
        """
        return self._with_sums_as_scopes if self.has_sums else self

    @cached_property
    def _with_sums_as_scopes(self) -> "Formula":
        sums, weights = self.sums, self.weights
        ends = sums.starts[np.append(sums.firsts[1:], sums.num_rows)]
        return replace(
            self,
            literals=np.concatenate([self.literals, sums.literals]),
            starts=np.concatenate([self.starts, self.starts[-1] + ends]),
            weights=None if weights is None else np.append(weights, sums.weights[sums.firsts]),
            pieces=(),
        )

    def with_table(self, sums: Sums) -> "Formula":
        """Return it with these sums in place of its own. Their weights are on its scale."""
        return replace(self, pieces=appended((), sums))

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def longest(self) -> int:
        return int(self.lengths.max(initial=0))

    @cached_property
    def total_weight(self) -> int:
        """Of the soft clauses, as they are held; without weights, the number of clauses."""
        if self.weights is None:
            return self.num_clauses
        return int(self.weights[self.weights != HARD].sum(dtype=np.uint64))

    def in_user_units(self, cost: int | None) -> Cost | None:
        """Convert a cost or a bound, which is a sum of `weights`, on its way to the user."""
        return None if cost is None else in_user_units(cost + self.offset, self.decimals)

    def held(self, weight: Cost) -> int:
        """Convert a constraint's weight, which is in the user's units, to those of `weights`."""
        return int(Fraction(weight) * 10**self.decimals) if self.decimals else int(weight)

    @cached_property
    def unscaled(self) -> "Formula":
        """The same, with its weights taken as the whole numbers that it holds."""
        return replace(self, decimals=0)

    def only_clauses(self, purpose: str) -> "Formula":
        """Return it for work that would overlook sums and groups, or refuse it."""
        if self.has_sums:
            raise InputError(f"{purpose} takes only clauses, and this formula has sums or groups")
        return self

    def select(self, clauses: Ints) -> "Formula":
        """Return the formula of some of the clauses, on the same variables."""
        self.only_clauses("a selection")
        literals, starts = take_rows(self.literals, self.starts, clauses)
        weights = None if self.weights is None else self.weights[clauses]
        return Formula(
            self.num_variables, literals, starts, weights, self.block_sizes, decimals=self.decimals
        )

    def __iter__(self) -> Iterator[list[int]]:
        for first in range(0, self.num_clauses, _CLAUSES_AT_ONCE):
            starts = self.starts[first : first + _CLAUSES_AT_ONCE + 1]
            literals = self.literals[starts[0] : starts[-1]].tolist()
            bounds = itertools.pairwise((starts - starts[0]).tolist())
            for number, (start, end) in enumerate(bounds, first):
                clause = literals[start:end]
                if self.weights is not None and self.weights[number] != HARD:
                    clause = SoftClause(clause)
                    clause.weight = in_user_units(int(self.weights[number]), self.decimals)
                yield clause

    def __repr__(self) -> str:
        more = f", {self.num_constraints} constraints" if self.has_sums else ""
        return f"<Formula: {self.num_variables} variables, {self.num_clauses} clauses{more}>"


def with_stated(formula: Formula, constraints: Sequence[Constraint]) -> Formula:
    """Add constraints that have been checked."""
    largest = max((max(map(abs, each.literals), default=0) for each in constraints), default=0)
    weights = {each.weight for each in constraints} - {None}
    decimals = exact_weights(weights, "constraint")[1] if weights else 0
    if weights and (formula.weights is None or decimals > formula.decimals):
        formula = formula._joined(_costing_nothing(decimals))
    if weights and formula.held(heaviest := max(filter(None, weights), default=0)) > MAX_WEIGHT:
        raise InputError(
            f"we cannot hold the weight {heaviest} exactly beside others with {formula.decimals} "
            "decimals; round the weights to fewer decimals"
        )
    formula, more = formula.widened(largest), Sums.of(constraints, formula.held)
    if formula.num_literals + len(more.literals) > MAX_LITERALS:
        raise InputError(f"that is past the limit of {MAX_LITERALS} literals")
    # The arrays are shared, so that a loop of small additions stays quick.
    return replace(formula, pieces=appended(formula.pieces, more))


def objective_clauses(literals: Ints, sizes: Ints, is_gain: Flags, decimals: int = 0) -> Formula:
    """Return the soft units and the offset that cost what an objective does.

    A coefficient is its size, negated if it `is_gain`. A gain is had in advance, and paid back if
    its literal is false.
    """
    return Formula(
        int(np.abs(literals).max(initial=0)),
        np.where(is_gain, literals, -literals),
        np.arange(len(literals) + 1, dtype=np.int32),
        sizes.astype(np.int64),
        declares_variables=False,
        decimals=decimals,
        offset=-int(sizes[is_gain].sum(dtype=np.uint64)),
    )


def _costing_nothing(decimals: int, offset: int = 0) -> Formula:
    """Return a formula that only brings a scale, and perhaps an offset."""
    nothing = Formula.from_clauses([])
    return replace(nothing, weights=np.empty(0, np.int64), decimals=decimals, offset=offset)


def _costs(weights: Any, count: int, what: str) -> list[Cost]:
    exact, decimals = exact_weights(one_for_each("weights", weights, count, f"{what}s"), what)
    return [in_user_units(weight, decimals) for weight in exact.tolist()]


def _on_one_scale(first: Formula, second: Formula) -> tuple[Formula, Formula, NDArray[np.int64]]:
    """Return both with the same decimals, and the weights of the clauses of both."""
    parts = first, second
    digits = [np.full(f.num_clauses, HARD) if f.weights is None else f.weights for f in parts]
    decimals = [f.decimals for f in parts]
    # Sums are rescaled only if need be, since that copies their weights.
    is_rescaled = [f.has_sums and f.decimals < max(decimals) for f in parts]
    digits += [(f.sums if is_rescaled[at] else NO_SUMS).weights for at, f in enumerate(parts)]
    # One more weight stands for all else that needs the finest scale, such as an offset.
    needs_scale = any(f.has_sums or f.offset or not f.num_clauses for f in parts)
    digits.append(np.array([needs_scale], np.int64))
    lengths = [len(each) for each in digits]
    by_weight = np.repeat(np.array([*decimals, *decimals, max(decimals)], np.int8), lengths)
    weights, most = on_one_scale(np.concatenate(digits), by_weight, "the formula")
    scaled = np.split(weights, np.cumsum(lengths))
    first, second = (
        replace(
            part.with_table(part.sums.with_weights(scaled[2 + at])) if is_rescaled[at] else part,
            weights=scaled[at],
            decimals=most,
            offset=part.offset * 10 ** max(most - part.decimals, 0),
        )
        for at, part in enumerate(parts)
    )
    return first, second, weights[: lengths[0] + lengths[1]]
