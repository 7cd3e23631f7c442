"""What a `MaxSAT` has been told, from which a run or a search for cores can start."""

import itertools
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeAlias

from formula.constraints.kinds import Constraint, Group, Sum
from formula.constraints.limits import MAX_WEIGHT
from formula.constraints.stating import atmost, atmosts_of, is_atmost
from pipeline.incremental.clause_store import checked_literals
from sls_runtime.errors import InputError, UsageError

if TYPE_CHECKING:
    from formula.formula import Formula

# A clause has its weight beside it, or None if it is hard.
Entry: TypeAlias = tuple[list[int], int | Decimal | None] | Constraint


def _exact(weight: Any) -> int | Decimal:
    if type(weight) is int and 0 <= weight <= MAX_WEIGHT:
        return weight
    from formula.weights import exact_weights, in_user_units

    digits, decimals = exact_weights([weight])
    return in_user_units(int(digits[0]), decimals)


class WeightedStore:
    """The first formula's variables keep their numbers. As in RC2, a later one exists only once it
    is used. It then takes the next free number, as a helper does."""

    def __init__(self, formula: Any) -> None:
        self.base: Formula | None = None
        self.entries: list[Entry] = []  # which come after the base
        self._declared = 0
        self._inner: dict[int, int] = {}  # by the user's later variables
        if all(hasattr(formula, name) for name in ("hard", "soft", "wght", "nv")):
            self._take_wcnf(formula)
        elif formula is not None:
            from pipeline.engine.options import Options
            from pipeline.engine.prepare import load

            self.base = load(Options(formula))
            self._declared = self.base.num_variables
        self.top = self._declared

    def _take_wcnf(self, formula: Any) -> None:
        """This needs no numpy, which would take longer than a small problem does."""
        if len(formula.soft) != len(formula.wght):
            sizes = f"{len(formula.soft)} soft clauses and {len(formula.wght)} weights"
            raise InputError(f"there are {sizes}")
        clauses = [[*clause] for clause in itertools.chain(formula.hard, formula.soft)]
        weights = [None] * len(formula.hard) + [*map(_exact, formula.wght)]
        sums = atmosts_of(getattr(formula, "atms", ()))
        literals = itertools.chain([formula.nv] * bool(formula.nv), *clauses, *(s[0] for s in sums))
        self._declared = checked_literals(literals)[1]
        self.entries += [*zip(clauses, weights, strict=True), *sums]

    def new_variable(self) -> int:
        self.top += 1
        return self.top

    def _inward(self, given: Iterable[int]) -> list[int]:
        literals, largest = checked_literals(given)
        if largest > self._declared:
            for place, literal in enumerate(literals):
                if (variable := abs(literal)) > self._declared:
                    if not (inner := self._inner.get(variable)):
                        inner = self._inner[variable] = self.new_variable()
                    literals[place] = inner if literal > 0 else -inner
        return literals

    def add(self, clause: Any, weight: Any) -> None:
        weight = None if weight is None else _exact(weight)
        if is_atmost(clause):
            stated = atmost(clause)
            literals = tuple(self._inward(stated.literals))
            self.entries.append(stated._replace(literals=literals, weight=weight))
        else:
            self.entries.append((self._inward(clause), weight))

    def outward(self, model: list[int]) -> list[int]:
        """Return a model on the user's variables."""
        later = sorted(self._inner.items())
        return model[: self._declared] + [v if model[inner - 1] > 0 else -v for v, inner in later]

    def base_entries(self) -> Iterator[Entry]:
        if self.base is not None:
            yield from ((clause, getattr(clause, "weight", None)) for clause in self.base)
            yield from self.base.constraints

    def block_soft_clauses(self, model: list[int], are_true: bool) -> None:
        """Ask that one of the soft clauses that are true in a model be false, or the reverse."""
        true, alike = set(model), []
        for entry in itertools.chain(self.base_entries(), self.entries):
            if isinstance(entry, Sum | Group):
                if entry.weight is not None:
                    raise UsageError("with soft sums or groups, only whole models can be blocked")
            elif entry[1] and true.isdisjoint(entry[0]) != are_true:
                alike.append(entry[0])
        if not are_true:
            self.entries.append(([*itertools.chain(*alike)], None))
            return
        helpers = [self.new_variable() for _ in alike]
        pairs = zip(helpers, alike, strict=True)
        clauses = [[-helper, -literal] for helper, clause in pairs for literal in clause]
        self.entries += [(clause, None) for clause in [*clauses, helpers]]

    def as_formula(self) -> "Formula":
        from formula.formula import Formula, with_stated

        sums = [entry for entry in self.entries if isinstance(entry, Sum | Group)]
        clauses = [entry for entry in self.entries if not isinstance(entry, Sum | Group)]
        soft = [(clause, weight) for clause, weight in clauses if weight is not None]
        formula = self.base or Formula.from_clauses([])
        formula = formula.with_clauses(clause for clause, weight in clauses if weight is None)
        formula = formula.with_clauses([each[0] for each in soft], [each[1] for each in soft])
        return with_stated(formula, sums).widened(self.top)
