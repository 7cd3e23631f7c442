"""A complete solver in the service of a run: what it is given, and what becomes of its answer."""

import time
from collections.abc import Callable

from combine.complete.attempt import TITLES, Attempt, Verdict, bytes_to_solve
from combine.crew.budget import SECONDS_PER_WORK
from formula.values import literals_set
from pipeline.engine.incumbent import WrongAnswerError
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State
from sls_runtime.child import ChildError
from sls_runtime.memory import has_memory

STEPS_PER_CONFLICT = 100  # what a conflict counts as, against a limit on steps
_WORK_PER_CONFLICT = 400  # until the solver has shown its own


def able_solvers(state: State, in_turns: bool) -> list[str]:
    """Return those that can do what the run asks, the strongest first."""
    if state.proof:
        return ["cadical"]
    if state.working.assumed is not None or (in_turns and state.budget.must_repeat):
        return ["cadical", "glucose"]  # Kissat names no core, and cannot go on after a budget
    return list(TITLES)


class Session:
    """It keeps the formula as it is now, since later stages may change the state."""

    def __init__(self, state: State, name: str, conflicts: float, takes_phases: bool) -> None:
        self._state, self.name, self._conflicts_left = state, name, conflicts
        self._conflicts = 0
        self.seconds = 0.0
        self.has_answered = False
        self._attempt: Attempt | None = None
        assumed, self._working = state.working.assumed, state.working
        if state.proof or assumed is not None:  # a proof or a core is of the user's own clauses
            self._working = state.working.as_given()
        formula = self._working.formula
        if conflicts < 1:
            return
        if not has_memory(bytes_to_solve(formula)):
            state.warn(f"there is too little memory for {TITLES[name]}; going on without it")
            return
        self._proof = state.proof.new_file() if state.proof else None
        try:
            literals = None if assumed is None else literals_set(assumed)
            phases = state.start.values if takes_phases else None
            self._attempt = Attempt(name, formula, literals, phases, self._proof)
        except ChildError as error:
            state.warn(f"{TITLES[name]} {error}; going on without it")
        state.cleanup.callback(self.close)

    @property
    def is_over(self) -> bool:
        return self._attempt is None

    def report(self) -> StageReport:
        if not self.has_answered:
            return {}
        return {"found_by": self.name} | ({} if self._state.incumbent.refutation else {"cost": 0})

    def run(self, must_stop: Callable[[], bool]) -> None:
        """Search until there is an answer, or no conflict is left."""
        self._advance(self._conflicts_left, must_stop)

    def take_turn(self, work: float, must_stop: Callable[[], bool]) -> float:
        """Search for about this much work, and return how much it was."""
        if (attempt := self._attempt) is None:
            return work
        if self._state.budget.must_repeat:
            before = attempt.work
            each = (before + 1000 * _WORK_PER_CONFLICT) / (self._conflicts + 1000)
            self._advance(min(work // each + 1, self._conflicts_left), must_stop)
            return max(attempt.work - before, 1)
        began = time.monotonic()

        def has_had_enough() -> bool:  # loading is not counted, and not interrupted
            spent = time.monotonic() - max(began, attempt.loaded_at)
            return must_stop() or spent >= work * SECONDS_PER_WORK

        self._advance(self._conflicts_left, has_had_enough)
        return work

    def _advance(self, conflicts: float, gives_up: Callable[[], bool]) -> None:
        if self._attempt is None:
            return
        began = time.monotonic()
        try:
            if verdict := self._attempt.advance(conflicts, gives_up):
                self._take(verdict, conflicts)
        except ChildError as error:
            self._state.warn(f"{TITLES[self.name]} {error}; going on without it")
            self.close()
        self.seconds += time.monotonic() - began

    def _take(self, verdict: Verdict, conflicts: float) -> None:
        state, title = self._state, TITLES[self.name]
        if verdict.core is not None:
            core = None if self._working.assumed is None else verdict.core
            state.refute(f"{title} refutes it", self.name, core, self._proof)
        elif verdict.model is not None:
            if state.offer(verdict.model, self._working, self.name).cost != 0:
                raise WrongAnswerError(f"{title} claimed a model that is none")
        elif conflicts < self._conflicts_left:
            self._conflicts += int(conflicts)
            self._conflicts_left -= conflicts
            return
        self.has_answered = state.is_settled and state.incumbent.finder == self.name
        self.close()

    def close(self) -> None:
        attempt, self._attempt = self._attempt, None
        if attempt:
            attempt.close()


def lasting_session(state: State, name: str, takes_phases: bool = False) -> Session:
    """Return the session that has its turns among several stages."""
    if name not in state.solvers:
        conflicts = state.budget.steps_left / STEPS_PER_CONFLICT
        state.solvers[name] = Session(state, name, conflicts, takes_phases)
    session = state.solvers[name]
    assert isinstance(session, Session)
    return session
