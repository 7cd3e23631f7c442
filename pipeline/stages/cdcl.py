"""The `cdcl` stage: a complete solver, in its turn or beside the stages that follow."""

import math
from concurrent.futures import ThreadPoolExecutor

from pipeline.engine.stage import StageReport
from pipeline.engine.state import State
from pipeline.stages.session import STEPS_PER_CONFLICT, Session, lasting_session

_PATIENT_CONFLICTS = 100_000  # the stall rule


def cdcl(
    state: State, solver: str, conflicts: int | None, work: int | None, phases: str, beside: str
) -> StageReport:
    budget, allowance, takes_phases = state.budget, state.allowance(), phases == "yes"
    if beside == "yes" and not state.stage.is_last:
        if budget.can_lend:
            limit = min(conflicts or math.inf, budget.steps_left / STEPS_PER_CONFLICT)
            _start_beside(state, Session(state, solver, limit, takes_phases))
            return {}
        state.note("cdcl takes its turn alone: no thread is spare, or the run must repeat")
    if work:
        session = lasting_session(state, solver, takes_phases)
        session.take_turn(work, lambda: budget.halt.requested)
        return session.report()
    limit = conflicts or (_PATIENT_CONFLICTS if allowance.share.gives_up else math.inf)
    session = Session(
        state, solver, min(limit, allowance.steps_for(0) / STEPS_PER_CONFLICT), takes_phases
    )
    session.run(lambda: allowance.interrupted)
    session.close()
    return session.report()


def _start_beside(state: State, session: Session) -> None:
    budget, threads = state.budget, 0 if state.executor.is_remote else 1

    def run() -> StageReport:
        try:
            session.run(lambda: budget.halt.requested or state.is_settled)
            return {"seconds": session.seconds} | session.report()
        except BaseException:
            budget.halt.request("cdcl failed")
            raise
        finally:
            session.close()
            budget.lent_threads -= threads
            if state.is_settled:
                budget.halt.request("the answer is known")

    budget.lent_threads += threads
    pool = ThreadPoolExecutor(1)
    state.companions.append(pool.submit(run))
    pool.shutdown(wait=False)
