"""The short calls of `MaxSAT`: OLL (Morgado, Dodaro, Marques-Silva 2014) inside this process.

python-sat's RC2 is the same method, but cannot be paused, and has no model before the optimum.
Unlike the prover of a run, this makes no clause hard, so what it has learnt outlasts any change.
"""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

from formula.constraints.kinds import Constraint
from pipeline.incremental.freeing import Freed
from pipeline.incremental.in_process import InProcessSolver
from pipeline.incremental.short_call import ShortCall
from pipeline.incremental.weighted_store import Entry, WeightedClause, WeightedStore
from pipeline.incremental.weights import Exact, exact

if TYPE_CHECKING:
    from formula.encoding.encoder import Encoder

try:
    import pycard
except ImportError:
    pycard = None

_NO_SIGNAL_HANDLER = 0
_CLAUSES_AT_ONCE = 2**12  # between two looks at the clock
_SLICES = 10  # for one call of the SAT solver
_WORK_PER_CONFLICT = 100  # a propagation or an assumption is 1
# After so many cores of one call, strata and disjoint cores repay the further calls that
# they take. With equal weights they never do.
_PLAIN_CORES = 4
# In the mean call of a search that will soon end. Feature models with weighted wishes had at most
# 8, and files of the MaxSAT Evaluations on which it was stuck had at least 36.
_EASY_CONFLICTS = 20


class _Totalizer(Freed):
    def __init__(self, literals: list[int], top: int) -> None:
        self.size = len(literals)
        self._tree, self.clauses, self.outputs, self.top = pycard.itot_new(
            literals, 1, top, _NO_SIGNAL_HANDLER
        )
        self.free = functools.partial(pycard.itot_del, self._tree)

    def extend(self, most: int, top: int) -> None:
        """Afterwards, `clauses` are the new ones."""
        self.clauses, self.outputs, self.top = pycard.itot_inc(
            self._tree, most, top, _NO_SIGNAL_HANDLER
        )


class CoreSearch:
    """A model costs at least the bound, and just that if all `wanted` literals can be true in it.

    After an exception it must not be used again.
    """

    def __init__(self, store: WeightedStore, backend: str) -> None:
        self.solver = InProcessSolver(backend)
        self.bound = store.offset
        self.model: list[int] | None = None  # the latest, which clauses since may rule out
        self.is_advancing = False  # whether the last `search` gave up amid cores that came easily
        self._store, self._taken = store, 0
        self._base = store.base_entries()
        self._unadded: Iterator[list[int]] = iter(())  # of the last encoding
        self._encoder: Encoder | None = None
        self._wanted: dict[int, Exact] = {}
        self._counts: dict[int, tuple[_Totalizer, int]] = {}  # "at most so many of its inputs"
        self._unrelaxed: list[tuple[list[int], Exact]] = []
        # These three last until an optimum, so a search that gave up goes on where it was.
        self._cores, self._is_careful = 0, False
        self._level: Exact = 0  # only heavier literals are assumed

    def search(self, call: ShortCall, work: int) -> bool | None:
        """Return True at an optimum, False if there is no model, and None on giving up."""
        self.is_advancing = False
        if not self._catch_up(call):
            return None
        solver, wanted, calls = self.solver, self._wanted, 0
        first_bound, first_conflicts = self.bound, solver.counts()["conflicts"]
        work += self._work()
        while True:
            level = self._level
            assumed = [x for x, weight in wanted.items() if weight > level] if level else [*wanted]
            if (status := call.search(assumed, _SLICES)) is None:
                break
            if status:
                self.model = solver.model()
                if self._unrelaxed:
                    self._relax()
                elif len(assumed) == len(wanted):
                    self._cores, self._is_careful, self._level = 0, False, 0
                    return True
                else:
                    self._level = self._stratum_below(level)
            elif core := solver.core():
                self._pay_for(core)
                if not self._is_careful:
                    self._relax()
                    self._cores += 1
                    if self._cores == _PLAIN_CORES and len(set(wanted.values())) > 1:
                        self._is_careful = True
                        self._level = self._stratum_below(max(wanted.values()))
            else:
                return False
            work, calls = work - len(assumed), calls + 1
            if call.must_stop() or self._work() > work:
                break
        conflicts = solver.counts()["conflicts"] - first_conflicts
        self.is_advancing = self.bound > first_bound and conflicts <= _EASY_CONFLICTS * calls
        return None

    def _work(self) -> int:
        counts = self.solver.counts()
        return counts["propagations"] + _WORK_PER_CONFLICT * counts["conflicts"]

    def _stratum_below(self, level: Exact) -> Exact:
        """Heavy literals are assumed first, a factor of two at a time."""
        heaviest = max(weight for weight in self._wanted.values() if weight <= level)
        return heaviest // 2 if isinstance(heaviest, int) else heaviest / 2

    def _catch_up(self, call: ShortCall) -> bool:
        """Take in what the store has been told since, unless the time runs out."""
        for count, clause in enumerate(self._new_clauses(), 1):
            if clause is not None:
                self.solver.add_clause(clause)
            if (clause is None or not count % _CLAUSES_AT_ONCE) and call.must_stop():
                return False
        if self._store.top > self.solver.store.num_variables:
            self.solver.declared([self._store.top])
        return True

    def _new_clauses(self) -> Iterator[list[int] | None]:
        """Yield what the solver lacks, and None after slow work. The caller may break off."""
        yield from self._unadded
        while (entry := self._next_entry()) is not None:
            if not isinstance(entry, WeightedClause):
                self._unadded = iter(self._encoded(entry))
                yield None
                yield from self._unadded
            elif entry.weight is None:
                yield entry.literals
            elif entry.weight and (clause := self._want(entry, exact(entry.weight))):
                yield clause

    def _next_entry(self) -> Entry | None:
        entry = next(self._base, None)
        if entry is None and self._taken < len(self._store.entries):
            entry, self._taken = self._store.entries[self._taken], self._taken + 1
        return entry

    def _want(self, soft: WeightedClause, weight: Exact) -> list[int] | None:
        """Return the clause that ties it to its selector, unless it is a unit."""
        is_unit = len(soft.literals) == 1
        literal = int(soft.literals[0]) if is_unit else soft.selector or self._store.new_variable()
        self._wanted[literal] = self._wanted.get(literal, 0) + weight
        return None if is_unit else [*soft.literals, -literal]

    def _encoded(self, constraint: Constraint) -> list[list[int]]:
        from formula.encoding.encoder import Encoder

        encoder = self._encoder = self._encoder or Encoder()
        encoder.top = self._store.top
        pieces = list(encoder.encoded(constraint, f"the constraint {constraint}"))
        self._store.top = encoder.top
        clauses, weight = [], exact(constraint.weight or 0)
        for hard, soft, units in pieces:
            clauses += hard.clauses()
            pairs = zip(soft.clauses(), units, strict=True)
            clauses += filter(None, (self._want(WeightedClause(c), n * weight) for c, n in pairs))
        return clauses

    def _pay_for(self, core: list[int]) -> None:
        wanted = self._wanted
        weight = min(map(wanted.__getitem__, core))
        self.bound += weight
        for literal in core:
            if wanted[literal] == weight:
                del wanted[literal]
            else:
                wanted[literal] -= weight
        self.solver.add_clause([-literal for literal in core])
        self._unrelaxed.append((core, weight))

    def _relax(self) -> None:
        """One literal of each core is paid for. A second false one must cost again."""
        for core, weight in self._unrelaxed:
            for literal in core:
                if known := self._counts.get(literal):
                    self._want_at_most(known[0], known[1] + 1, weight)
            if len(core) > 1:
                self._want_at_most(_Totalizer([-x for x in core], self._store.top), 1, weight)
        self._unrelaxed.clear()

    def _want_at_most(self, totalizer: _Totalizer, most: int, weight: Exact) -> None:
        if most < totalizer.size:
            if most >= len(totalizer.outputs):
                totalizer.extend(most, self._store.top)
            self._store.top = max(self._store.top, totalizer.top)
            while totalizer.clauses:
                self.solver.add_clause(totalizer.clauses.pop())
            literal = -totalizer.outputs[most]
            self._counts[literal] = totalizer, most
            self._wanted[literal] = self._wanted.get(literal, 0) + weight
