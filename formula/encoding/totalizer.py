"""The generalised totalizer (Joshi, Martins, Manquinho 2015), which adds up coefficients in unary.

python-sat's totalizer takes no coefficients, and also counts the values that cannot reach the
bound. For "at least 3 of 1000" that is 500 000 clauses where 6000 do.
"""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from formula.encoding.template import Clause, Clauses, Template

_OVERESTIMATE = 4  # by which `_estimate` may be too high for an encoding that fits


class _Node(NamedTuple):
    total: int  # of the coefficients below it
    outputs: dict[int, int]  # by value, a variable that is true if those coefficients add up to it
    is_even: (
        bool  # the coefficients are equal, so each value that is reached implies the smaller ones
    )


class _TooLargeError(Exception):
    pass


def _middle(coefficients: Sequence[int], first: int, last: int) -> int:
    """Return where to split. Equal coefficients stay together, since they have the fewest sums."""
    half = (first + last) // 2
    ends = (
        find(coefficients, coefficients[half], first, last)
        for find in (bisect.bisect_left, bisect.bisect)
    )
    inside = [end for end in ends if first < end < last]
    return min(inside, key=lambda end: abs(end - half), default=half)


class _Totalizer:
    """Only sums from `low` on matter, and those above `high` count as `high`."""

    def __init__(self, coefficients: Sequence[int], low: int, high: int, most_clauses: int) -> None:
        self.low, self.high, self.total = low, high, sum(coefficients)
        self.coefficients = coefficients
        self.top, self.most_clauses = len(coefficients), most_clauses
        self.clauses: list[Clause] = []
        self.leaves = [_Node(f, {min(f, high): n}, True) for n, f in enumerate(coefficients, 1)]

    def _pairs(self, left: _Node, right: _Node, low: int) -> Iterator[tuple[int, int]]:
        """Leave out a pair if a smaller one, which it implies, reaches `high` already."""
        seconds, earlier = [0, *sorted(right.outputs)], None
        for first in (0, *sorted(left.outputs)):
            for place in range(bisect.bisect_left(seconds, low - first), len(seconds)):
                if earlier is not None and earlier + seconds[place] >= self.high:
                    break
                yield first, seconds[place]
                if right.is_even and first + seconds[place] >= self.high:
                    break
            earlier = first if left.is_even else None

    def merged(self, left: _Node, right: _Node, is_even: bool) -> _Node:
        total, outputs = left.total + right.total, dict[int, int]()
        for first, second in self._pairs(left, right, max(self.low - (self.total - total), 1)):
            if (value := min(first + second, self.high)) not in outputs:
                outputs[value] = self.top = self.top + 1
            clause = [outputs[value]]
            if first:
                clause.append(-left.outputs[first])
            if second:
                clause.append(-right.outputs[second])
            self.clauses.append(clause)
            if len(self.clauses) > self.most_clauses:
                raise _TooLargeError
        return _Node(total, outputs, is_even)

    def tree(self, first: int, last: int) -> _Node:
        if last - first == 1:
            return self.leaves[first]
        middle = _middle(self.coefficients, first, last)
        is_even = self.coefficients[first] == self.coefficients[last - 1]
        return self.merged(self.tree(first, middle), self.tree(middle, last), is_even)

    def chain(self) -> _Node:
        """This is the sequential weight counter, which is smaller where the values are many."""
        node = self.leaves[0]
        for leaf in self.leaves[1:]:
            node = self.merged(node, leaf, leaf.total == self.coefficients[0])
        return node


def _estimate(coefficients: Sequence[int], low: int, high: int, is_chain: bool) -> Iterator[float]:
    """Yield a ceiling on the clauses of each node, so that a hopeless encoding is never begun."""
    totals, divisor = [0, *itertools.accumulate(coefficients)], math.gcd(*coefficients)
    changes = [0, *itertools.accumulate(a != b for a, b in itertools.pairwise(coefficients))]

    def values(first: int, last: int) -> float:
        total, kinds = totals[last] - totals[first], changes[last - 1] - changes[first] + 1
        width = (min(high, total) - max(low - (totals[-1] - total), 0)) // divisor + 1
        return float(min(width, ((last - first) / kinds + 1) ** min(kinds, 30)))

    spans = [(0, len(coefficients))]
    for first, last in spans:
        if last - first > 1:
            middle = last - 1 if is_chain else _middle(coefficients, first, last)
            spans += [(first, middle), (middle, last)]
            yield values(first, middle) * values(middle, last)


def totalizer(
    coefficients: Sequence[int], bound: int, per_unit: bool, most_clauses: int, is_chain: bool
) -> Template | None:
    """Encode that the sum is at most the bound, unless that takes too many clauses."""
    low, high = bound + 1, sum(coefficients) if per_unit else bound + 1
    sizes = itertools.accumulate(_estimate(coefficients, low, high, is_chain))
    if any(size > _OVERESTIMATE * most_clauses for size in sizes):
        return None
    made = _Totalizer(coefficients, low, high, most_clauses)
    try:
        root = made.chain() if is_chain else made.tree(0, len(coefficients))
    except _TooLargeError:
        return None
    values = sorted(root.outputs)
    for lower, higher in itertools.pairwise(values):
        made.clauses.append([root.outputs[lower], -root.outputs[higher]])
    units = [higher - lower for lower, higher in itertools.pairwise([bound, *values])]
    goals = Clauses.of([[-root.outputs[value]] for value in values])
    return Template(made.top, Clauses.of(made.clauses), goals, units if per_unit else None)
