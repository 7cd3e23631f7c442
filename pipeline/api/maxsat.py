"""`pipeline.MaxSAT`, which has the interface of PySAT's RC2.

A call starts with a search for cores in this process, which keeps what it has learnt. If that
turns out hard, a run goes on from the last model.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NoReturn, Self, TypeAlias

from pipeline.api.options import checked_options
from pipeline.engine.options import DEFAULT_SEED
from pipeline.incremental.backends import backend_for
from pipeline.incremental.cores import CoreSearch
from pipeline.incremental.refusals import MAXSAT_LACKS
from pipeline.incremental.short_call import Flag, ShortCall
from pipeline.incremental.weighted_store import VariableMap, WeightedStore
from pipeline.incremental.weights import Exact, as_cost, exact
from sls_runtime.errors import UsageError

if TYPE_CHECKING:
    from formula.weights import Cost, Weight
    from pipeline.api.kinds import Problem
    from pipeline.engine.result import Progress

_Found: TypeAlias = tuple[list[int], Exact]  # a model in the store's numbering, and its cost

_EASY_WORK = 10_000_000  # about a second, which is what a run needs to get going and to gain
_HARD_AGAIN = 8  # after a call without an optimum, the next one gets so many times less
_EASY_SHARE = 0.2  # of the timeout
# A search that is still advancing gets its work again, so many times and within this share.
_MOST_EXTENSIONS = 8
_EXTENDED_SHARE = 0.5
_FLOAT_NOISE = Fraction(1, 10**9)  # of a cost; floats that are added up differ by as much


class MaxSAT:
    """An incremental MaxSAT solver. Only `interrupt` may be called while another thread computes.

    `formula` is anything that `solve` takes, and `solver` is the `name` of a `Solver`. `timeout`
    and `gap` are for each call. `threads`, `seed` and `stages` are those of `solve`, for the calls
    that turn out hard. The other arguments are accepted for RC2's sake.

    `interrupted` tells whether the last call ended before it had proved its answer.
    """

    def __init__(
        self,
        formula: "Problem | None" = None,
        solver: str | None = None,
        adapt: bool = False,
        exhaust: bool = False,
        incr: bool = False,
        minz: bool = False,
        process: int = 0,
        trim: int = 0,
        verbose: int = 0,
        *,
        timeout: float | None = None,
        gap: float | str | None = None,
        threads: int | None = None,
        seed: int = DEFAULT_SEED,
        stages: str | Sequence[str] | None = None,
        blo: str = "div",
        nohard: bool = False,
    ) -> None:
        self.solver, self.adapt, self.exhaust, self.minz = solver, adapt, exhaust, minz
        self.process, self.trim, self.verbose = process, trim, verbose
        self._options: dict[str, Any] = {
            "gap": gap,
            "threads": threads,
            "seed": seed,
            "stages": stages,
        }
        self._timeout, self._gap = math.inf, Fraction(0)
        if (timeout, gap, threads, seed, stages) != (None, None, None, DEFAULT_SEED, None):
            checked = checked_options(timeout=timeout, **self._options)
            self._timeout = math.inf if checked.timeout is None else checked.timeout
            self._gap = checked.gap or self._gap
        # Glucose is RC2's solver, and finds cores sooner than MiniSat, but can overrun a timeout.
        has_timeout = self._timeout < math.inf
        self._backend = backend_for(solver or (None if has_timeout else "glucose3"), has_timeout)
        self._stored: WeightedStore | None = WeightedStore(formula)
        self._search: CoreSearch | None = None
        self._running: CoreSearch | None = None
        self._interrupt = Flag()  # it stays set until it has ended a call
        self._last: list[int] | None = None  # the last model, in the store's numbering
        self._bound = self._store.offset  # clauses are only added, so a bound holds for good
        self._seconds = 0.0
        self._was_hard = self._was_told_to_stop = False
        self.interrupted = self.expect_interrupt = False
        self.model: list[int] | None = None
        self.cost: Cost | None = None

    @property
    def lower_bound(self) -> "Cost":
        """No model costs less. Unless `interrupted`, it is `cost`, but for rounded floats."""
        return as_cost(self._bound)

    @property
    def vmap(self) -> VariableMap:
        return self._store.variable_map()

    def oracle_time(self) -> float:
        """Return the wall seconds of all calls so far."""
        return self._seconds

    @property
    def _store(self) -> WeightedStore:
        if self._stored is None:
            raise UsageError("this solver has been deleted")
        return self._stored

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def delete(self) -> None:
        """Free the memory now. `model`, `cost` and `lower_bound` stay."""
        self._stored = self._search = self._last = None

    def add_clause(
        self, clause: Iterable[int] | Sequence[Any], weight: "Weight | None" = None
    ) -> int | None:
        """Add a clause, or PySAT's `[literals, bound]`. It is hard unless it has a weight.

        For a soft clause, return its selector, which is numbered as in `vmap`.
        """
        return self._store.add(clause, weight)

    def compute(self, expect_interrupt: bool = False) -> list[int] | None:
        """Return an optimal model, or None if there is none. If `interrupted`, the best so far.

        If the time runs out before the first model, it raises TimeoutError.
        """
        began, store = time.monotonic(), self._store
        self.model = self.cost = None
        self.expect_interrupt, self.interrupted = expect_interrupt, False
        is_proved = False
        try:
            found, is_proved = self._answer(began)
        finally:
            self._seconds += time.monotonic() - began
            self._running, self.interrupted = None, not is_proved
            self._was_told_to_stop = self._take_interrupt()
        self._was_hard = not is_proved and not self._was_told_to_stop
        if found:
            self._last = found[0]
            self.model, self.cost = store.outward(found[0]), as_cost(found[1])
        elif not is_proved and not self._was_told_to_stop:
            raise TimeoutError("the call ended before its first model, though there may be one")
        return self.model

    def _take_interrupt(self) -> bool:
        if is_set := self._interrupt.is_set():
            self._interrupt.clear()
        return is_set

    def _answer(self, began: float) -> tuple[_Found | None, bool]:
        """Return the best model, and whether it is proved that there is no better one."""
        work = _EASY_WORK // (_HARD_AGAIN if self._was_hard else 1)
        search, status = self._search_cores(work, began + _EASY_SHARE * self._timeout)
        for _ in range(0 if self._was_hard else _MOST_EXTENSIONS):
            if status is None and search.is_advancing:
                search, status = self._search_cores(work, began + _EXTENDED_SHARE * self._timeout)
        if status is None:
            found, is_proved, is_too_coarse = self._hand_on(search.model, began + self._timeout)
            if not is_too_coarse:
                return found, is_proved
            call = ShortCall(search.solver, self._interrupt, began + self._timeout)
            while status is None and not call.must_stop():
                search, status = self._search_cores(work, call.deadline)
            if status is None:
                return found, False
        return (search.model or [], search.bound) if status else None, True

    def _search_cores(self, work: int, deadline: float) -> tuple[CoreSearch, bool | None]:
        # An exception may leave the search half changed, so it is put back only afterwards.
        search, self._search = self._search or CoreSearch(self._store, self._backend), None
        self._running = search
        status = search.search(ShortCall(search.solver, self._interrupt, deadline), work)
        self._search, self._bound = search, max(self._bound, search.bound)
        return search, status

    def _hand_on(
        self, latest: list[int] | None, deadline: float
    ) -> tuple[_Found | None, bool, bool]:
        """Also return whether the run's optimum is not enough, because weights were rounded."""
        if self._interrupt.is_set() and not (self._last or latest):
            return None, False, False
        from pipeline.api.solving import solve
        from pipeline.incremental.rounding import FormulaForRun

        given, is_optimum = FormulaForRun(self._store), False

        def best_of(*models: list[int] | None) -> _Found | None:
            known = filter(None, (given.counted(model) for model in models if model is not None))
            return min(known, key=lambda each: each[1], default=None)

        best = best_of(self._last, latest)
        if not (self._interrupt.is_set() or (best and self._is_within(best[1], self._gap))):
            # The run does not know our bound, so it is stopped at a cost that this makes enough.
            stop = _Stop(self._interrupt, lambda cost: self._is_within(cost, self._gap))
            result = solve(
                given.formula,
                phases=best[0] if best else self._last,
                timeout=max(deadline - time.monotonic(), 0),
                stop=stop,
                on_progress=None if given.unit else stop.look_at,
                **self._options,
            )
            if result.status == "UNSATISFIABLE":
                self._store.add([], None)  # so the next call is short
                return None, True, False
            if result.lower_bound is not None:
                self._bound = max(self._bound, given.bound(result.lower_bound))
            best, is_optimum = best_of(best and best[0], result.model), result.status == "OPTIMUM"
        noise = _FLOAT_NOISE if is_optimum and self._store.has_floats else Fraction(0)
        if best is None or self._is_within(best[1], noise):
            return best, best is not None, False
        return best, False, is_optimum and not self._is_within(best[1], self._gap)

    def _is_within(self, cost: Exact, gap: Fraction) -> bool:
        """As the bound is below the cost, one of these two is the larger of their sizes."""
        return cost - self._bound <= gap * max(cost, -self._bound)

    def enumerate(self, block: int = 0, expect_interrupt: bool = False) -> Iterator[list[int]]:
        """Yield what `compute` returns, again and again. Each model is blocked for good.

        With `block` 1 so are all that keep its true soft clauses true, and with -1 all that leave
        its false ones false.
        """
        if block not in (-1, 0, 1):
            raise UsageError(f"block must be -1, 0 or 1, not {repr(block)[:60]}")
        while (model := self.compute(expect_interrupt)) is not None:
            if block:
                self._store.block_soft_clauses(self._last or [], are_true=block == 1)
            else:
                self.add_clause([-literal for literal in model])
            yield model
            if self._take_interrupt() or self._was_told_to_stop:
                self.interrupted = True
                return

    def interrupt(self) -> None:
        """End the running call, or else the next one, with its best model or None."""
        self._interrupt.set()
        self.interrupted = True
        if search := self._running:
            search.solver.interrupt()

    def clear_interrupt(self) -> None:
        """Withdraw an interrupt that has not yet ended a call."""
        self._interrupt.clear()

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            what = MAXSAT_LACKS.get(name)
            remedy = f": unlike RC2, it does not offer {what}" if what else ""
            raise AttributeError(f"'MaxSAT' object has no attribute {name!r}{remedy}")


class _Stop(Flag):
    def __init__(self, interrupt: Flag, is_enough: Callable[[Exact], bool]) -> None:
        self._interrupt, self._is_enough = interrupt, is_enough

    def look_at(self, progress: "Progress") -> None:
        if progress.cost is not None and self._is_enough(exact(progress.cost)):
            self.set()

    def is_set(self) -> bool:
        return super().is_set() or self._interrupt.is_set()
