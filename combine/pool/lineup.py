"""The subsolvers that are active in a stage, and whose time slice is next.

A subsolver is charged for the work of each slice, divided by its share, and the one that has been
charged least goes next.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from combine.pool.kind import Role
from combine.pool.merging import MergePace
from combine.pool.shares import Shares, Statistics
from combine.pool.subsolver import Derived, Subsolver, TimeSlice
from sls_runtime.jit.kernel import NotCompiledError

_NO_SHARE = 1e-9
_WAIT_PER_LITERAL = 5  # about half of the work of loading one literal into a SAT solver


@dataclass(eq=False)
class Entry:
    """A subsolver's place in one stage. `dataclasses.replace` makes a fresh one for another."""

    subsolver: Subsolver
    weight: float = 1.0  # its share is multiplied by this
    is_background: bool = False  # its slices do not count against the stage's `work`
    is_reserve: bool = False  # it waits until the search has failed for long
    statistics: Statistics = field(init=False)
    merge_pace: MergePace = field(init=False, default_factory=MergePace)
    charged: float = field(init=False, default=0.0)
    running: list[TimeSlice] = field(init=False, default_factory=list)  # its slices under way
    missing: NotCompiledError | None = field(init=False, default=None)  # the kernel it waits for

    def __post_init__(self) -> None:
        is_starting, bound = self.subsolver.is_starting, self.subsolver.view.whole_cost(0)
        self.statistics = Statistics(
            self.weight, self.role, self.is_reserve, is_starting, bound=bound
        )

    @property
    def role(self) -> Role:
        return self.subsolver.kind.role

    @property
    def threads(self) -> int:
        """How many are working on it now."""
        return len(self.running)


class Lineup:
    """The entries of one stage. Workers call its methods only while they hold their lock."""

    def __init__(
        self,
        entries: Sequence[Entry],
        shares: Shares,
        on_derived: Callable[[Subsolver, Derived], Sequence[Entry]] | None = None,
        splits: bool = True,
        spreads: bool = False,
    ) -> None:
        """When a subsolver derives a view, the entries that `on_derived` returns join.

        Without `splits`, a MaxSAT result is not merged: it replaces the candidate or is dropped.
        Studies use that as a control.
        With `spreads`, a search gets a second thread only when no other search is idle.
        """
        self.entries: list[Entry] = []
        self.on_derived, self.splits = on_derived, splits
        self.has_begun = False  # whether a first slice has ended
        self._shares, self._spreads = shares, spreads
        self._clock = 0.0  # the charge of the latest subsolver to be chosen
        self.join(entries)

    def join(self, entries: Sequence[Entry]) -> None:
        """Add subsolvers. One that joins late does not catch up on the time that it has missed."""
        for entry in entries:
            entry.charged = self._clock
            if entry.role is Role.OPTIMISER:
                # Loading a large formula into one SAT solver after another would use up a short
                # run. So each such subsolver starts with a higher charge than the one before.
                place = 1 + sum(each.role is Role.OPTIMISER for each in self.entries)
                literals = entry.subsolver.view.formula.num_literals
                wait = place * _WAIT_PER_LITERAL * literals + entry.subsolver.kind.start_work
                entry.charged += wait / entry.weight
            self.entries.append(entry)

    def able(self, has_model: bool) -> list[Entry]:
        """Return the entries that can work, including those that a thread is working on."""
        return [
            entry
            for entry in self.entries
            if not (entry.subsolver.is_done or entry.missing)
            and (has_model or not entry.subsolver.kind.needs_model)
        ]

    def next_entry(self, has_model: bool) -> Entry | None:
        for entry in self.entries:
            if entry.missing and entry.missing.is_compiled():
                entry.missing = None
        free = [
            entry
            for entry in self.able(has_model)
            if (not entry.threads or entry.subsolver.has_task)
            and (not entry.is_reserve or self.share_of(entry) > _NO_SHARE)
        ]
        # A slice is charged in full only when it ends. Until then, one that overruns must not
        # draw more threads to the same long work.
        free = [each for each in free if not any(map(TimeSlice.is_overdue, each.running))] or free
        if self._spreads and any(each.role is Role.SEARCH and not each.threads for each in free):
            free = [entry for entry in free if not (entry.threads and entry.role is Role.SEARCH)]
        return min(free, key=lambda entry: entry.charged, default=None)

    def is_worth_waiting(self) -> bool:
        """Tell whether an idle thread may get work later.

        It may if a kernel is being compiled, or if a busy subsolver may find a model or a new task.
        """
        waiting = [
            each
            for each in self.entries
            if not each.subsolver.is_done
            and (each.subsolver.kind.fills_threads or not each.threads)
        ]
        is_busy = any(each.threads for each in self.entries)
        return any(each.missing or is_busy for each in waiting)

    def share_of(self, entry: Entry) -> float:
        active = [each for each in self.entries if each is entry or not each.subsolver.is_done]
        shares = self._shares([each.statistics for each in active])
        return max(shares[active.index(entry)], _NO_SHARE)

    def charge_ahead(self, entry: Entry, charge: float) -> None:
        """Charge a slice as it begins, so that other threads choose other subsolvers.

        The charge counts from now, so a subsolver that has waited cannot save up time.
        """
        self._clock = max(self._clock, entry.charged)
        entry.charged = self._clock + charge
