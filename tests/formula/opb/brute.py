"""What a formula costs under every assignment, and reading by either path."""

import io
from fractions import Fraction
from unittest import mock

import numpy as np

from formula.constraints.kinds import Group
from formula.io import reader as io_reader
from formula.opb import reader

IMPOSSIBLE = float("inf")


def least_costs(formula, shown):
    """By assignment to the first variables, as a bit pattern: the least cost over the others."""
    bits = np.arange(2**formula.num_variables)

    def truth(literal):
        return (bits >> abs(literal) - 1 & 1) == (literal > 0)

    def is_false(clause):
        return ~np.logical_or.reduce([bits < 0, *map(truth, clause)])

    misses = [(is_false(clause), getattr(clause, "weight", None)) for clause in formula]
    for each in formula.constraints:
        if isinstance(each, Group):
            miss = np.logical_or.reduce([bits < 0, *map(is_false, each.clauses)])
        else:
            total = sum((truth(x).astype(object) * c for x, c in each.terms()), 0 * bits)
            miss = 0 * total
            if each.at_least is not None:
                miss = miss + np.maximum(each.at_least - total, 0)
            if each.at_most is not None:
                miss = miss + np.maximum(total - each.at_most, 0)
            miss = miss if each.per_unit else miss > 0
        misses.append((miss, each.weight))
    costs, is_model = np.full(len(bits), formula.offset, object), bits >= 0
    for miss, weight in misses:
        if weight is None:
            is_model &= miss == 0
        else:
            costs += miss.astype(object) * formula.held(weight)
    least = np.where(is_model, costs, IMPOSSIBLE).reshape(-1, 2**shown).min(axis=0)
    return [c if c == IMPOSSIBLE else Fraction(c, 10**formula.decimals) for c in least]


def read(text, scans=False, chunk=2**20, format="opb", **options):
    """If it `scans`, the kernel reads all that it can, however small the text is."""
    sizes = {"_TINY_BYTES": 0, "_SMALL_BYTES": 0, "_PARSED_AT_ONCE": 2} if scans else {}
    with (
        mock.patch.multiple(reader, _HEAD_BYTES=min(chunk * 60, 2**16), **sizes),
        mock.patch.object(io_reader, "CHUNK_CHARACTERS", chunk),
    ):
        return io_reader.read_formula(io.StringIO(text), format=format, **options)
