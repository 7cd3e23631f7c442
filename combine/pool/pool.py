"""The pool, which owns the subsolvers of a run and their memory."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from combine.pool.kind import Role
from combine.pool.lineup import Entry
from combine.pool.subsolver import Context, Spec, Subsolver
from formula.view import View
from sls_runtime.memory import has_memory


@dataclass(eq=False)
class _Owned:
    spec: Spec
    view: View
    subsolver: Subsolver
    is_taken: bool = True  # the running stage has asked for it
    is_dedicated: bool = False  # it has a thread to itself, so no stage may take it


class Pool:
    """A subsolver goes on where it was, in every stage that asks for its spec on its view.

    The run's own thread uses the pool between stages, and the workers under their lock.
    Nothing else closes a subsolver.
    """

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._owned: list[_Owned] = []
        self._copies: Counter[str] = Counter()  # how many of each family have been built
        self.background: list[Entry] = []  # these join every `schedule` from now on

    def get(self, spec: Spec, context: Context, is_dedicated: bool = False) -> Subsolver:
        """Return the spec's subsolver. A stage that asks twice gets two, whose seeds differ."""
        for each in self._owned:
            is_free = not (each.is_taken or each.is_dedicated or is_dedicated)
            if is_free and each.view is context.view and each.spec == spec:
                each.is_taken = True
                return each.subsolver
        subsolver = self._built(spec, context)
        self._owned.append(_Owned(spec, context.view, subsolver, is_dedicated=is_dedicated))
        return subsolver

    def _built(self, spec: Spec, context: Context) -> Subsolver:
        copy = self._copies[spec.family]
        self._copies[spec.family] += 1
        subsolver = spec.build(context._replace(copy=copy, make_room=self._limit_searchers))
        needed = spec.kind.bytes_per_literal * subsolver.view.formula.num_literals
        if not has_memory(needed):
            self._free(lambda each: not each.is_taken)
        if not has_memory(needed):
            self._warn(f"there is too little memory for {spec.kind.title}; going on without it")
            subsolver.is_done = True
        return subsolver

    @property
    def has_complete_solver(self) -> bool:
        subsolvers = [each.subsolver for each in list(self._owned)]
        return any(each.kind.role is Role.COMPLETE and not each.is_done for each in subsolvers)

    def begin_stage(self) -> None:
        """Forget the subsolvers that are done, and let the new stage take any of the others."""
        self._free(lambda each: each.subsolver.is_done)
        for each in self._owned:
            each.is_taken = False

    def retire(self, entry: Entry) -> None:
        """Give a subsolver no more time, and close it unless a thread is still working on it.

        The scheduler calls this again when such a thread ends its slice.
        """
        entry.subsolver.is_done = True
        if not entry.threads:
            entry.subsolver.close()

    def release(self, subsolver: Subsolver) -> None:
        """Free a subsolver, so that no later stage resumes it."""
        self._free(lambda each: each.subsolver is subsolver)

    def release_hard_clauses(self) -> None:
        """Free the subsolvers on the hard clauses of MaxSAT, when `feasible` has ended."""
        self.background = [each for each in self.background if not each.subsolver.view.drops_soft]
        self._free(lambda each: each.view.drops_soft)

    def free_idle_searches(self) -> None:
        """Make room for a stage's searchers, by freeing those that it has not asked for."""
        self._free(lambda each: each.subsolver.kind.role is Role.SEARCH and not each.is_taken)

    def _free(self, is_needless: Callable[[_Owned], bool]) -> None:
        background = [entry.subsolver for entry in self.background]
        for each in list(self._owned):
            if is_needless(each) and not (each.is_dedicated or each.subsolver in background):
                self._owned.remove(each)
                each.subsolver.close()

    def _limit_searchers(self) -> None:
        """Drop an idle searcher if there are more of them than searches.

        A stage has checked the memory for only one searcher for each search and each thread.
        """
        searches = [
            each.subsolver for each in self._owned if each.subsolver.kind.role is Role.SEARCH
        ]
        if sum(each.idle_searchers for each in searches) > len(searches):
            max(searches, key=lambda each: each.idle_searchers).drop_searcher()

    def close(self) -> None:
        """Free them all. No thread may be at work on one."""
        self.background.clear()
        while self._owned:
            self._owned.pop().subsolver.close()
