"""The duals of a program's linear relaxation. They only guide a search, so rough ones will do."""

import numpy as np

from combine.subsolvers.highs.library import Status, solver_for
from combine.subsolvers.highs.program import IntegerProgram
from sls_runtime.arrays import Floats

# These were measured on covers, assignments and set partitions of up to 340 000 entries. Only on
# the last did the simplex method need more than its calls.
_SIMPLEX_CALLS = 2
_SIMPLEX_WORK = 2_000_000  # of one call
_PIVOT_WORK = 300
_PIVOT_WORK_PER_ENTRY = 0.03
_GRADIENT_WORK = 7_000_000
_GRADIENT_WORK_PER_ENTRY = 0.09  # of one step
_LEAST_GRADIENT_STEPS = 200
_MOST_GRADIENT_STEPS = 2000


class DualFinder:
    """It tries the simplex method, and if that is slow, a first-order one."""

    def __init__(self, program: IntegerProgram) -> None:
        self._program, self._calls = program, 0
        self._solver = solver_for(program, 0, is_relaxed=True, presolve="off")
        self.duals: Floats = np.zeros(program.rows.num_rows)  # by row, in the rows' costs
        self.is_done = False

    def advance(self) -> float:
        """Return the work done."""
        solver, entries = self._solver, 1 + len(self._program.rows.variables)
        self._calls += 1
        if self._calls <= _SIMPLEX_CALLS:
            step_work = _PIVOT_WORK + _PIVOT_WORK_PER_ENTRY * entries
            solver.setOptionValue("simplex_iteration_limit", int(_SIMPLEX_WORK / step_work) + 1)
            solver.run()
            steps = solver.getInfo().simplex_iteration_count
            self.is_done = solver.getModelStatus() != Status.kIterationLimit
        else:
            step_work, self.is_done = _GRADIENT_WORK_PER_ENTRY * entries, True
            steps = min(int(_GRADIENT_WORK / step_work), _MOST_GRADIENT_STEPS)
            if steps < _LEAST_GRADIENT_STEPS:
                return 0
            options = {"solver": "hipdlp", "pdlp_iteration_limit": steps, "presolve": "off"}
            solver = solver_for(self._program, 0, is_relaxed=True, **options)
            solver.run()
        if (solution := solver.getSolution()).dual_valid:
            self.duals = np.array(solution.row_dual) * self._program.unit
        return float(step_work * (1 + steps))
