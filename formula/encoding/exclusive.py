"""Counting literals that exclude each other as one (Bofill, Coll, Suy, Villaret 2020).

If a nurse has at most one shift a day, "at most five shifts in six days" is a sum of six variables,
which takes one clause, where the eighteen literals would take 140.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

from formula.constraints.kinds import Constraint, Sum
from formula.encoding.template import Clause


def _is_at_most_one(constraint: Sum) -> bool:
    has_ones = constraint.coefficients is None or set(constraint.coefficients) == {1}
    return constraint.weight is None and constraint.at_most == 1 and has_ones


class AtMostOnes:
    """The hard at-most-ones of a formula. A literal that is in several belongs to the first."""

    def __init__(self, constraints: Sequence[Constraint], top: int) -> None:
        self.top = top
        self.definitions: list[Clause] = []  # each auxiliary variable is a disjunction
        self._auxiliaries: dict[frozenset[int], int] = {}
        self._owners: dict[int, int] = {}
        for place, constraint in reversed(list(enumerate(constraints))):
            if isinstance(constraint, Sum) and _is_at_most_one(constraint):
                self._owners |= dict.fromkeys(constraint.literals, place)

    def shortened(self, constraint: Constraint) -> Constraint:
        """Return a sum that has the same value wherever the at-most-ones hold."""
        if not (self._owners and isinstance(constraint, Sum)) or _is_at_most_one(constraint):
            return constraint
        rivals: defaultdict[int | None, Counter[int]] = defaultdict(Counter)
        for literal, coefficient in constraint.terms():
            rivals[self._owners.get(literal)][literal] += coefficient
        terms: list[tuple[int, int]] = []
        for owner, coefficients in rivals.items():
            is_shorter = owner is not None and len(set(coefficients.values())) < len(coefficients)
            terms += self._steps(coefficients) if is_shorter else coefficients.items()
        if len(terms) == len(constraint.literals):
            return constraint
        literals, steps = zip(*terms, strict=True)
        return constraint._replace(literals=literals, coefficients=steps)

    def _steps(self, coefficients: Counter[int]) -> list[tuple[int, int]]:
        """Each term says that the true literal has at least some coefficient, and adds one step."""
        by_factor = defaultdict(list)
        for literal, coefficient in coefficients.items():
            by_factor[coefficient].append(literal)
        levels, terms = sorted(by_factor, reverse=True), list[tuple[int, int]]()
        for coefficient, lower in zip(levels, [*levels[1:], 0], strict=True):
            higher = [terms[-1][0]] if terms else []
            terms.append((self._any_of(by_factor[coefficient] + higher), coefficient - lower))
        return terms

    def _any_of(self, literals: list[int]) -> int:
        if len(literals) == 1:
            return literals[0]
        if (auxiliary := self._auxiliaries.get(key := frozenset(literals))) is None:
            auxiliary = self._auxiliaries[key] = self.top = self.top + 1
            self.definitions += [
                [-auxiliary, *literals],
                *([auxiliary, -each] for each in literals),
            ]
        return auxiliary
