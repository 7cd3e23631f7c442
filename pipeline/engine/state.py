"""The state of a run, which each stage maps to the next."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import IO

from combine.crew.allowance import Allowance
from combine.crew.budget import Budget
from combine.crew.crew import Crew
from combine.crew.executor import Executor
from combine.crew.start import Start
from combine.whole.schedule import CompleteSolver
from formula.formula import Formula
from formula.limits import bytes_to_index
from formula.simplify.core import core_by_propagation
from formula.values import Values
from partition.partition import Partition
from pipeline.engine.context import StageContext
from pipeline.engine.incumbent import Incumbent, Refutation
from pipeline.engine.proof import Proof
from pipeline.engine.stage import StageReport
from pipeline.engine.working import Checked, Working
from sls.algorithms import ALGORITHMS, AlgorithmChoice
from sls_runtime.arrays import Ints
from sls_runtime.memory import require_memory


@dataclass
class Blocks:
    given: Ints | None = None  # by variable, from a partition file
    partition: Partition | None = None  # of the working formula
    report: StageReport | None = None


@dataclass
class State:
    working: Working
    budget: Budget
    note: Callable[[str], None]
    warn: Callable[[str], None]
    incumbent: Incumbent = field(default_factory=Incumbent)
    stage: StageContext = field(default_factory=StageContext)
    start: Start = field(default_factory=Start)
    blocks: Blocks = field(default_factory=Blocks)
    executor: Executor = field(default_factory=Executor)
    proof: Proof | None = None
    # Stages that go on beside the later ones, and solvers that are paused between their turns.
    companions: list[Future[StageReport]] = field(default_factory=list)
    solvers: dict[str, CompleteSolver] = field(default_factory=dict)
    cleanup: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)  # after the stages

    @property
    def formula(self) -> Formula:
        return self.working.formula

    @property
    def lower_bound(self) -> int:
        whole = self.working.unguessed or self.working
        return max(self.incumbent.lower_bound, whole.unavoidable_cost)

    @property
    def has_model(self) -> bool:
        """For MaxSAT: of the hard clauses."""
        return self.incumbent.best is not None and self.incumbent.best.cost is not None

    @property
    def is_settled(self) -> bool:
        best = self.incumbent.best
        is_best = best is not None and best.cost == self.lower_bound
        return is_best or self.incumbent.refutation is not None

    def offer(
        self, values: Values | None, earlier: Working | None = None, finder: str | None = None
    ) -> Checked:
        """Check an assignment to the working formula or an earlier one, and keep the best."""
        checked = (earlier or self.working).check(values)
        crew = self.stage.crew
        searcher = crew.best.finder if crew and crew.best else None
        self.incumbent.offer(checked, finder or searcher or self.stage.name)
        return checked

    def refute(
        self,
        reason: str,
        finder: str | None = None,
        core: Ints | None = None,
        solver_proof: IO[bytes] | None = None,
    ) -> None:
        if (assumed := self.working.assumed) is not None:
            reason = f"under the assumptions, {reason}"
            core = core_by_propagation(self.working.original, assumed) if core is None else core
        self.incumbent.refute(Refutation(reason, core, solver_proof), finder or self.stage.name)

    @contextlib.contextmanager
    def guessing(self, values: Values) -> Iterator[None]:
        """Fix variables for a while. No proof may be drawn from the formula in the meantime."""
        whole = self.working
        self.work_on(replace(whole.fixing(values), unguessed=whole))
        yield
        self.work_on(whole)

    def work_on(self, working: Working) -> None:
        self.working = working
        if self.blocks.partition:
            self.blocks.partition = replace(self.blocks.partition, formula=working.formula)

    def algorithms(self, *defaults: str) -> tuple[AlgorithmChoice, ...]:
        """Return the running stage's algorithms: the user's, or else those of these names."""
        names = defaults or ["nuwls" if self.working.is_maxsat else "swpsat"]
        return self.stage.algorithms or tuple(ALGORITHMS[name]() for name in names)

    def require_partition(self) -> Partition:
        assert self.blocks.partition, "the run partitions before a stage that needs it"
        return self.blocks.partition

    def bytes_to_search(self, algorithms: Sequence[AlgorithmChoice], searchers: int) -> int:
        """Estimate the index, and so many searchers that are dealt these algorithms."""
        formula = self.formula
        sizes = formula.num_variables, formula.num_clauses
        dealt = itertools.islice(itertools.cycle(algorithms), searchers)
        own = sum(algorithm.entry.bytes_on(*sizes) for algorithm in dealt)
        return bytes_to_index(*sizes, len(formula.literals)) + own

    def allowance(self) -> Allowance:
        """Return the running stage's share of the budget, for work that needs no crew."""
        return Allowance(self.budget, self.stage.number, self.stage.share_of(self.budget))

    def new_crew(
        self,
        algorithms: Sequence[AlgorithmChoice],
        searchers: int | None = None,
        always_hands_on: bool = False,
        always_stalls: bool = False,
    ) -> Crew:
        """Make the threads of the running stage, with its share of the budget.

        `searchers` is how many will each have the whole formula: by default, one for each algorithm
        or each thread.
        """
        if not self.executor.is_remote:
            copies = searchers or max(len(algorithms), self.budget.threads)
            remedy = "use fewer threads or a larger machine"
            require_memory(self.bytes_to_search(algorithms, copies), "the search", remedy)
        share = self.stage.share_of(self.budget, always_hands_on, always_stalls)
        self.stage.crew = Crew(self.budget, self.stage.number, share, self.executor)
        return self.stage.crew
