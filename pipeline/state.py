"""The state of a run, which each stage maps to the next."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from combine.budget import Budget
from combine.start import Start
from formula.arrays import UNSET, Ints, Values
from formula.check import cost_of, false_clauses
from formula.formula import Formula
from formula.limits import bytes_to_search, require_memory
from partition.partition import Partition
from sls.algorithms import AlgorithmChoice, parse_algorithms

if TYPE_CHECKING:
    from combine.crew import Crew
    from formula.index import Index

Record: TypeAlias = dict[str, Any]

_DEFAULT_SHARE = 0.5

# People loop over seeds on one loaded formula, so an index lives as long as its formula.
_indices: "WeakKeyDictionary[Formula, Index]" = WeakKeyDictionary()
_indices_lock = threading.Lock()


@dataclass(frozen=True)
class Checked:
    """A whole assignment to the original formula, and what a recount found."""

    values: Values
    false: Ints
    cost: int | None

    @property
    def rank(self) -> tuple[bool, int]:
        """Lower is better."""
        return (True, len(self.false)) if self.cost is None else (False, self.cost)


@dataclass(frozen=True)
class Turn:
    """The running stage's place in the run, and its parameters that all searching stages have."""

    number: int = 0
    is_last: bool = True
    algorithms: tuple[AlgorithmChoice, ...] | None = None
    share: float | None = None
    stall: int | None = None


@dataclass
class State:
    original: Formula
    formula: Formula  # the working formula: what is left after assumptions and simplification
    budget: Budget
    note: Callable[[str], None]
    warn: Callable[[str], None]
    # Each turns an assignment to a working formula into one to the formula before it.
    ways_back: list[Callable[[Values], Values]] = field(default_factory=list)
    given_blocks: Ints | None = None  # of a partition file
    partition: Partition | None = None
    partition_report: Record | None = None
    start: Start = field(default_factory=Start)
    best: Checked | None = None
    refutation: str | None = None  # the proof, once the formula is known to be unsatisfiable
    turn: Turn = field(default_factory=Turn)
    crew: "Crew | None" = None  # of the running stage

    @property
    def is_settled(self) -> bool:
        return self.refutation is not None or (self.best is not None and self.best.cost == 0)

    def check(self, values: Values | None) -> Checked:
        """Take an assignment back to the original formula and recount. Unset means false."""
        if values is None:
            values = np.zeros(self.formula.num_variables, np.int8)
        values = np.maximum(values, UNSET + 1)
        for way_back in reversed(self.ways_back):
            values = way_back(values)
        false = false_clauses(self.original, values)
        return Checked(values, false, cost_of(self.original, false))

    def offer(self, values: Values | None) -> Checked:
        """Check an assignment to the working formula, and keep it if it is the best so far."""
        checked = self.check(values)
        if self.best is None or checked.rank < self.best.rank:
            self.best = checked
        return checked

    def algorithms(self, default: str = "swpsat") -> tuple[AlgorithmChoice, ...]:
        return self.turn.algorithms or parse_algorithms(default)

    def require_partition(self) -> Partition:
        assert self.partition is not None, "the run partitions before a stage that needs it"
        self._require_memory(1)
        return self.partition

    def index(self, searchers: int = 1) -> "Index":
        from formula.index import build_index

        self._require_memory(max(searchers, self.budget.threads))
        with _indices_lock:
            index = _indices.get(self.formula)
        if index is None:
            index = build_index(self.formula)
            with _indices_lock:
                _indices[self.formula] = index
        return index

    def new_crew(self, always_hands_on: bool = False) -> "Crew":
        """Make the threads of the running stage, with its share of the budget."""
        from combine.crew import Crew, Share

        turn = self.turn
        default = 1.0 if turn.is_last else _DEFAULT_SHARE
        hands_on = always_hands_on or not turn.is_last
        gives_up = turn.stall is not None or (hands_on and not self.budget.clock_decides)
        share = Share(default if turn.share is None else turn.share, gives_up, turn.stall)
        self.crew = Crew(self.budget, turn.number, share)
        return self.crew

    def _require_memory(self, searchers: int) -> None:
        formula = self.formula
        needed = bytes_to_search(
            formula.num_variables, formula.num_clauses, len(formula.literals), searchers
        )
        require_memory(needed, "the search", "use fewer threads or a larger machine")
