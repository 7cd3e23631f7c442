"""Assignments as the packages hand them to each other."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sls_runtime.arrays import Ints

# An assignment, as int8: entry v is 1 or 0 as variable v + 1 is true or false. A partial one
# may also hold UNSET.
Values: TypeAlias = NDArray[np.int8]
UNSET = -1


def signed_literals(values: Values) -> Ints:
    variables = np.arange(1, len(values) + 1, dtype=np.int32)
    return np.where(values == 1, variables, -variables)


def literals_set(values: Values) -> Ints:
    """Return the signed literals that a partial assignment makes true."""
    return signed_literals(values).compress(values != UNSET)
