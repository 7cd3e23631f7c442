"""The state of a run, which each stage maps to the next."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from combine.incumbent import Incumbent, Refutation
from combine.pool.pool import Pool
from combine.pool.scheduler import Scheduler
from combine.pool.subsolver import Context
from combine.subsolvers.table import complete_solvers
from combine.workers.allowance import Allowance, Portion
from combine.workers.budget import Budget
from combine.workers.executor import Executor
from combine.workers.start import Start
from combine.workers.workers import Workers
from formula.constraints.limits import bytes_to_index
from formula.formula import Formula
from formula.values import Values
from formula.view import Checked, View, by_origin
from partition.partition import Partition
from pipeline.engine.proof import Proof
from pipeline.engine.stage import StageReport
from sls.table import ALGORITHMS, AlgorithmChoice
from sls_runtime.arrays import Ints
from sls_runtime.memory import require_memory

_DEFAULT_SHARE = 0.5


@dataclass
class StageContext:
    """The running stage's place in the run."""

    name: str = "input"  # before the first stage, an answer can only come from there
    number: int = 0
    is_last: bool = True
    is_optional: bool = False  # whether the run can do without it, if memory is short
    is_chosen: bool = False  # by the policy, and not by the user
    blocks_matter: bool = False  # whether a later stage searches the blocks of a partition
    reads_sums: bool = True  # if not, any sums are encoded for it
    # The parameters that all searching stages have.
    algorithms: tuple[AlgorithmChoice, ...] | None = None
    share: float | None = None
    stall: int | None = None
    # A stage that goes on beside the later ones leaves here what gives the rest of its report.
    late_report: Callable[[], StageReport | None] | None = None

    def share_of(
        self, budget: Budget, always_hands_on: bool = False, always_stalls: bool = False
    ) -> Portion:
        default = 1.0 if self.is_last else _DEFAULT_SHARE
        hands_on = always_hands_on or not self.is_last
        gives_up = self.stall is not None or (hands_on and not budget.clock_decides)
        fraction = default if self.share is None else self.share
        return Portion(fraction, gives_up or always_stalls, self.stall)


@dataclass
class Blocks:
    given: Ints | None = None  # by variable, from a partition file
    partition: Partition | None = None  # of the working formula
    report: StageReport | None = None


@dataclass
class State:
    view: View  # what the stages work on
    budget: Budget
    note: Callable[[str], None]
    warn: Callable[[str], None]
    incumbent: Incumbent = field(default_factory=Incumbent)
    stage: StageContext = field(default_factory=StageContext)
    start: Start = field(default_factory=Start)  # on the view's variables, like `blocks`
    blocks: Blocks = field(default_factory=Blocks)
    executor: Executor = field(default_factory=Executor)
    proof: Proof | None = None
    is_verbose: bool = False
    pool: Pool = field(init=False)
    scheduler: Scheduler = field(init=False)
    _encodings: dict[View, View] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        self.pool = Pool(self.warn)
        self.scheduler = Scheduler(self.pool, self.warn)
        self.incumbent.raise_bound(self.view, 0)

    @property
    def formula(self) -> Formula:
        return self.view.formula

    @property
    def lower_bound(self) -> int:
        return self.incumbent.lower_bound

    @property
    def has_model(self) -> bool:
        return self.incumbent.has_model

    @property
    def is_settled(self) -> bool:
        """Whether nothing is left to find on the view."""
        return self.incumbent.settles(self.view)

    def explain(self, text: str) -> None:
        """Note a reason or a detail, if the user has asked for those."""
        if self.is_verbose:
            self.note(text)

    def offer(self, values: Values | None, finder: str | None = None) -> Checked:
        """Check an assignment to the view, and keep the best."""
        candidate = self.incumbent.candidate
        finder = finder or (candidate.finder if candidate else None) or self.stage.name
        return self.incumbent.offer(self.view, values, finder)

    def refute(self, reason: str, finder: str | None = None, core: Ints | None = None) -> None:
        self.incumbent.refute(self.view, Refutation(reason, core), finder or self.stage.name)

    def work_on(self, view: View) -> None:
        """Move the run to another view. The start and the blocks follow their variables."""
        self.incumbent.raise_bound(view, 0)  # first, since it may run out of memory
        blocks, origins = self.blocks, view.origins_in(self.view)
        if origins is not None:
            assert not self.proof, "a proof must speak of the user's variables"
            if blocks.given is None and (sizes := self.formula.block_sizes):
                blocks.given = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
            if blocks.given is not None:
                blocks.given = by_origin(blocks.given, origins, 0)
            self.start = self.start.renumbered(origins)
        if partition := blocks.partition:
            block_of = by_origin(partition.block_of, origins, 0)
            blocks.partition = replace(partition, formula=view.formula, block_of=block_of)
        self.view = view

    def encoding_of(self, view: View) -> View:
        """Return a view with only clauses in place of one with sums. It is made once."""
        if not view.formula.has_sums:
            return view
        if view not in self._encodings:
            self._encodings[view] = self._encoded(view)
        return self._encodings[view]

    def _encoded(self, view: View) -> View:
        from formula.encoding.view import encoded_view

        assert view.encode_original
        # A core must be of the original's encoding, so under assumptions that one serves for all.
        if view.assumed is None and view.derivations:
            source, encoded = view.remaining, encoded_view(view, self.budget.halt.check)
        else:
            source, encoded = view.original, view.encode_original()
        more = encoded.remaining.num_clauses - source.num_clauses
        self.note(f"{source.num_constraints} constraints are encoded in {more} clauses")
        if view.assumed is not None:
            encoded = encoded.assuming(view.assumed)
        if view.drops_soft and not encoded.drops_soft:
            encoded = encoded.hard_clauses()
        return replace(
            encoded, unsimplified=None, unencoded=view, encode_original=view.encode_original
        )

    @contextlib.contextmanager
    def guessing(self, values: Values) -> Iterator[None]:
        """Fix variables for a while."""
        whole = self.view
        self.work_on(whole.guessing(values))
        try:
            yield
        finally:
            self.work_on(whole)

    @contextlib.contextmanager
    def detour(self, view: View) -> Iterator[None]:
        """Work on another view for a while, with no start and no blocks."""
        before = self.view, self.start, self.blocks
        self.view, self.start, self.blocks = view, Start(), Blocks()
        try:
            yield
        finally:
            self.view, self.start, self.blocks = before

    def context(self, view: View | None = None) -> Context:
        """Return what a subsolver on a view, by default the run's, is built from."""
        view = view or self.view
        start = self.start.renumbered(view.origins_in(self.view))
        return Context(view, self.budget, start, self.proof.new_file if self.proof else None)

    def algorithms(self, *defaults: str) -> tuple[AlgorithmChoice, ...]:
        """Return the running stage's algorithms: the user's, or else those of these names."""
        if self.formula.has_sums:
            defaults = ("nupbo",)
        names = defaults or ["nuwls" if self.view.is_maxsat else "swpsat"]
        return self.stage.algorithms or tuple(ALGORITHMS[name]() for name in names)

    def able_solvers(self, in_slices: bool) -> list[str]:
        """Return the complete solvers that can do what the run asks, the strongest first."""
        repeat = in_slices and self.budget.must_repeat
        return complete_solvers(bool(self.proof), self.view.assumed is not None, repeat)

    def require_partition(self) -> Partition:
        assert self.blocks.partition, "the run partitions before a stage that needs it"
        return self.blocks.partition

    def bytes_to_search(self, algorithms: Sequence[AlgorithmChoice], searchers: int) -> int:
        """Estimate the index, and so many searchers that are dealt these algorithms."""
        formula = self.formula
        sizes = formula.num_variables, formula.num_clauses + formula.sums.num_rows
        dealt = itertools.islice(itertools.cycle(algorithms), searchers)
        own = sum(algorithm.entry.bytes_on(*sizes, formula.num_literals) for algorithm in dealt)
        return bytes_to_index(*sizes, formula.num_literals) + own

    def allowance(self) -> Allowance:
        """Return the running stage's share of the budget, for work that needs no workers."""
        return Allowance(self.budget, self.stage.number, self.stage.share_of(self.budget))

    def new_workers(
        self,
        algorithms: Sequence[AlgorithmChoice],
        searchers: int | None = None,
        always_hands_on: bool = False,
        always_stalls: bool = False,
    ) -> Workers:
        """Make the threads of the running stage, with its share of the budget.

        `searchers` is how many will each have the whole formula: by default, one for each algorithm
        or each thread.
        """
        if algorithms:
            self.pool.free_idle_searches()
        if algorithms and not self.executor.is_remote:
            copies = searchers or max(len(algorithms), self.budget.threads)
            remedy = "use fewer threads or a larger machine"
            require_memory(self.bytes_to_search(algorithms, copies), "the search", remedy)
        share = self.stage.share_of(self.budget, always_hands_on, always_stalls)
        self.incumbent.begin_stage()
        return Workers(
            self.budget, self.view, self.stage.number, share, self.executor, self.incumbent
        )
