"""A MaxSAT formula as an integer program: a cost for each variable, and rows of literals.

Soft unit clauses become the costs. Every other clause is a row that needs one true literal. Hard
binary clauses are gathered into cliques, which need all but one, and say more to a linear program.
"""

from typing import NamedTuple

import numpy as np

from combine.subsolvers.cliques import clique_cover
from formula.formula import HARD
from formula.index import Index, clause_span, occurrence_span, variable_span
from formula.invert import inverted
from formula.values import Values
from sls_runtime.arrays import Flags, Ints, starts_of, take_rows
from sls_runtime.jit.decorators import kernel

# The heaviest scaled weight has this many bits. That leaves the tables of int32 room for sums.
_WEIGHT_BITS = 24
DEAREST = 2**30 - 1  # price, or entry of a table. Two of them add up within an int32.
CLIQUE = -1  # as the source of a row
_CLIQUE_EFFORT = 200  # visits for each binary clause


class Scale(NamedTuple):
    """A scaled weight is never worth more than the true one, so a scaled bound is a true one."""

    ceiling: int
    divisor: int
    resolution: int  # prices can be this much finer than weights
    is_rounded: bool

    def down(self, weights: Ints) -> Ints:
        scaled = np.minimum(weights, self.ceiling) // self.divisor * self.resolution
        return np.where(weights == HARD, HARD, scaled)


def scale_for(weights: Ints, known_cost: int | None) -> Scale:
    """A clause that costs more than a known model may as well cost only that much."""
    soft = weights[weights != HARD]
    ceiling = int(soft.max()) if known_cost is None else min(int(soft.max()), max(known_cost, 1))
    common = 1 if soft.min() == 1 else int(np.gcd.reduce(np.minimum(soft, ceiling)))
    spare_bits = _WEIGHT_BITS - (ceiling // common).bit_length()
    return Scale(ceiling, common << max(-spare_bits, 0), 1 << max(spare_bits, 0), spare_bits < 0)


class CardinalityRows(NamedTuple):
    literals: Ints  # int32, as in an `Index`
    starts: Ints  # int32
    needs: Ints  # int32, by row: how many of its literals must be true
    weights: Ints  # int64, by row: what it costs if they are not, or HARD


class Relaxation(NamedTuple):
    """Its variables are numbered breadth first, so neighbours are near each other in memory.

    Each component is a run of variables. A variable is negated if that makes most of its literals
    in rows positive, so that a cover looks the same whatever its signs were.
    """

    rows: CardinalityRows  # in the order of their first variables
    costs: Ints  # int64, by variable: of making it true
    constants: Ints  # int64, by variable: what its unit clauses cost while it is false
    component_starts: Ints  # the first variable of each, and then the number of variables
    variables: Ints  # int32, by variable: its number in the formula
    is_negated: Ints  # int8, by variable
    sources: Ints  # int32, by row: its clause, or CLIQUE
    scale: Scale
    totals: Ints  # int64, by component: the most that its soft clauses can cost

    def by_component(self, amounts: Ints) -> Ints:
        """Add up what is given by variable."""
        return np.add.reduceat(amounts, self.component_starts[:-1])

    def unscaled(self, bounds: Ints) -> Ints:
        """Return the components' bounds in the formula's weights, whose sum may need 64 bits.

        They round up, since scaled costs are multiples of `resolution`. A bound above the total
        weight shows that there is no model, and is cut off so that nothing overflows.
        """
        units: Ints = -(-bounds.clip(0, self.totals) // self.scale.resolution)
        return units.astype(np.uint64) * np.uint64(self.scale.divisor)

    def own_values(self, values: Values) -> Values:
        """Return an assignment to the formula as one to these variables."""
        return (values[self.variables] ^ self.is_negated).astype(np.int8, copy=False)


class _Numbering(NamedTuple):
    variables: Ints  # int32, in their new order
    names: Ints  # int32, by literal of the formula: its literal here, or -1
    is_first: Flags  # by new variable: it starts a component
    is_seen: Flags  # by clause
    costs: Ints
    constants: Ints


@kernel
def _number(index: Index, weights: Ints, new: _Numbering) -> int:
    """Number the variables that occur, and fold their soft units. Return how many there are."""
    count = done = 0
    for seed in range(index.num_variables):
        first, last = variable_span(index, seed)
        if first == last or new.names[2 * seed] >= 0:
            continue
        new.variables[count], new.names[2 * seed], new.is_first[count] = seed, 0, True
        count += 1
        while done < count:
            variable = new.variables[done]
            balance = if_false = if_true = 0
            middle = occurrence_span(index, 2 * variable)[1]
            first, last = variable_span(index, variable)
            for occurrence in range(first, last):
                clause, is_positive = index.occurrences[occurrence], occurrence < middle
                begin, end = clause_span(index, clause)
                if end - begin == 1 and weights[clause] != HARD:
                    if_false += weights[clause] * is_positive
                    if_true += weights[clause] * (not is_positive)
                    continue
                balance += 2 * is_positive - 1
                if new.is_seen[clause]:
                    continue
                new.is_seen[clause] = True
                for place in range(begin, end):
                    other = index.literals[place] >> 1
                    if new.names[2 * other] < 0:
                        new.variables[count], new.names[2 * other] = other, 0
                        count += 1
            negated = balance < 0
            new.names[2 * variable] = 2 * done + negated
            new.names[2 * variable + 1] = 2 * done + 1 - negated
            new.constants[done] = if_true if negated else if_false
            new.costs[done] = if_false - if_true if negated else if_true - if_false
            done += 1
    return count


def _clique_rows(index: Index, binaries: Ints, names: Ints) -> tuple[Ints, Ints]:
    """Return literals and lengths. A clique's literals are such that at most one is false."""
    firsts = index.starts[binaries]
    ones, others = names[index.literals[firsts]], names[index.literals[firsts + 1]]
    cover = clique_cover(ones, others, len(names), _CLIQUE_EFFORT * len(binaries) + 10**7)
    lengths = np.append(np.diff(cover.starts), np.full(len(cover.left_over), 2, np.int32))
    return np.append(cover.members, cover.left_over), lengths


def relaxation_of(index: Index, known_cost: int | None, uses_cliques: bool) -> Relaxation:
    """The formula must have a soft clause."""
    scale, size = scale_for(index.weights, known_cost), index.num_variables
    weights = scale.down(index.weights)
    new = _Numbering(
        variables=np.empty(size, np.int32),
        names=np.full(2 * size, -1, np.int32),
        is_first=np.zeros(size, bool),
        is_seen=np.zeros(index.num_clauses, bool),
        costs=np.empty(size, np.int64),
        constants=np.empty(size, np.int64),
    )
    size = _number(index, weights, new)
    is_binary = (np.diff(index.starts) == 2) & (weights == HARD) & uses_cliques
    clauses = np.flatnonzero(new.is_seen & ~is_binary).astype(np.int32)
    literals, starts = take_rows(index.literals, index.starts, clauses)
    in_cliques, lengths = _clique_rows(index, np.flatnonzero(is_binary), new.names)
    literals = np.append(new.names[literals], in_cliques)
    starts = np.append(starts, starts[-1] + starts_of(lengths)[1:])
    order, _ = inverted(literals[starts[:-1]] >> 1, np.arange(len(starts), dtype=np.int32), size)
    rows = CardinalityRows(
        *take_rows(literals, starts, order),
        needs=np.append(np.ones(len(clauses), np.int32), lengths - 1)[order],
        weights=np.append(weights[clauses], np.full(len(lengths), HARD))[order],
    )
    variables, firsts = new.variables[:size], np.flatnonzero(new.is_first)
    totals = new.constants[:size] + np.maximum(new.costs[:size], 0)
    np.add.at(totals, rows.literals[rows.starts[:-1]] >> 1, np.maximum(rows.weights, 0))
    return Relaxation(
        rows,
        new.costs[:size],
        new.constants[:size],
        component_starts=np.append(firsts, size),
        variables=variables,
        is_negated=(new.names[2 * variables] & 1).astype(np.int8),
        sources=np.append(clauses, np.full(len(lengths), CLIQUE, np.int32))[order],
        scale=scale,
        totals=np.add.reduceat(totals, firsts),
    )


class Pricing(NamedTuple):
    """Integer prices, and what follows from them.

    The cost of a model is its components' `bounds`, plus the reduced costs of the variables that
    go against their signs, plus the rows' slack. None of those terms is negative.
    """

    prices: Ints  # int64, by row
    reduced_costs: Ints  # int64, by variable
    bounds: Ints  # int64, by component, scaled


@kernel
def _charge(rows: CardinalityRows, prices: Ints, reduced_costs: Ints, income: Ints) -> None:
    """Take each row's price off its literals. What it earns is booked on its first variable."""
    for row in range(len(prices)):
        needs, price = rows.needs[row], prices[row]
        for place in range(rows.starts[row], rows.starts[row + 1]):
            literal = rows.literals[place]
            reduced_costs[literal >> 1] += price * (2 * (literal & 1) - 1)
            needs -= literal & 1
        income[rows.literals[rows.starts[row]] >> 1] += price * needs


def pricing_of(relaxation: Relaxation, prices: Ints) -> Pricing:
    """The prices must not be negative, nor above a soft row's weight, nor above `DEAREST`."""
    reduced_costs, income = relaxation.costs.copy(), relaxation.constants.copy()
    _charge(relaxation.rows, prices, reduced_costs, income)
    income += np.minimum(reduced_costs, 0)
    return Pricing(prices, reduced_costs, relaxation.by_component(income))
