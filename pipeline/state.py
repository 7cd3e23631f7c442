"""The state of a run, which each stage maps to the next."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from combine.budget import Budget
from combine.start import Start
from formula.arrays import UNSET, Ints, Values
from formula.assume import WayBack, keeping, restricted
from formula.check import cost_of, false_clauses
from formula.formula import Formula
from formula.limits import bytes_to_search, require_memory
from formula.maxsat import for_search
from partition.partition import Partition
from sls.algorithms import AlgorithmChoice, parse_algorithms

if TYPE_CHECKING:
    from concurrent.futures import Future

    from combine.crew import Crew
    from pipeline.cluster.remote import RemoteExecutor

Record: TypeAlias = dict[str, Any]

_DEFAULT_SHARE = 0.5


class WrongAnswerError(RuntimeError):
    """A searcher claimed a model that the recount refutes. It is never reported."""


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
class Snapshot:
    """A working formula, and the ways back from it to the original."""

    formula: Formula
    ways_back: tuple[WayBack, ...]


@dataclass(frozen=True)
class Turn:
    """The running stage's place in the run, and its parameters that all searching stages have."""

    number: int = 0
    is_last: bool = True
    blocks_matter: bool = False  # whether a later stage searches the blocks of a partition
    algorithms: tuple[AlgorithmChoice, ...] | None = None
    share: float | None = None
    stall: int | None = None


@dataclass
class State:
    original: Formula
    remaining: Formula  # what is left after assumptions and simplification
    formula: Formula  # the working formula: the same, with only the weights that a search must see
    budget: Budget
    note: Callable[[str], None]
    warn: Callable[[str], None]
    ways_back: list[WayBack] = field(default_factory=list)
    # The working formula before the last `simplify`. Its models are also the working formula's.
    unsimplified: Snapshot | None = None
    given_blocks: Ints | None = None  # of a partition file
    partition: Partition | None = None
    partition_report: Record | None = None
    start: Start = field(default_factory=Start)
    best: Checked | None = None
    refutation: str | None = None  # the proof, once the formula is known to be unsatisfiable
    turn: Turn = field(default_factory=Turn)
    crew: "Crew | None" = None  # of the running stage
    companion: "Future[Record] | None" = None  # a stage that goes on beside the later ones
    has_failed: bool = False  # a stage has raised an error, which ends the companion too
    executor: "RemoteExecutor | None" = None
    has_assumptions: bool = False
    unavoidable_cost: int = 0  # for MaxSAT: of the soft clauses that are empty
    _offering: threading.Lock = field(default_factory=threading.Lock)

    @property
    def is_settled(self) -> bool:
        is_best = self.best is not None and self.best.cost == self.unavoidable_cost
        return is_best or self.refutation is not None

    @property
    def is_maxsat(self) -> bool:
        return self.original.weights is not None

    @property
    def has_weights(self) -> bool:
        """Whether the search has to tell clauses apart by their weights."""
        return self.formula.weights is not None

    def _check(self, values: Values | None, ways_back: Sequence[WayBack]) -> Checked:
        """Take an assignment back to the original formula and recount. Unset means false."""
        if values is None:
            values = np.zeros(self.formula.num_variables, np.int8)
        values = np.maximum(values, UNSET + 1)
        for way_back in reversed(ways_back):
            values = way_back(values)
        false = false_clauses(self.original, values)
        return Checked(values, false, cost_of(self.original, false))

    def snapshot(self) -> Snapshot:
        return Snapshot(self.formula, tuple(self.ways_back))

    def offer(self, values: Values | None, earlier: Snapshot | None = None) -> Checked:
        """Check an assignment to the working formula or an earlier one, and keep the best."""
        checked = self._check(values, (earlier or self.snapshot()).ways_back)
        with self._offering:
            if self.best is None or checked.rank < self.best.rank:
                self.best = checked
        return checked

    def refute(self, proof: str) -> None:
        self.refutation = f"under the assumptions, {proof}" if self.has_assumptions else proof

    def fix(self, values: Values) -> None:
        """Take the variables that are set out of the working formula."""
        self.ways_back.append(keeping(values))
        self.work_on(restricted(self.remaining, values))

    @contextlib.contextmanager
    def guessing(self, values: Values) -> Iterator[None]:
        """Fix variables for a while. No proof may be drawn from the formula in the meantime."""
        whole = self.remaining
        self.fix(values)
        yield
        self.ways_back.pop()
        self.work_on(whole)

    def work_on(self, formula: Formula) -> None:
        """Go on with this formula, which has the same variables as the last."""
        self.remaining = formula
        self.formula, self.unavoidable_cost = for_search(formula)
        if self.partition:
            self.partition = replace(self.partition, formula=self.formula)

    def algorithms(self, default: str | None = None) -> tuple[AlgorithmChoice, ...]:
        usual = "nuwls" if self.is_maxsat else "swpsat"
        return self.turn.algorithms or parse_algorithms(default or usual)

    def require_partition(self) -> Partition:
        assert self.partition is not None, "the run partitions before a stage that needs it"
        return self.partition

    def bytes_to_search(self, searchers: int) -> int:
        formula = self.formula
        sizes = (formula.num_variables, formula.num_clauses, len(formula.literals))
        return bytes_to_search(*sizes, searchers)

    def new_crew(
        self, searchers: int = 0, always_hands_on: bool = False, always_stalls: bool = False
    ) -> "Crew":
        """Make the threads of the running stage, with its share of the budget.

        `searchers` is how many algorithms will each search the whole formula.
        """
        from combine.crew import Crew, Share

        if self.executor is None:
            copies = max(searchers, self.budget.threads) if searchers else 1
            remedy = "use fewer threads or a larger machine"
            require_memory(self.bytes_to_search(copies), "the search", remedy)
        turn = self.turn
        default = 1.0 if turn.is_last else _DEFAULT_SHARE
        hands_on = always_hands_on or not turn.is_last
        gives_up = turn.stall is not None or (hands_on and not self.budget.clock_decides)
        gives_up |= always_stalls
        share = Share(default if turn.share is None else turn.share, gives_up, turn.stall)
        self.crew = Crew(self.budget, turn.number, share, self.executor)
        return self.crew
