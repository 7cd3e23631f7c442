"""`pipeline.Solver`, which has the interface of PySAT's.

Short calls stay with one MiniSat in this process, which keeps what it has learnt. It works in
slices without the GIL, so between them Ctrl-C is seen and a hard call can be handed to a run.
"""

import math
import operator
import threading
import time
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, Self

from pipeline.api.options import DEFAULT_SEED, checked_options
from sls_runtime.errors import UsageError
from sls_runtime.extras import require

_SLICE_CONFLICTS = 2000
_SLICE_PROPAGATIONS = 1_000_000  # beyond what one descent may take
_EASY_SLICES = 8  # about as long as a run needs to get going
_NOT_OFFERED = {
    "native cardinality constraints; encode them with pysat.card": "add_atmost activate_atmost",
    "native XOR constraints; add their clauses, which a hard call recognises": "add_xor_clause",
    "proofs; pipeline.solve(proof=...) writes one": "get_proof",
    "external propagators": "connect_propagator disconnect_propagator enable_propagator "
    "disable_propagator propagator_active observe ignore reset_observed is_decision",
    "a budget of decisions; use conf_budget or prop_budget": "dec_budget",
    "control over one backend": "configure set_activities get_activities apply_jw flip_bits",
    "pools of variables; ask nof_vars": "attach_vpool sync_vars sync_vpool",
}
_LACKS = {name: what for what, names in _NOT_OFFERED.items() for name in names.split()}


def _refuse(name: str) -> NoReturn:
    raise NotImplementedError(f"pipeline.Solver does not offer {_LACKS[name]}")


class _Deleted:
    def __getattr__(self, _name: str) -> NoReturn:
        raise UsageError("this solver has been deleted")


class Solver:
    """An incremental SAT solver. Only `interrupt` may be called while another thread solves.

    `name`, `incr`, `warm_start` and `native_card` are accepted for PySAT's sake. As there, the
    pool `sync_with` is kept above the variables only under the name of CaDiCaL 3.

    `timeout` is for each call.
    `threads`, `seed` and `stages` are those of `solve`, for the calls that turn out hard.
    """

    def __init__(
        self,
        name: str | None = None,
        bootstrap_with: Iterable[Iterable[int]] | None = None,
        use_timer: bool = False,
        *,
        threads: int | None = None,
        timeout: float | None = None,
        seed: int = DEFAULT_SEED,
        stages: str | Sequence[str] | None = None,
        incr: bool = False,
        warm_start: bool = False,
        with_proof: bool = False,
        native_card: bool = False,
        sync_with: Any = None,
    ) -> None:
        if with_proof:
            _refuse("get_proof")
        self._options: dict[str, Any] = {"threads": threads, "seed": seed, "stages": stages}
        self._timeout = math.inf
        if (threads, timeout, seed, stages) != (None, None, DEFAULT_SEED, None):
            limit = checked_options(timeout=timeout, **self._options).timeout
            self._timeout = math.inf if limit is None else limit
        self._lasting: Any = _new_minisat()
        self._clauses = array("i")  # each ends in 0
        self._phases: dict[int, bool] = {}
        self._interrupted = threading.Event()
        self._budgets: dict[str, int] = {}  # the counts of `accum_stats` at which to give up
        self._status: bool | None = None
        self._literals: list[int] | None = None  # the model or the core, if a run has found it
        self._use_timer, self._time, self._total_time = use_timer, 0.0, 0.0
        if bootstrap_with is not None:
            self.append_formula(bootstrap_with)
        self._pool = sync_with if sync_with is not None and _syncs(name) else None
        self._sync()

    def _sync(self) -> None:
        if self._pool is not None:
            self._pool.top = max(self._pool.top, self.nof_vars())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def delete(self) -> None:
        """Free the memory now. Without this, it goes with the last reference."""
        self._lasting, self._clauses, self._status = _Deleted(), array("i"), None

    def add_clause(self, clause: Iterable[int], no_return: bool = True) -> bool | None:
        """Unless `no_return`, return False if the formula is now plainly unsatisfiable."""
        literals = clause if type(clause) is list else list(clause)
        try:
            holds: bool = self._lasting.add_clause(literals, False)
        except TypeError:  # numpy's integers, perhaps
            literals = [operator.index(each) for each in literals]
            holds = self._lasting.add_clause(literals, False)
        self._clauses.fromlist(literals)
        self._clauses.append(0)
        if not holds and self._status is not False:
            self._status, self._literals = False, []
        return None if no_return else holds

    def append_formula(
        self, formula: Iterable[Iterable[int]], no_return: bool = True
    ) -> bool | None:
        if getattr(formula, "atmosts", None):
            _refuse("add_atmost")
        if getattr(formula, "soft", None) or getattr(formula, "weights", None) is not None:
            raise UsageError("a Solver has no soft clauses; give the formula to pipeline.solve")
        holds = True
        for clause in formula:
            holds &= bool(self.add_clause(clause, False))
        return None if no_return else holds

    def solve(self, assumptions: Iterable[int] = ()) -> bool | None:
        """Return None only after the solver's `timeout`, or `interrupt`. It clears the budgets."""
        self._budgets.clear()
        return self.solve_limited(assumptions)

    def solve_limited(
        self, assumptions: Iterable[int] = (), expect_interrupt: bool = False
    ) -> bool | None:
        """Like `solve`, but within the budgets. With one of those, no call goes on to a run."""
        began, self._status, self._literals = time.monotonic(), None, None
        assumed = list(map(operator.index, assumptions))
        self._status = self._decide(assumed, began + self._timeout)
        self._sync()
        if self._use_timer:
            self._time = time.monotonic() - began
            self._total_time += self._time
        return self._status

    def _decide(self, assumed: list[int], deadline: float) -> bool | None:
        lasting, slices = self._lasting, 0
        while self._budgets or slices < _EASY_SLICES:
            conflicts, propagations = _SLICE_CONFLICTS, _SLICE_PROPAGATIONS + len(self._clauses)
            if self._budgets:
                counts = lasting.accum_stats()
                left = {name: end - counts[name] for name, end in self._budgets.items()}
                if min(left.values()) <= 0:
                    return None
                conflicts = min(conflicts, left.get("conflicts", conflicts))
                propagations = min(propagations, left.get("propagations", propagations))
            lasting.conf_budget(conflicts)
            lasting.prop_budget(propagations)
            answer: bool | None = lasting.solve_limited(assumed, True)
            if answer is not None or self._interrupted.is_set() or time.monotonic() >= deadline:
                return answer
            slices += 1
        return self._hand_on(assumed, deadline)

    def _hand_on(self, assumed: list[int], deadline: float) -> bool | None:
        import numpy as np

        from formula.formula import Formula
        from pipeline.api.solving import solve

        numbers = np.array(self._clauses, np.int32)
        ends = np.flatnonzero(numbers == 0)
        starts = np.append(0, ends - np.arange(len(ends))).astype(np.int32)
        size = self.nof_vars()
        result = solve(
            Formula(0, numbers[numbers != 0], starts).widened(size),
            assumptions=assumed,
            phases=self._phases or None,
            timeout=max(deadline - time.monotonic(), 0),
            stop=self._interrupted,
            **self._options,
        )
        # MiniSat is told the answer, so that the next call on a similar question is short again.
        if result.status == "UNSATISFIABLE":
            self._literals = result.core or []
            self._lasting.add_clause([-literal for literal in self._literals])
            return False
        if result.model is None:
            return None
        self._literals = result.model
        self._lasting.set_phases([each for each in result.model if abs(each) not in self._phases])
        return True

    def conf_budget(self, budget: int = -1) -> None:
        """Allow `solve_limited` so many more conflicts. -1 clears both budgets."""
        self._set_budget("conflicts", budget)

    def prop_budget(self, budget: int = -1) -> None:
        """Allow `solve_limited` so many more propagations. -1 clears both budgets."""
        self._set_budget("propagations", budget)

    def _set_budget(self, name: str, budget: int) -> None:
        if budget > 0:
            self._budgets[name] = self._lasting.accum_stats()[name] + int(budget)
        else:
            self._budgets.clear()

    def interrupt(self) -> None:
        """Make the running call, and any until `clear_interrupt`, return None."""
        self._interrupted.set()
        if not isinstance(lasting := self._lasting, _Deleted):  # a timer may outlive the solver
            lasting.interrupt()

    def clear_interrupt(self) -> None:
        self._interrupted.clear()
        self._lasting.clear_interrupt()

    def get_status(self) -> bool | None:
        return self._status

    def get_model(self) -> list[int] | None:
        """Return a literal for each variable, so that variable v is at v - 1."""
        if not self._status:
            return None
        return self._lasting.get_model() if self._literals is None else list(self._literals)

    def get_core(self) -> list[int] | None:
        """Return assumptions that suffice for the refutation, or None if it needs none."""
        if self._status is not False:
            return None
        return (
            self._lasting.get_core() if self._literals is None else list(self._literals)
        ) or None

    def set_phases(self, literals: Iterable[int] = (), hard: bool = False) -> None:
        """Have these literals tried first."""
        wanted = list(map(operator.index, literals))
        self._lasting.set_phases(wanted)
        self._phases |= {abs(literal): literal > 0 for literal in wanted}

    def enum_models(
        self, assumptions: Iterable[int] = (), projection: Iterable[int] = ()
    ) -> Iterator[list[int]]:
        """Yield all models, or with a `projection` all values that those variables have in one.

        Each is blocked by a clause, which stays. After `timeout` it raises TimeoutError, so that
        no part of the models passes for all.
        """
        assumed, variables = list(assumptions), list(dict.fromkeys(map(abs, projection)))
        if variables:  # a variable in no clause has both values too
            self.add_clause([max(variables), -max(variables)])
        while self.solve(assumed):
            model = self.get_model() or []
            shown = [model[variable - 1] for variable in variables] if variables else model
            self.add_clause([-literal for literal in shown])
            yield shown
        if self._status is None and not self._interrupted.is_set():
            raise TimeoutError("a call ended without an answer, so there may be more models")

    def propagate(
        self, assumptions: Iterable[int] = (), phase_saving: int = 0
    ) -> tuple[bool, list[int]]:
        """Tell whether unit propagation meets no conflict, and return what it makes true."""
        return self._lasting.propagate(list(assumptions), phase_saving)  # type: ignore[no-any-return]

    def start_mode(self, warm: bool = False) -> None:
        """For PySAT's sake. Each call starts afresh, with what has been learnt."""

    def nof_vars(self) -> int:
        return int(self._lasting.nof_vars())

    def nof_clauses(self) -> int:
        """As in PySAT, clauses that units have satisfied or become are not counted."""
        return int(self._lasting.nof_clauses())

    def accum_stats(self) -> dict[str, int]:
        """Return the restarts, conflicts, decisions and propagations of the short calls."""
        return dict(self._lasting.accum_stats())

    def time(self) -> float:
        """Return the wall seconds of the last call, with `use_timer`."""
        return self._time

    def time_accum(self) -> float:
        return self._total_time

    def supports_atmost(self) -> bool:
        return False

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Callable[..., NoReturn]:
            if name not in _LACKS:
                raise AttributeError(f"'Solver' object has no attribute {name!r}")
            return lambda *_, **__: _refuse(name)


def _new_minisat() -> Any:
    """Unlike Glucose, it looks at its budget at every decision."""
    try:
        from pysat.solvers import Minisat22
    except ImportError:
        require("cdcl", "pipeline.Solver")
        raise
    return Minisat22()


def _syncs(name: str | None) -> bool:
    from pysat.solvers import SolverNames

    return (name or "").lower() in SolverNames.cadical300
