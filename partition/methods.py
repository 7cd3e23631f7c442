"""Choosing and running a way to partition."""

from collections.abc import Callable
from dataclasses import dataclass

from formula.arrays import Ints
from formula.child import ChildError
from formula.errors import InputError
from formula.formula import Formula
from formula.halt import Halt
from partition.hypergraph import blocks_of_variables, hypergraph_of
from partition.multilevel import kahypar_blocks
from partition.partition import Partition, by_index, from_sizes


@dataclass(frozen=True)
class Request:
    method: str
    blocks: int
    imbalance: float
    seed: int
    seconds: float  # that KaHyPar may take
    given: Ints | None  # the blocks of a partition file
    halt: Halt
    warn: Callable[[str], None]


def find_partition(formula: Formula, request: Request) -> Partition:
    if request.method in ("auto", "metadata"):
        if request.given is not None:
            count = int(request.given.max(initial=0)) + 1
            return Partition(formula, request.given, count, "metadata")
        if formula.block_sizes:
            return from_sizes(formula, formula.block_sizes, "metadata")
    if request.method == "metadata":
        raise InputError(
            "the formula has no partition metadata; give --partition-file or another method"
        )
    if request.method == "index":
        return by_index(formula, request.blocks)
    graph = hypergraph_of(formula)
    try:
        blocks = kahypar_blocks(
            graph, request.blocks, request.imbalance, request.seed, request.seconds, request.halt
        )
    except ChildError as error:
        request.warn(f"KaHyPar {error}; splitting the variables by index instead")
        return by_index(formula, request.blocks)
    block_of = blocks_of_variables(graph, blocks, request.blocks, formula.num_variables)
    return Partition(formula, block_of, request.blocks, "kahypar")
