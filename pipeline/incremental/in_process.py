"""The SAT solver that answers short calls inside this process.

The `ClauseStore` is the truth. The backend is marked stale while it differs from the store, so if
an exception cuts a change short, the next call finds the mark and fills a new one from the store.
"""

import operator
from collections.abc import Iterable

from formula.constraints.limits import MAX_VARIABLES
from pipeline.incremental.backends import DEFAULT, Backend, new_backend
from pipeline.incremental.clause_store import ClauseStore, checked_literals


class InProcessSolver:
    """Only `interrupt` may be called while another thread solves."""

    def __init__(self, name: str = DEFAULT) -> None:
        self._name = name
        self.store = ClauseStore()
        self._backend = new_backend(self._name)
        self._answerer = self._backend  # has the last model or core, even once it is replaced
        self._is_stale = False
        self._checked: set[int] = set()  # long lists of assumptions mostly repeat earlier ones

    def _current(self) -> Backend:
        if self._is_stale:
            self._refill()
        return self._backend

    def _refill(self) -> None:
        store, new = self.store, new_backend(self._name)
        new.declare(store.num_variables)
        for clause in store:
            new.add(new.handle, clause)
        new.set_phases(list(store.phases.values()))
        store.num_variables = max(new.call("nof_vars"), 0)
        before, own = self._backend.counts(), new.counts()
        new.earlier = {name: before[name] - own[name] for name in own}
        self._backend = new
        self._is_stale = False

    def declared(self, given: Iterable[int]) -> list[int]:
        """Check the literals, and declare their variables."""
        literals, backend = list(map(operator.index, given)), self._current()
        if not self._checked.issuperset(literals):
            if (largest := checked_literals(literals)[1]) > self.store.num_variables:
                self._is_stale = True
                backend.declare(largest)
                self.store.num_variables = largest
                self._is_stale = False
            self._checked.update(literals)
        return literals

    def add_clause(self, clause: Iterable[int]) -> bool:
        """Return False if the clauses are now plainly unsatisfiable."""
        store, literals = self.store, [*clause]
        if self._is_stale:
            self._refill()
        largest = store.num_variables
        for literal in literals:  # on a short clause, this is much faster than the full check
            if type(literal) is int:
                if 0 < (variable := abs(literal)) <= largest:
                    continue
                if largest < variable <= MAX_VARIABLES:
                    largest = variable
                    continue
            literals, own = checked_literals(literals)
            largest = max(largest, own)
            break
        self._is_stale = True
        holds: bool = self._backend.add(self._backend.handle, literals)
        literals.append(0)
        store.numbers.fromlist(literals)
        store.num_variables = largest
        self._is_stale = False
        return holds

    def take_back(self, size: int) -> None:
        """Drop the clauses that came after the store held `size` numbers."""
        self._is_stale = True
        sums = self.store.sums
        while sums and sums[-1][1].stop > size:
            sums.pop()
        del self.store.numbers[size:]

    def set_phases(self, given: Iterable[int]) -> None:
        """Have every later decision on these variables choose these literals."""
        literals, largest = checked_literals(given)
        store, backend = self.store, self._current()
        self._is_stale = True
        backend.set_phases(literals)
        store.phases.update(zip(map(abs, literals), literals, strict=True))
        store.num_variables = max(store.num_variables, largest)
        self._is_stale = False

    def solve(self, assumed: list[int], conflicts: int, propagations: int) -> bool | None:
        """Search within two positive budgets. The assumptions must be `declared`."""
        self._answerer = backend = self._current()
        if self.store.phases and not backend.keeps_phases:
            backend.set_phases(list(self.store.phases.values()))
        try:
            return backend.solve(assumed, conflicts, propagations)
        except MemoryError:  # it has not undone its decisions
            self._is_stale = True
            raise

    def propagate(self, assumed: list[int], phase_saving: int = 0) -> tuple[bool, list[int]]:
        """The assumptions must be `declared`."""
        try:
            return self._current().propagate(assumed, phase_saving)
        except MemoryError:
            self._is_stale = True
            raise

    def is_refuted(self) -> bool:
        """Tell whether the clauses are known to be unsatisfiable, without any search."""
        return not self.propagate([])[0]

    def learn_core(self, core: list[int]) -> None:
        """The clauses imply this one, so the store does not need it."""
        self._current().call("add_cl", [-literal for literal in core])

    def learn_model(self, model: list[int]) -> None:
        """Save it as the phases of the variables for which the user has set none."""
        try:
            self._current().save_phases(model)
        except MemoryError:
            self._is_stale = True
            raise

    def model(self) -> list[int]:
        return self._answerer.model()

    def core(self) -> list[int]:
        return self._answerer.core()

    def interrupt(self) -> None:
        """End the running search, and any until `clear_interrupt`."""
        self._backend.interrupt()

    def clear_interrupt(self) -> None:
        self._current().clear_interrupt()

    def counts(self) -> dict[str, int]:
        return self._backend.counts()

    def nof_vars(self) -> int:
        return int(self._current().call("nof_vars"))

    def nof_clauses(self) -> int:
        return int(self._current().call("nof_cls"))
