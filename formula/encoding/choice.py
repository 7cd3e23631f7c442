"""Choosing among the encodings that count in unary, by their sizes."""

import itertools
import math
from collections.abc import Sequence

from formula.encoding.template import Clauses, Template
from formula.encoding.totalizer import totalizer

try:
    # PySAT's classes would install a handler of SIGINT.
    import pycard
except ImportError:
    pycard = None

_SEQUENTIAL_COUNTER, _CARDINALITY_NETWORK = 1, 3  # as in pysat.card.EncType
_NO_SIGNAL_HANDLER = 0
_PLAIN_CLAUSES_PER_TERM = 4  # a search does better without auxiliary variables
_MOST_CLAUSES = 3_100_000  # that python-sat makes at once, for which it holds the GIL two seconds
_MOST_OWN_CLAUSES = 1_000_000  # of a totalizer, which takes about as long
# python-sat's network recurses once for each `bound` literals, and crashes on 100 000 levels.
_MOST_NETWORK_LEVELS = 500
_NO_CLAUSES = Clauses.of([])


def in_unary(
    coefficients: Sequence[int], bound: int, per_unit: bool, allowance: int
) -> Template | None:
    """Encode a `Side`, unless that takes more than `allowance` clauses for each coefficient."""
    size = len(coefficients)
    if per_unit and (bound == 0 or size == 1):
        units = [coefficient - bound for coefficient in coefficients]
        return Template(size, _NO_CLAUSES, Clauses.of([[-n] for n in range(1, size + 1)]), units)
    if per_unit and sum(coefficients) - coefficients[0] <= bound:
        return Template(
            size, _NO_CLAUSES, Clauses.of([range(-size, 0)]), [sum(coefficients) - bound]
        )
    found = None
    if not per_unit and coefficients[-1] == 1:
        found = _of_cardinality(size, bound, min(allowance * size, _MOST_CLAUSES))
    most = min(allowance * size, _MOST_OWN_CLAUSES)
    return found or _smaller_totalizer(coefficients, bound, per_unit, most)


def _of_cardinality(size: int, bound: int, most_clauses: int) -> Template | None:
    fewer = min(bound + 1, size - bound - 1)
    if fewer <= 3 and math.comb(size, fewer) <= _PLAIN_CLAUSES_PER_TERM * size:
        subsets = list(itertools.combinations(range(-size, 0), bound + 1))
        return Template(size, _NO_CLAUSES, Clauses.of(subsets))
    estimates = {_SEQUENTIAL_COUNTER: 2 * bound * (size - bound) + size}
    if size <= _MOST_NETWORK_LEVELS * bound:
        estimates[_CARDINALITY_NETWORK] = size * (bound.bit_length() ** 2 + 10)
    encoding = min(estimates, key=estimates.__getitem__)
    if pycard is None or estimates[encoding] > most_clauses:
        return None
    literals = list(range(1, size + 1))
    clauses, top = pycard.encode_atmost(literals, bound, size, encoding, _NO_SIGNAL_HANDLER)
    # Both encodings are Horn clauses, and a definition implies an auxiliary variable.
    definitions = Clauses.of([clause for clause in clauses if max(clause) > 0])
    return Template(top, definitions, Clauses.of([clause for clause in clauses if max(clause) < 0]))


def _smaller_totalizer(
    coefficients: Sequence[int], bound: int, per_unit: bool, most: int
) -> Template | None:
    if 3 * len(coefficients) > most:
        return None
    tree = totalizer(coefficients, bound, per_unit, most, is_chain=False)
    if coefficients[-1] == 1:
        return tree
    most = len(tree.definitions.lengths) // 2 if tree else most  # a chain has far more variables
    return totalizer(coefficients, bound, per_unit, most, is_chain=True) or tree
