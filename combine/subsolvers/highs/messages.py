"""What the child processes answer."""

from typing import NamedTuple

from formula.values import Values
from sls_runtime.arrays import Ints


class Findings(NamedTuple):
    """Nothing in it has been checked."""

    values: Values | None  # HiGHS's best
    bound: float  # in the program's costs
    is_infeasible: bool
    is_over: bool
    work: float


class Repair(NamedTuple):
    block: Ints  # the variables that were free
    values: Values  # beside them
    work: float
    bound: int | None = None  # if the block is solved and no variable was held. It is safe.
