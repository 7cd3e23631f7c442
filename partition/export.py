"""A partition, its hypergraph and its blocks in the formats of other tools."""

from collections.abc import Iterator

from formula.formula import Formula
from formula.io.writer import dimacs_chunks, row_chunks
from partition.blocks import Splitter
from partition.hypergraph import variable_sets
from partition.partition import Partition, clauses_and_constraints, sums_of
from sls_runtime.arrays import starts_of

_LINES_AT_ONCE = 2**16
_NAMES_PER_COMMENT = 20


def partition_chunks(partition: Partition) -> Iterator[bytes]:
    for first in range(0, len(partition.block_of), _LINES_AT_ONCE):
        blocks = partition.block_of[first : first + _LINES_AT_ONCE].tolist()
        yield b"%d\n" * len(blocks) % tuple(blocks)


def hmetis_chunks(formula: Formula) -> Iterator[bytes]:
    """Yield a vertex for each variable and an edge for each clause or sum that is not empty."""
    pins, sizes = variable_sets(formula.scopes)
    sizes = sizes[sizes > 0]
    yield b"%d %d\n" % (len(sizes), formula.num_variables)
    for chunk in row_chunks(pins + 1, starts_of(sizes), ending=b"\n"):
        yield chunk.replace(b" \n", b"\n")


def block_files(partition: Partition) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Yield the name and the text of each block's file, renumbered, and of the cut's, as it is."""
    splitter, whole = Splitter(partition), partition.formula
    suffix = ("cnf" if whole.weights is None else "wcnf") + ("+" if whole.has_sums else "")
    for number in range(partition.count):
        block = splitter.alone(number)
        names = [str(variable + 1) for variable in block.variables.tolist()]
        comments = [
            "original " + " ".join(names[first : first + _NAMES_PER_COMMENT])
            for first in range(0, len(names), _NAMES_PER_COMMENT)
        ]
        yield f"block-{number}.{suffix}", dimacs_chunks(block.formula, comments)
    clauses, constraints = clauses_and_constraints(whole, partition.cut)
    cut = whole.clause_part.select(clauses).with_table(sums_of(whole, constraints))
    yield f"cut.{suffix}", dimacs_chunks(cut)
