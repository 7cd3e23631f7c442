"""The interface of a subsolver: its spec, the time slice that it is given, and its outcome."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple, Self

from combine.components import Components
from combine.incumbent import Candidate, Refutation
from combine.pool.kind import Kind
from combine.pool.shares import Statistics
from combine.workers.budget import SECONDS_PER_WORK, Budget
from combine.workers.start import Start
from combine.workers.workers import Worker
from formula.values import Values
from formula.view import View
from partition.partition import Partition
from sls_runtime.arrays import Ints


@dataclass(eq=False)
class TimeSlice:
    """The workers' lock is held, so a subsolver does its long work in `worker.unlocked()`."""

    worker: Worker
    work: float  # how much to do. A unit is about one step of probSAT, or 0.1 microseconds.
    is_counted: bool  # the run must repeat, so a subsolver must go by `work` and not by the clock
    wants_views: bool = False  # whether the stage would make use of a `Derived` view
    began: float = field(default_factory=time.monotonic)

    @property
    def candidate(self) -> Candidate | None:
        """The stage's best assignment just now. Read it with `values_in`, and do not change it."""
        return self.worker.workers.incumbent.candidate

    @property
    def model(self) -> Candidate | None:
        """The candidate, if it satisfies the hard clauses."""
        candidate = self.candidate
        return candidate if candidate and candidate.is_model else None

    def components_of(self, view: View) -> Components:
        return self.worker.workers.incumbent.components_of(view)

    @property
    def seconds_left(self) -> float:
        return self.began + self.work * SECONDS_PER_WORK - time.monotonic()

    def is_overdue(self) -> bool:
        """Tell whether the slice has taken twice its time, as it can when steps are slow."""
        return not self.is_counted and self.seconds_left < -self.work * SECONDS_PER_WORK

    def must_stop(self) -> bool:
        """Tell whether the slice has become pointless. It may be asked without the lock."""
        workers = self.worker.workers
        has_ended = workers.finished or workers.incumbent.settles(workers.view)
        return workers.interrupted or (has_ended and not workers.budget.deterministic)


class Derived(NamedTuple):
    """An easier view, for other subsolvers to go on with."""

    view: View
    replaces: bool = False  # it has every better model, so searches need no other view


class Outcome(NamedTuple):
    """What a time slice has brought. All of it is about the subsolver's own view."""

    work: float = 0  # how much was done
    steps: int = 0  # how many steps of local search were made
    found: Candidate | None = None
    block: Ints | None = None  # if given, `found` has only these variables' values, and no cost
    # A search's current assignment. It may cost more than `found`, yet be better in some regions.
    passing: Values | None = None
    progress: int = 0  # how far a search has lowered the cost of its own best model
    bound: int = 0  # no model costs less
    part_bounds: Ints | None = None  # the same for each part of the view's `Components`
    refutation: Refutation | None = None
    derived: Derived | None = None
    is_done: bool = False  # it has nothing more to do


class Subsolver(ABC):
    """It works on one view, a time slice at a time, and keeps its state in between.

    The constructor must be cheap, so heavy work waits for the first slice. Workers call
    `run_slice` with their lock held. The run's own thread calls `report` after the stage.
    """

    def __init__(self, kind: Kind, view: View) -> None:
        self.kind, self.view, self.name = kind, view, kind.name
        self.is_done = False
        self.is_starting = False  # it is too early to judge it by its gains

    @abstractmethod
    def run_slice(self, time_slice: TimeSlice) -> Outcome:
        """If this raises ChildError or MemoryError, the run warns and goes on without it."""

    @property
    def has_task(self) -> bool:
        """Whether it has work for one more thread, while some are already working on it."""
        return self.kind.fills_threads

    def report(self, statistics: Statistics) -> dict[str, Any]:
        """Return its own fields for the report of the stage that has just ended."""
        return {}

    def flip_counts_at(self, cost: int) -> Ints | None:
        """Return the flip counts of its searcher whose best has this cost, for the next stage."""
        return None

    @property
    def idle_searchers(self) -> int:
        """How many searchers of the whole formula it holds that no thread is on."""
        return 0

    def drop_searcher(self) -> None:  # noqa: B027
        """Free the worst of its idle searchers."""

    def close(self) -> None:  # noqa: B027
        """Free what Python would not, such as a child process. It may be called twice."""


class Context(NamedTuple):
    """What a subsolver may know of the run at the moment when it is built."""

    view: View
    budget: Budget
    start: Start = Start()  # on the view's variables
    new_proof_file: Callable[[], IO[bytes]] | None = None  # if the run must write a proof
    # The pool fills in the rest.
    copy: int = 0  # how many of its family were built before it, so that their seeds differ
    make_room: Callable[[], None] = lambda: None  # call this before making a searcher


class Neighbourhoods(NamedTuple):
    """How a stage wants its blocks drawn."""

    way: str = "partition"
    size: int | None = None
    partition: Partition | None = None  # if given, its blocks are used in every other round
    rounds: int | None = None  # the subsolver is done after this many


@dataclass(frozen=True)
class Spec(ABC):
    """A subsolver with all its settings, as fields. Equal specs on one view are one subsolver."""

    kind: Kind

    @classmethod
    def as_method(cls, kind: Kind, neighbourhoods: Neighbourhoods) -> Self:
        """Return the spec that the stage `optimise` uses. Override it to take the settings."""
        return cls(kind)

    @property
    def family(self) -> str:
        return self.kind.name

    @property
    def reads_sums(self) -> bool:
        return self.kind.reads_sums

    @abstractmethod
    def build(self, context: Context) -> Subsolver: ...
