"""Handing a program to highspy. Only child processes import this."""

from typing import Any

import highspy
import numpy as np

from combine.subsolvers.highs.program import IntegerProgram
from sls_runtime.arrays import Floats

Status = highspy.HighsModelStatus
_SEEDS = 2**31 - 1
# These are rough, and were measured on covers and assignments of up to 300 000 entries.
_WORK_PER_LOOK = 2000
_ROOT_WORK_PER_ENTRY = 15
_NODE_WORK_PER_ENTRY = 0.5


def solver_for(program: IntegerProgram, seed: int, is_relaxed: bool = False, **options: Any) -> Any:
    """An option that this version of HiGHS does not know is ignored."""
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    usual = {
        "output_flag": False,
        "threads": 1,
        "random_seed": seed % _SEEDS,
        "mip_rel_gap": 0.0,
        "mip_feasibility_tolerance": program.tolerance,
        "large_matrix_value": 1e19,
    }
    for name, value in (usual | options).items():
        solver.setOptionValue(name, value)
    (starts, columns, coefficients), size = program.matrix(), len(program.costs)
    status = solver.passModel(
        *(size, program.rows.num_rows, len(columns)),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(program.costs.astype(float), np.zeros(size), program.limits.astype(float)),
        *program.sides(),
        *(starts.astype(np.int32), columns.astype(np.int32), coefficients.astype(float)),
        np.full(size, not is_relaxed, np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise ValueError("it has refused the program")
    return solver


def start_from(solver: Any, columns: Floats) -> None:
    solver.setSolution(len(columns), np.arange(len(columns), dtype=np.int32), columns)


def solution_of(solver: Any) -> Floats | None:
    has_one = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(solver.getSolution().col_value) if has_one else None


def work_since_last_look(program: IntegerProgram, event: Any) -> float:
    """Estimate the work since HiGHS last looked at its limits. It tells of none that repeats."""
    per_entry = _NODE_WORK_PER_ENTRY if event.data_out.mip_node_count else _ROOT_WORK_PER_ENTRY
    return _WORK_PER_LOOK + per_entry * len(program.rows.variables)
