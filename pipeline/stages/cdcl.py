"""The `cdcl` stage: CaDiCaL, in its turn or beside the stages that follow."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from combine.complete.cadical_child import SATISFIABLE, UNKNOWN, UNSATISFIABLE
from pipeline.engine.incumbent import WrongAnswerError
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State
from sls_runtime.arrays import Ints
from sls_runtime.child import ChildError, call_in_child

_PATIENT_CONFLICTS = 100_000  # the stall rule
_STEPS_PER_CONFLICT = 100  # what a conflict counts as, against a limit on steps
_MOST_CONFLICTS = 2**31 - 1  # that CaDiCaL takes as a limit


class _Attempt:
    """Holds the formula as it is now, since later stages may change the state."""

    def __init__(self, state: State, conflicts: float, must_stop: Callable[[], bool]) -> None:
        self._state, self._working = state, state.working
        self._conflicts = conflicts
        self._must_stop = must_stop
        # CaDiCaL first tries true. Its `phase` call would force a value at every decision, which
        # turns off phase saving; so instead we negate the variables that are false in our best.
        start, size = state.start.values, state.formula.num_variables
        self._is_negated = np.zeros(size, bool) if start is None else start == 0

    def run(self) -> StageReport:
        if self._conflicts < 1:
            return {}
        began, answer = time.monotonic(), self._ask()
        record: StageReport = {"seconds": time.monotonic() - began}
        if answer[0] == UNSATISFIABLE:
            self._state.refute("CaDiCaL refutes it")
        elif answer[0] == SATISFIABLE:
            is_true, model = np.ones(len(self._is_negated), bool), answer[1:]
            is_true[-model[model < 0] - 1] = False
            values = (is_true ^ self._is_negated).astype(np.int8)
            if self._state.offer(values, self._working).cost != 0:
                raise WrongAnswerError("CaDiCaL claimed a model that is none")
            record |= {"cost": 0, "found_by": "cadical"}
        return record

    def _ask(self) -> Ints:
        literals, starts = self._working.formula.literals, self._working.formula.starts
        renamed = np.where(self._is_negated[np.abs(literals) - 1], -literals, literals)
        try:
            return call_in_child(
                "combine.complete.cadical_child:solve",
                [str(0 if self._conflicts > _MOST_CONFLICTS else int(self._conflicts))],
                [renamed, starts],
                lambda: "was stopped" if self._must_stop() else None,
            )
        except ChildError as error:
            if not self._must_stop():
                self._state.warn(f"CaDiCaL {error}; going on without it")
            return np.array([UNKNOWN])


def cdcl(state: State, conflicts: int | None, beside: str) -> StageReport:
    budget = state.budget
    if beside == "yes" and not state.stage.is_last:
        if budget.can_lend and state.companion is None:
            _start_beside(state, min(conflicts or np.inf, budget.steps_left / _STEPS_PER_CONFLICT))
            return {}
        state.note("cdcl takes its turn alone: no thread is spare, or the run must repeat")
    allowance = state.allowance()
    limit = conflicts or (_PATIENT_CONFLICTS if allowance.share.gives_up else np.inf)
    limit = min(limit, allowance.steps_for(0) / _STEPS_PER_CONFLICT)
    return _Attempt(state, limit, lambda: allowance.interrupted).run()


def _start_beside(state: State, conflicts: float) -> None:
    budget = state.budget

    def must_stop() -> bool:
        return budget.halt.requested or state.is_settled

    attempt = _Attempt(state, conflicts, must_stop)

    def run() -> StageReport:
        try:
            return attempt.run()
        except BaseException:
            budget.halt.request("cdcl failed")
            raise
        finally:
            budget.lent_threads = 0
            if state.is_settled:
                budget.halt.request("the answer is known")

    budget.lent_threads = 0 if state.executor.is_remote else 1
    pool = ThreadPoolExecutor(1)
    state.companion = pool.submit(run)
    pool.shutdown(wait=False)
