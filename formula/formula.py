"""The immutable formula."""

import bisect
import itertools
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from formula.constraints.kinds import Constraint, Group
from formula.constraints.stating import atmosts_of, one_for_each, stated_groups, stated_sums
from formula.limits import MAX_LITERALS, MAX_VARIABLES
from formula.weights import HARD as HARD
from formula.weights import Cost, Weight, exact_weights, in_user_units, on_one_scale
from sls_runtime.arrays import Ints, take_rows
from sls_runtime.errors import InputError, LiteralsError, UsageError

_Bounds: TypeAlias = int | Iterable[int | None] | None

_EXAMPLE = "write [[1, -2], [2, 3]]"

_LITERALS_AT_ONCE = 2**16
_CLAUSES_AT_ONCE = 2**12


class SoftClause(list[int]):
    """Iterating over a formula gives these, so that a formula made of them has their weights."""

    weight: Cost


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """Clauses as they were written, with their repeats and tautologies, in flat arrays.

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
    # A run encodes these first, so no stage meets a formula that has any.
    constraints: tuple[Constraint, ...] = ()

    def __post_init__(self) -> None:
        if self.weights is None:  # costs are then counts of clauses
            object.__setattr__(self, "decimals", 0)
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
            raise LiteralsError(f"a {type(clauses).__name__} is no list of clauses; {_EXAMPLE}")
        if atmosts := getattr(clauses, "atmosts", None):
            plain = cls.from_clauses(getattr(clauses, "clauses", ()), num_variables)
            return with_stated(plain, atmosts_of(atmosts))
        if getattr(clauses, "soft", None):
            raise LiteralsError(
                "this formula is more than its clauses; give it to `solve` as it is"
            )
        literals, starts, soft = _collected(clauses)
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
            if more.constraints:
                raise UsageError("weights are for clauses alone, and this has sums or groups too")
            if isinstance(weights, str | bytes) or not isinstance(weights, Iterable):
                weights = [weights] * more.num_clauses
            exact, decimals = exact_weights(weights)
            if len(exact) != more.num_clauses:
                raise InputError(
                    f"there are {more.num_clauses} soft clauses and {len(exact)} weights"
                )
            more = replace(more, weights=exact, decimals=decimals)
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

    def _joined(self, more: "Formula") -> "Formula":
        if len(self.literals) + len(more.literals) > MAX_LITERALS:
            raise InputError(f"that is past the limit of {MAX_LITERALS} literals")
        joined, decimals = None, 0
        if self.weights is not None or more.weights is not None:
            joined, decimals = _joined_weights(self, more)
        return replace(
            self.widened(more.num_variables),
            literals=np.concatenate([self.literals, more.literals]),
            starts=np.concatenate([self.starts, self.starts[-1] + more.starts[1:]]),
            weights=joined,
            decimals=decimals,
            constraints=self.constraints + more.constraints,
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
        return None if cost is None else in_user_units(cost, self.decimals)

    def held(self, weight: Cost) -> int:
        """Convert a constraint's weight, which is in the user's units, to those of `weights`."""
        return int(Fraction(weight) * 10**self.decimals) if self.decimals else int(weight)

    @cached_property
    def unscaled(self) -> "Formula":
        """The same, with its weights taken as the whole numbers that it holds."""
        whole = tuple(
            each if each.weight is None else each._replace(weight=self.held(each.weight))
            for each in self.constraints
        )
        return replace(self, decimals=0, constraints=whole)

    def only_clauses(self, purpose: str) -> "Formula":
        """Return it for work that would overlook sums and groups, or refuse it."""
        if self.constraints:
            raise InputError(f"{purpose} takes only clauses, and this formula has sums or groups")
        return self

    def select(self, clauses: Ints) -> "Formula":
        """Return the formula of some of the clauses, on the same variables."""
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
        more = f", {len(self.constraints)} constraints" if self.constraints else ""
        return f"<Formula: {self.num_variables} variables, {self.num_clauses} clauses{more}>"


def with_stated(formula: Formula, constraints: Sequence[Constraint]) -> Formula:
    """Add constraints that have been checked."""
    largest = max((max(map(abs, each.literals), default=0) for each in constraints), default=0)
    weights = {each.weight for each in constraints} - {None}
    decimals = exact_weights(weights, "constraint")[1] if weights else 0
    if weights and (formula.weights is None or decimals > formula.decimals):
        soft = replace(Formula.from_clauses([]), weights=np.empty(0, np.int64), decimals=decimals)
        return formula._joined(with_stated(soft, constraints))
    # The arrays are shared, so that a loop of small additions stays quick.
    return replace(formula.widened(largest), constraints=(*formula.constraints, *constraints))


def _costs(weights: Any, count: int, what: str) -> list[Cost]:
    exact, decimals = exact_weights(one_for_each("weights", weights, count, f"{what}s"), what)
    return [in_user_units(weight, decimals) for weight in exact.tolist()]


def _joined_weights(*parts: Formula) -> tuple[NDArray[np.int64], int]:
    digits = [np.full(f.num_clauses, HARD) if f.weights is None else f.weights for f in parts]
    decimals = [np.full(f.num_clauses, f.decimals, np.int8) for f in parts]
    # One more weight stands for those of the constraints, which need their decimals too.
    digits.append(np.array([any(f.constraints for f in parts)], np.int64))
    decimals.append(np.array([max(f.decimals for f in parts)], np.int8))
    weights, most = on_one_scale(np.concatenate(digits), np.concatenate(decimals), "the formula")
    return weights[:-1], most


def _collected(clauses: Iterable[Any]) -> tuple[Ints, Ints, dict[int, Cost]]:
    """Return the literals, the starts, and the weight of each soft clause."""
    flat, starts, soft = array("i"), array("i", [0]), {}
    recent: list[Any] = []

    def flush() -> None:
        try:
            if bool in set(map(type, recent)):
                raise TypeError
            flat.fromlist(recent)
        except (TypeError, OverflowError):
            place, item = next((p, x) for p, x in enumerate(recent) if not _is_literal(x))
            number = bisect.bisect_right(starts, len(flat) + place)
            if isinstance(item, int) and not isinstance(item, bool):
                raise InputError(
                    f"clause {number} is past the limit of {MAX_VARIABLES} variables"
                ) from None
            raise _no_clause(number) from None
        recent.clear()

    for clause in clauses:
        if type(clause) is not list:
            if isinstance(clause, Mapping | str | bytes | bytearray):
                raise _no_clause(len(starts))
            if isinstance(clause, SoftClause):
                soft[len(starts) - 1] = clause.weight
        try:
            recent.extend(clause)
            starts.append(len(flat) + len(recent))
        except TypeError as error:
            raise _no_clause(len(starts)) from error
        except OverflowError:
            raise InputError(f"the formula is past the limit of {MAX_LITERALS} literals") from None
        if len(recent) >= _LITERALS_AT_ONCE:
            flush()
    flush()
    return np.array(flat, np.int32), np.array(starts, np.int32), soft


def _is_literal(item: Any) -> bool:
    return (
        isinstance(item, int | np.integer) and not isinstance(item, bool) and abs(int(item)) < 2**31
    )


def _no_clause(number: int) -> LiteralsError:
    return LiteralsError(f"clause {number} is not an iterable of integers; {_EXAMPLE}")
