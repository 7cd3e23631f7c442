"""The formula that a hard call of `MaxSAT` hands to a run, which holds weights in 64 bits.

Computed floats, such as -log(p), seldom fit on one scale. They are then rounded down, so that the
run's bound is safe, and its model is counted again with the true weights.
"""

from fractions import Fraction

from formula.constraints.kinds import Group, Sum
from formula.constraints.limits import MAX_DECIMALS, MAX_WEIGHT
from formula.formula import Formula, with_stated
from formula.io.assignment import literal_array, values_of
from formula.values import signed_literals
from formula.view import View
from formula.weights import Cost
from pipeline.incremental.weighted_store import Entry, WeightedClause, WeightedStore
from pipeline.incremental.weights import Exact, decimals_of, exact

_ROUNDED_TOTAL = 2**53  # of all weights, which is as fine as a float is


class FormulaForRun:
    def __init__(self, store: WeightedStore) -> None:
        self._store = store
        self.unit: Fraction | None = None  # of the weights, if they are rounded
        base, entries = store.base, store.entries
        # The base is a formula already, so only further weights can be too much.
        if any(entry.weight for entry in entries):
            soft = [entry for entry in store.all_entries() if entry.weight]
            total = sum(exact(entry.weight or 0) * _most_units(entry) for entry in soft)
            weights = {exact(entry.weight or 0) for entry in soft} | {store.offset}
            decimals = max(map(decimals_of, weights))
            if decimals > MAX_DECIMALS or total * 10**decimals > MAX_WEIGHT:
                self.unit = unit = Fraction(10) ** _exponent_above(Fraction(total, _ROUNDED_TOTAL))
                base, entries = None, [_in_units(entry, unit) for entry in store.all_entries()]
        self.formula = _joined(base, entries).widened(store.top)
        if self.unit and store.offset:
            self.formula = self.formula.with_objective({}, store.offset // self.unit)

    def bound(self, of_run: Cost) -> Exact:
        return exact(of_run) * (self.unit or 1)

    def counted(self, model: list[int]) -> tuple[list[int], Exact] | None:
        """Return a model on all variables with its true cost, unless it is no model now."""
        formula = self.formula
        values = values_of(literal_array(model, "the model"), formula.num_variables, "the model")
        checked = View(formula, formula).check(values)
        if (cost := formula.in_user_units(checked.cost)) is None:
            return None
        model = signed_literals(checked.values).tolist()
        if self.unit is None:
            return model, exact(cost)
        true, soft = set(model), (entry for entry in self._store.all_entries() if entry.weight)
        costs = (exact(entry.weight or 0) * _units_due(entry, true) for entry in soft)
        return model, sum(costs, self._store.offset)


def _exponent_above(value: Fraction) -> int:
    return len(str(value.numerator)) - len(str(value.denominator)) + 1


def _in_units(entry: Entry, unit: Fraction) -> Entry:
    return entry._replace(weight=exact(entry.weight) // unit) if entry.weight else entry


def _joined(base: Formula | None, entries: list[Entry]) -> Formula:
    clauses = [entry for entry in entries if isinstance(entry, WeightedClause)]
    soft = [(each.literals, each.weight) for each in clauses if each.weight is not None]
    formula = Formula.from_clauses([]) if base is None else base
    formula = formula.with_clauses(each.literals for each in clauses if each.weight is None)
    formula = formula.with_clauses([each[0] for each in soft], [each[1] for each in soft])
    return with_stated(formula, [each for each in entries if not isinstance(each, WeightedClause)])


def _most_units(entry: Entry) -> int:
    """Return how often the weight can be due, or somewhat more."""
    if not (isinstance(entry, Sum) and entry.per_unit):
        return 1
    sides = abs(entry.at_least or 0) + abs(entry.at_most or 0)
    return 2 * sum(abs(coefficient) for _, coefficient in entry.terms()) + sides


def _units_due(entry: Entry, true: set[int]) -> int:
    if isinstance(entry, WeightedClause):
        return true.isdisjoint(entry.literals)
    if isinstance(entry, Group):
        return any(true.isdisjoint(clause) for clause in entry.clauses)
    total = sum(coefficient for literal, coefficient in entry.terms() if literal in true)
    below = 0 if entry.at_least is None else max(entry.at_least - total, 0)
    above = 0 if entry.at_most is None else max(total - entry.at_most, 0)
    return below + above if entry.per_unit else min(below + above, 1)
