"""Start assignments (Li 2.1)."""

import numpy as np

from formula.index import Index
from formula.values import UNSET, Values
from sls.core.engines import WordStream
from sls.core.propagated import propagated


def complete_start(
    index: Index, init: str, given: Values | None, stream: WordStream, seed: np.random.SeedSequence
) -> Values:
    """Return `given`, with its unset variables chosen as `init` says."""
    if given is not None and given.min(initial=0) != UNSET:
        return given
    if init in ("random", "propagate"):
        true = stream.fractions(index.num_variables) < 0.5
    else:
        occurrences = np.diff(index.occurrence_starts)
        positive, negative = occurrences[0::2], occurrences[1::2]
        if init == "bias":
            true = positive > negative
        else:
            true = stream.fractions(index.num_variables) * (positive + negative) < positive
    values = true.astype(np.int8)
    if init == "propagate":
        return propagated(index, values, np.random.default_rng(seed), given)
    return values if given is None else np.where(given == UNSET, values, given)
