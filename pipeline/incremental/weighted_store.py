"""What a `MaxSAT` has been told, from which a run or a search for cores can start."""

import itertools
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from formula.constraints.kinds import Constraint
from formula.constraints.stating import atmost, atmosts_of, is_atmost
from pipeline.incremental.clause_store import checked_literals
from pipeline.incremental.weights import Exact, checked_weight, exact, is_float
from sls_runtime.errors import InputError, UsageError

if TYPE_CHECKING:
    from formula.formula import Formula


class WeightedClause(NamedTuple):
    literals: list[int]
    weight: int | Decimal | None = None  # None if it is hard
    selector: int = 0  # the variable that will stand for it, if one has been set aside


Entry: TypeAlias = WeightedClause | Constraint


class VariableMap(NamedTuple):
    """As in RC2: from the user's variables to the solver's, and back."""

    e2i: dict[int, int]
    i2e: dict[int, int]


class WeightedStore:
    """The first formula's variables keep their numbers. As in RC2, a later one exists only once it
    is used. It then takes the next free number, as a helper does."""

    def __init__(self, formula: Any) -> None:
        self.base: Formula | None = None
        self.entries: list[Entry] = []  # which come after the base
        self.offset: Exact = 0  # of every cost
        self.has_floats = False
        self._declared = 0
        self._map: VariableMap | None = None
        self._inner: dict[int, int] = {}  # by the user's later variables
        if all(hasattr(formula, name) for name in ("hard", "soft", "wght", "nv")):
            self._take_wcnf(formula)
        elif formula is not None:
            from pipeline.engine.options import Options
            from pipeline.running.prepare import load

            self.base = load(Options(formula))
            self._declared = self.base.num_variables
            self.offset = exact(self.base.in_user_units(0) or 0)
        self.top = self._declared

    def _take_wcnf(self, formula: Any) -> None:
        """This needs no numpy, which would take longer than a small problem does."""
        if len(formula.soft) != len(formula.wght):
            sizes = f"{len(formula.soft)} soft clauses and {len(formula.wght)} weights"
            raise InputError(f"there are {sizes}")
        clauses = [[*clause] for clause in itertools.chain(formula.hard, formula.soft)]
        weights = [None] * len(formula.hard) + [*map(checked_weight, formula.wght)]
        self.has_floats = any(map(is_float, formula.wght))
        sums = atmosts_of(getattr(formula, "atms", ()))
        literals = itertools.chain([formula.nv] * bool(formula.nv), *clauses, *(s[0] for s in sums))
        self._declared = checked_literals(literals)[1]
        self.entries += [*map(WeightedClause, clauses, weights), *sums]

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
                        if self._map:
                            self._map.e2i[variable], self._map.i2e[inner] = inner, variable
                    literals[place] = inner if literal > 0 else -inner
        return literals

    def variable_map(self) -> VariableMap:
        """It is made on first use, and kept current from then on."""
        if self._map is None:
            e2i = {v: v for v in range(1, self._declared + 1)} | self._inner
            self._map = VariableMap(e2i, {inner: v for v, inner in e2i.items()})
        return self._map

    def add(self, clause: Any, given: Any) -> int | None:
        """Return the selector of a soft clause, in the solver's numbering."""
        weight = None if given is None else checked_weight(given)
        self.has_floats |= given is not None and is_float(given)
        if is_atmost(clause):
            stated = atmost(clause)
            literals = tuple(self._inward(stated.literals))
            self.entries.append(stated._replace(literals=literals, weight=weight))
            return None
        inner, selector = self._inward(clause), 0
        if weight is not None:
            selector = inner[0] if len(inner) == 1 else self.new_variable()
        self.entries.append(WeightedClause(inner, weight, selector))
        return selector or None

    def outward(self, model: list[int]) -> list[int]:
        """Return a model on the user's variables."""
        later = sorted(self._inner.items())
        return model[: self._declared] + [v if model[inner - 1] > 0 else -v for v, inner in later]

    def base_entries(self) -> Iterator[Entry]:
        if self.base is not None:
            yield from (WeightedClause(each, getattr(each, "weight", None)) for each in self.base)
            yield from self.base.constraints

    def all_entries(self) -> Iterator[Entry]:
        return itertools.chain(self.base_entries(), self.entries)

    def block_soft_clauses(self, model: list[int], are_true: bool) -> None:
        """Ask that one of the soft clauses that are true in a model be false, or the reverse."""
        true, alike = set(model), []
        for entry in self.all_entries():
            if not isinstance(entry, WeightedClause):
                if entry.weight is not None:
                    raise UsageError("with soft sums or groups, only whole models can be blocked")
            elif entry.weight and true.isdisjoint(entry.literals) != are_true:
                alike.append(entry.literals)
        if not are_true:
            self.entries.append(WeightedClause([*itertools.chain(*alike)]))
            return
        helpers = [self.new_variable() for _ in alike]
        pairs = zip(helpers, alike, strict=True)
        clauses = [[-helper, -literal] for helper, clause in pairs for literal in clause]
        self.entries += map(WeightedClause, [*clauses, helpers])
