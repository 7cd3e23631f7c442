"""What the loops that keep one word for each clause have in common."""

from typing import Any

import numpy as np

from formula.index import Index, variable_span
from sls_runtime.arrays import Ints
from sls_runtime.jit.decorators import inlined
from sls_runtime.jit.intrinsics import prefetch


def word_type(index: Index, most_per_literal: int) -> Any:
    """Return uint32, or int64 if a word could overflow that."""
    return np.uint32 if most_per_literal * max(index.longest, 1) < 2**32 else np.int64


@inlined
def fetch_words(formula: Index, words: Ints, variable: int) -> None:
    """The words of a variable's clauses are scattered, and a flip would wait for each in turn."""
    first, last = variable_span(formula, variable)
    for place in range(first, last):
        prefetch(words, formula.occurrences[place])


@inlined
def has_one_holder(word: int, size: int) -> bool:
    """For words to which each true literal adds `size` and its variable."""
    return bool(np.uint64(word - size) < np.uint64(size))  # one comparison for both ends
