"""One run: read, go through the stages, and say what was found."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from combine.incumbent import WrongAnswerError
from combine.workers.budget import Budget
from formula.encoding.slack import polished, rehearse
from formula.formula import Formula, Notation
from formula.index import index_of
from formula.opb.answers import shown_false, shown_variables
from formula.values import signed_literals
from formula.view import Checked, View
from formula.weights import Cost
from pipeline.engine.failure import can_survive, described
from pipeline.engine.options import Options
from pipeline.engine.result import Progress, Result, Status
from pipeline.engine.sequence import StageSequence
from pipeline.engine.stage import StageChoice
from pipeline.engine.state import State
from pipeline.running.prepare import first_state, load, look_before_search
from pipeline.running.trace import Tracer
from sls_runtime.halt import Halt, HaltedError
from sls_runtime.jit.kernel import NotCompiledError, waiting_until
from sls_runtime.memory import Reserve

_SILENCE = 0.25  # seconds
_MOST_LATE_LITERALS = 10_000_000  # to polish after a halt: more would hold up the answer
_PROOF_UNDER_ASSUMPTIONS = (
    "the proof is of the formula with the assumptions; add each as a unit clause to check it"
)

# Returns the stages to go through, once the formula is known.
Planner = Callable[[State, Options], Sequence[StageChoice]]


class Run:
    """One thread calls `execute`. Another may call `progress` and `result` at any moment."""

    def __init__(
        self,
        options: Options,
        plan: Planner,
        began: float,
        note: Callable[[str], None],
        warn: Callable[[str], None],
    ) -> None:
        self._options, self._began = options, began
        self._plan, self._note, self._on_warning = plan, note, warn
        self.halt = Halt(None if options.timeout is None else began + options.timeout)
        self._budget = Budget(
            options.thread_count, options.seed, options.deterministic, options.max_flips, self.halt
        )
        self.state: State | None = None
        self._fraction_read: float | None = None
        self._sequence: StageSequence | None = None
        self._tracer: Tracer | None = None
        self._warnings: list[str] = []
        self._reserve = Reserve()

    def execute(self) -> None:
        for warning in self._options.warnings:
            self._warn(warning)
        try:
            formula = load(self._options, self._on_reading)
            self._note(_sizes(formula))
            state = first_state(formula, self._options, self._budget, self._note, self._warn)
            self.state = state
            look_before_search(state)
            self._go_through_stages(state)
        except HaltedError:
            pass
        except Exception as error:
            # Until the stages begin, an error is about what the user has asked for.
            if not (self.state and self._sequence and can_survive(self.state, error)):
                raise
            self._warn(f"the run {described(error)}; the answer is the best so far")

    def survives(self, error: BaseException) -> bool:
        """Judge an error of `execute` again, since the other thread may have checked a model since.

        Short of memory, two recounts at once may leave room for only one of them.
        """
        state = self.state
        if not (isinstance(error, Exception) and state and self._sequence):
            return False
        if is_survived := can_survive(state, error):
            self._warn(f"the run {described(error)}; the answer is the best so far")
        return is_survived

    def _go_through_stages(self, state: State) -> None:
        stages = self._plan(state, self._options)
        if self.is_maxsat:  # its model must be printed, however little memory the stages leave
            self._reserve.take(_bytes_to_answer(state.view.original))
            rehearse()
        if state.proof:
            state.proof.remove_earlier()
        if self._options.is_traced:
            self._budget.observer = self._tracer = Tracer(state, self._began)
        self._sequence = StageSequence(state, self._options.algorithm, self._mark)
        with contextlib.ExitStack() as stack:
            stack.callback(state.pool.close)
            if self._options.cluster and not state.is_settled:
                stack.enter_context(self._on_cluster(state, self._options.cluster))
            self._sequence.go_through(stages)

    @contextlib.contextmanager
    def _on_cluster(self, state: State, address: str) -> Iterator[None]:
        from pipeline.cluster.connection import connect
        from pipeline.cluster.remote import RemoteExecutor

        options = self._options
        with connect(address, options.thread_count, self.halt, self._warn) as connection:
            executor = state.executor = RemoteExecutor(connection)
            threads = options.threads or sum(connection.workers().values())
            self._budget = state.budget = replace(self._budget, threads=max(threads, 1))
            self._note(f"cluster: {len(connection.workers())} workers, threads {threads}")
            with contextlib.closing(executor):
                yield

    def _mark(self) -> None:
        if self._tracer:
            self._tracer.mark()

    def tick(self) -> None:
        """Keep the trace going through stages that make no steps."""
        if self._tracer and self._tracer.moments:
            is_silent = time.monotonic() - self._began > self._tracer.moments[-1].seconds + _SILENCE
            if is_silent:
                self._tracer.tick()

    def _on_reading(self, fraction: float | None) -> None:
        self._fraction_read = fraction
        self.halt.check()

    def _warn(self, text: str) -> None:
        self._warnings.append(text)
        self._on_warning(text)

    @property
    def is_maxsat(self) -> bool:
        return self.state is not None and self.state.view.original.weights is not None

    @property
    def notation(self) -> Notation | None:
        return self.state.view.original.notation if self.state else None

    @property
    def shows_checked_costs(self) -> bool:
        """Otherwise a search's own count is the cost."""
        return self.is_maxsat or (self.state is not None and self.state.view.original.has_sums)

    def _shown(self, cost: int | None) -> Cost | None:
        """Every cost that this class hands out passes through here, to be in the user's units."""
        return self.state.view.original.in_user_units(cost) if self.state else None

    @property
    def lower_bound(self) -> Cost | None:
        return self._shown(self.state.lower_bound) if self.state and self.is_maxsat else None

    def recount(self) -> None:
        """Recount the running stage's best if it is new. Short of memory, an older one stands."""
        state = self.state
        if state and not self._would_show_the_clock(state):
            with contextlib.suppress(MemoryError):
                state.incumbent.recount_candidate(state.stage.name)

    def _would_show_the_clock(self, state: State) -> bool:
        """The cost of a block scheme or of an encoding is an estimate.

        So which candidates we happen to check would show in a run that must repeat.
        """
        if state.view.original.has_sums:
            is_counted = state.budget.must_repeat and self._options.max_flips is not None
            return self._options.deterministic or is_counted
        return bool(self._options.deterministic and state.blocks.partition)

    @property
    def checked_cost(self) -> Cost | None:
        state = self.state
        best = state.incumbent.best if state else None
        return self._shown(best.cost) if best else None

    def progress(self) -> Progress:
        seconds, counts, state = time.monotonic() - self._began, self._budget.total, self.state
        if state is None:
            return Progress("read", seconds, 0, 0, None, self._fraction_read)
        claimed, best = state.incumbent.candidate, state.incumbent.best
        cost = (
            claimed.cost
            if claimed and not self.shows_checked_costs
            else best.cost
            if best
            else None
        )
        stage = state.stage.name if self._sequence and self._sequence.has_begun else "read"
        shown, bound = self._shown(cost), self.lower_bound
        return Progress(
            stage, seconds, counts.flips, counts.steps, shown, None, bound, self.notation
        )

    def last_notes(self) -> list[str]:
        state = self.state
        if state is None:
            return []
        notes = self._sequence.last_notes() if self._sequence else []
        if refutation := state.incumbent.refutation:
            notes.append(f"unsatisfiable: {refutation.reason}")
            if (core := _core(state)) is not None:
                notes.append(" ".join(["core:", *map(str, core), "0"]))
        elif (best := state.incumbent.best) and best.cost and state.incumbent.is_settled:
            if best.cost > state.lower_bound:
                notes.append("stopped: the gap is proved")
            elif state.view.assumed is not None:
                notes.append("the cost is optimal under the assumptions")
        return notes

    def last_warnings(self) -> list[str]:
        state = self.state
        if not (state and state.proof and _core(state) is not None):
            return []
        self._warnings.append(_PROOF_UNDER_ASSUMPTIONS)
        return self._warnings[-1:]

    def write_proof(self, result: Result) -> None:
        if self.state and (proof := self.state.proof):
            with proof.files:
                if result.status == "UNSATISFIABLE" and self.state.incumbent.refutation:
                    proof.write(self.state.incumbent.refutation.solver_proof)

    def result(self) -> Result:
        """Return what has been found, also if a stage was cut off before it could hand in."""
        state, sequence, best = self.state, self._sequence, None
        self._reserve.release()
        if state is not None and state.incumbent.refutation is None:
            if sequence and sequence.running:
                with contextlib.suppress(MemoryError):
                    state.incumbent.recount_candidate(state.stage.name)
            if self.is_maxsat:
                _polish_best(state, self.halt)
            best = state.incumbent.best or state.offer(None)
        status, counts = _status(state, best), self._budget.total
        if self._tracer:
            self._tracer.mark()
        moments = list(self._tracer.moments) if self._tracer else []
        literals = falsified = None
        if state and best:
            literals = signed_literals(best.values[: shown_variables(state.view.original)])
            falsified = shown_false(state.view.original, best.false)
        return Result(
            status=status,
            cost=self._shown(best.cost) if best else None,
            seed=self._options.seed,
            threads=self._budget.threads,
            flips=counts.flips,
            steps=counts.steps,
            seconds=time.monotonic() - self._began,
            stages=sequence.reports() if sequence else [],
            partition=state.blocks.report if state else None,
            warnings=list(self._warnings),
            _literals=literals,
            _falsified=falsified,
            found_by=state.incumbent.finder if state and status != "UNKNOWN" else None,
            lower_bound=self.lower_bound if status != "UNSATISFIABLE" else None,
            _moments=moments if self._options.is_traced else None,
            _notation=self.notation,
            core=_core(state) if state and status == "UNSATISFIABLE" else None,
        )


def _sizes(formula: Formula) -> str:
    if notation := formula.notation:
        return f"{notation.num_variables} variables, {notation.num_constraints} constraints"
    sums = f", {formula.num_constraints} constraints" if formula.has_sums else ""
    return f"{formula.num_variables} variables, {formula.num_clauses} clauses{sums}"


def _polish_best(state: State, halt: Halt) -> None:
    """Offer the best model of MaxSAT without the slack of its auxiliary variables."""
    best, original = state.incumbent.best, state.view.original
    if best is None or best.cost is None or best.cost <= state.lower_bound:
        return
    # The run's own view has the assumptions fixed already.
    view, held = (
        (state.view, None) if original.has_sums else (View(original, original), state.view.assumed)
    )
    is_too_late = halt.requested and len(view.remaining.literals) > _MOST_LATE_LITERALS
    if view.remaining.has_sums or is_too_late:
        return
    with contextlib.suppress(NotCompiledError, MemoryError), waiting_until(lambda: halt.requested):
        before = view.projected(best.values).clip(min=0)
        after = polished(index_of(view.remaining), before, held)
        if (after != before).any():
            state.incumbent.offer(view, after, state.incumbent.finder)


def _bytes_to_answer(formula: Formula) -> int:
    return (
        2**22
        + 16 * formula.num_variables
        + 4 * formula.num_clauses
        + 24 * len(formula.sums.literals)
    )


def _core(state: State) -> list[int] | None:
    refutation = state.incumbent.refutation
    if refutation is None or refutation.core is None:
        return None
    return sorted(refutation.core.tolist(), key=abs)


def _status(state: State | None, best: Checked | None) -> Status:
    if state is not None and state.incumbent.refutation is not None:
        if state.has_model:
            raise WrongAnswerError(f"{state.incumbent.finder} refuted a formula that has a model")
        return "UNSATISFIABLE"
    if state is None or best is None or best.cost is None:
        return "UNKNOWN"
    if state.view.original.weights is None:
        return "UNKNOWN" if best.cost else "SATISFIABLE"
    if best.cost < state.lower_bound:
        raise WrongAnswerError(f"a model costs {best.cost}, below the bound {state.lower_bound}")
    return "OPTIMUM" if best.cost == state.lower_bound else "SATISFIABLE"
