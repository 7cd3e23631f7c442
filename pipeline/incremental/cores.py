"""The short calls of `MaxSAT`: OLL (Morgado, Dodaro, Marques-Silva 2014) inside this process.

python-sat's RC2 is the same method, but cannot be paused, and has no model before the optimum.
Unlike the prover of a run, this makes no clause hard, so what it has learnt outlasts any change.
"""

import functools
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

from formula.constraints.kinds import Constraint, Group, Sum
from pipeline.incremental.freeing import Freed
from pipeline.incremental.in_process import InProcessSolver
from pipeline.incremental.short_call import ShortCall
from pipeline.incremental.weighted_store import Entry, WeightedStore

if TYPE_CHECKING:
    from formula.encoding.encoder import Encoder

try:
    import pycard
except ImportError:
    pycard = None

Exact: TypeAlias = int | Fraction

_NO_SIGNAL_HANDLER = 0
_ENTRIES_AT_ONCE = 2**12  # between two looks at the clock
_SLICES = 10  # for one call of the SAT solver
_WORK_PER_CONFLICT = 100  # a propagation or an assumption is 1
# After so many cores of one call, strata and disjoint cores repay the further calls that
# they take. With equal weights they never do.
_PLAIN_CORES = 4


def exact(weight: int | Decimal) -> Exact:
    """Sums of `Decimal`s would be rounded to the caller's precision."""
    return weight if isinstance(weight, int) else Fraction(weight)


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
        self.bound: Exact = 0
        self.model: list[int] | None = None  # the latest of this call
        self._store, self._base, self._taken = store, store.base_entries(), 0
        self._encoder: Encoder | None = None
        self._wanted: dict[int, Exact] = {}
        self._counts: dict[int, tuple[_Totalizer, int]] = {}  # "at most so many of its inputs"
        self._unrelaxed: list[tuple[list[int], Exact]] = []

    def search(self, call: ShortCall, work: int) -> bool | None:
        """Return True at an optimum, False if there is no model, and None on giving up."""
        self.model = None
        if not self._catch_up(call):
            return None
        solver, wanted, cores, is_careful = self.solver, self._wanted, 0, False
        level: Exact = 0
        work += self._work()
        while True:
            assumed = [x for x, weight in wanted.items() if weight > level] if level else [*wanted]
            if (status := call.search(assumed, _SLICES)) is None:
                return None
            if status:
                self.model = solver.model()
                if self._unrelaxed:
                    self._relax()
                elif len(assumed) == len(wanted):
                    return True
                else:
                    level = self._stratum_below(level)
            elif not (core := solver.core()):
                return False
            elif is_careful:
                self._pay_for(core)
            else:
                self._pay_for(core)
                self._relax()
                if (cores := cores + 1) == _PLAIN_CORES and len(set(wanted.values())) > 1:
                    is_careful, level = True, self._stratum_below(max(wanted.values()))
            work -= len(assumed)
            if call.must_stop() or self._work() > work:
                return None

    def _work(self) -> int:
        counts = self.solver.counts()
        return counts["propagations"] + _WORK_PER_CONFLICT * counts["conflicts"]

    def _stratum_below(self, level: Exact) -> Exact:
        """Heavy literals are assumed first, a factor of two at a time."""
        return max(weight for weight in self._wanted.values() if weight <= level) // 2

    def _catch_up(self, call: ShortCall) -> bool:
        """Take in what the store has been told since, unless the time runs out."""
        for number, entry in enumerate(self._base, 1):
            self._take(entry)
            if not number % _ENTRIES_AT_ONCE and call.must_stop():
                return False
        entries = self._store.entries
        while self._taken < len(entries):
            for entry in entries[self._taken : self._taken + _ENTRIES_AT_ONCE]:
                self._take(entry)
            self._taken = min(self._taken + _ENTRIES_AT_ONCE, len(entries))
            if self._taken < len(entries) and call.must_stop():
                return False
        if self._store.top > self.solver.store.num_variables:
            self.solver.declared([self._store.top])
        return True

    def _take(self, entry: Entry) -> None:
        if isinstance(entry, (Sum, Group)):
            self._encode(entry)
        elif entry[1] is None:
            self.solver.add_clause(entry[0])
        elif entry[1]:
            self._take_soft(entry[0], exact(entry[1]))

    def _take_soft(self, clause: list[int], weight: Exact) -> None:
        if len(clause) == 1:
            literal = int(clause[0])
        else:
            literal = self._store.new_variable()
            self.solver.add_clause([*clause, -literal])
        self._wanted[literal] = self._wanted.get(literal, 0) + weight

    def _encode(self, constraint: Constraint) -> None:
        from formula.encoding.encoder import Encoder

        encoder = self._encoder = self._encoder or Encoder()
        encoder.top = self._store.top
        pieces = list(encoder.encoded(constraint, f"the constraint {constraint}"))
        self._store.top = encoder.top
        for hard, soft, units in pieces:
            for clause in hard.clauses():
                self.solver.add_clause(clause)
            for clause, times in zip(soft.clauses(), units, strict=True):
                self._take_soft(clause, times * exact(constraint.weight or 0))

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
