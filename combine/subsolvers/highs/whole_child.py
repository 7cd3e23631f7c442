"""HiGHS on a whole program. It cannot return and go on later, so it has a thread of its own.

Between time slices the parent suspends the process. In a run that must repeat, a slice ends only
where HiGHS looks at its limits, and HiGHS waits there for the next.
"""

import math
import threading
from typing import Any

from combine.subsolvers.highs.library import (
    Status,
    solution_of,
    solver_for,
    start_from,
    work_since_last_look,
)
from combine.subsolvers.highs.messages import Findings
from combine.subsolvers.highs.program import IntegerProgram
from formula.values import Values


class WholeSolver:
    def load(self, program: IntegerProgram, seed: int, start: Values | None) -> bool:
        self._program, solver = program, solver_for(program, seed)
        if start is not None:
            start_from(solver, program.with_slacks(start))
        solver.cbMipInterrupt += self._look_at_limits
        solver.cbMipImprovingSolution += self._take_solution
        solver.cbMipUserSolution += self._give_solution
        self._thread = threading.Thread(target=self._solve, args=(solver,), daemon=True)
        self._changed = threading.Condition()  # it guards the fields below
        self._given: Values | None = None
        self._found: Values | None = None
        self._bound, self._work, self._most_work = -math.inf, 0.0, 0.0
        self._status: Any = None  # once it has ended
        self._error: BaseException | None = None
        return True

    def advance(self, model: Values | None, work: float, seconds: float | None) -> Findings:
        """Go on until either limit. HiGHS takes the model when it next asks for one."""
        with self._changed:
            self._given = self._given if model is None else model
            self._work, self._most_work = 0.0, work
            if self._thread.ident is None:
                self._thread.start()
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._is_over() or self._work >= work, seconds)
            if self._error:
                raise self._error
            is_infeasible = self._status == Status.kInfeasible
            return Findings(self._found, self._bound, is_infeasible, self._is_over(), self._work)

    def _is_over(self) -> bool:
        return self._status is not None or self._error is not None

    def _solve(self, solver: Any) -> None:
        try:
            solver.run()
            with self._changed:
                self._status = status = solver.getModelStatus()
                if status == Status.kMemoryLimit:
                    raise MemoryError
                if status == Status.kOptimal and (columns := solution_of(solver)) is not None:
                    self._found = self._program.values_of(columns)
                    self._bound = max(self._bound, solver.getInfo().mip_dual_bound)
        except BaseException as error:
            self._error = error
        with self._changed:
            self._changed.notify_all()

    def _look_at_limits(self, event: Any) -> None:
        with self._changed:
            self._bound = max(self._bound, event.data_out.mip_dual_bound)
            self._work += work_since_last_look(self._program, event)
            if self._work >= self._most_work:
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._work < self._most_work)

    def _take_solution(self, event: Any) -> None:
        with self._changed:
            self._found = self._program.values_of(event.data_out.mip_solution)

    def _give_solution(self, event: Any) -> None:
        with self._changed:
            given, self._given = self._given, None
        if given is not None:
            event.data_in.setSolution(self._program.with_slacks(given))
