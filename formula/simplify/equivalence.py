"""Equivalent literals: those on a cycle of the implications that binary clauses stand for."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sls_runtime.arrays import Ints


def representatives(binaries: Ints, num_variables: int) -> Ints:
    """Return, for each literal, the least one that is equivalent to it.

    So the negation of a literal is represented by the negation of its representative, unless the
    two are equivalent, which refutes the formula.
    """
    size = 2 * num_variables
    premises, conclusions = binaries.ravel() ^ 1, binaries[:, ::-1].ravel()
    graph = coo_array((np.ones(len(premises), bool), (premises, conclusions)), (size, size))
    count, classes = connected_components(graph, connection="strong")
    least = np.full(count, size, np.int32)
    np.minimum.at(least, classes, np.arange(size, dtype=np.int32))
    return least[classes]  # type: ignore[no-any-return]
