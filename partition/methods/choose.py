"""Choosing and running a way to partition. docs/partitioning.md has the rule in short."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from formula.formula import Formula
from formula.index import index_of
from formula.simplify.components import components
from partition.hypergraph import (
    LONGEST_USEFUL_EDGE,
    Hypergraph,
    blocks_of_variables,
    hypergraph_of,
    variable_sets,
)
from partition.methods.cells import communities_by_cells
from partition.methods.evening import evened
from partition.methods.multilevel import affordable_length, kahypar_blocks
from partition.methods.packing import packed
from partition.methods.spectral import Spectrum
from partition.partition import Partition, by_index, from_sizes
from partition.structure import has_structure
from sls_runtime.arrays import Ints
from sls_runtime.child import ChildError
from sls_runtime.errors import InputError
from sls_runtime.halt import Halt

FALLBACK = "going on with the spectral method"  # ends the warning of a run that KaHyPar has failed
# Pins up to which KaHyPar takes about a second on anything, a few seconds on anything but a
# random formula, and minutes.
_SMALL, _MEDIUM, _LARGE = 70_000, 500_000, 6_000_000
# Up to so many clauses, KaHyPar has the last word wherever a quick method may be far off. It took
# 2 to 11 s on competition files of 300 000 to 400 000 clauses.
_AFFORDABLE_CLAUSES = 1_000_000
# Of the pins, that the lighter half of the vertices has. Random 3-SAT has 0.39.
_EVEN_SHARE = 1 / 3
_POOR_CUT = 0.01
_USEFUL_CUT = 0.1
# A cut this many times the embedding's roughness is not explained by it: a better one is likely.
_PROMISING = 4
_USUAL_IMBALANCE = 0.03
# Blocks that cut nothing are worth having even if the largest is this much above an even share.
_COMPONENT_IMBALANCE = 0.5
# Groups of one size may have been found in pairs, so one of many blocks may be over twice even.
_PAIRED_IMBALANCE = 1.5
_SEARCH_BYTES_PER_LITERAL = 12
_USUAL_CACHE_BYTES = 2**20


@dataclass(frozen=True)
class PartitionRequest:
    method: str
    blocks: int | None  # None leaves the number to us
    imbalance: float | None  # None allows more where that keeps communities whole
    seed: int
    seconds: float  # that KaHyPar may take
    given: Ints | None  # the blocks of a partition file
    halt: Halt
    warn: Callable[[str], None]
    threads: int = 1
    earlier: Partition | None = None  # whose sizes a random one takes


def cache_bytes() -> int:
    """Return the size of a core's own cache."""
    with contextlib.suppress(OSError, ValueError):
        size = Path("/sys/devices/system/cpu/cpu0/cache/index2/size").read_text()
        return max(1, int(size.strip().removesuffix("K"))) * 1024
    return _USUAL_CACHE_BYTES


def find_partition(formula: Formula, request: PartitionRequest) -> Partition:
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
        return by_index(formula, request.blocks or request.threads)
    if request.method == "random":
        model = request.earlier or by_index(formula, request.blocks or request.threads)
        return shuffled(model, request.seed)
    if formula.has_sums:
        found = find_partition(_avoidable_edges(formula, request), request)
        return replace(found, formula=formula)
    search = _Search(formula, request)
    is_large = request.blocks is None and len(formula.literals) > _MEDIUM
    tries_cells = request.method == "cells" or (request.method == "auto" and is_large)
    quick = search.of_cells() if tries_cells else None
    return search.second_opinion(quick) if quick else search.run()


def _avoidable_edges(formula: Formula, request: PartitionRequest) -> Formula:
    """Return the edges that fit a block, as clauses. Every partition cuts the others."""
    imbalance = _COMPONENT_IMBALANCE if request.imbalance is None else request.imbalance
    capacity = largest_allowed(formula.num_variables, request.blocks or 2, imbalance)
    _, sizes = variable_sets(formula.scopes)
    return formula.scopes.select(np.flatnonzero(sizes <= capacity))


def shuffled(partition: Partition, seed: int) -> Partition:
    """Return a random partition with blocks of the same sizes."""
    block_of = np.random.default_rng(seed).permutation(partition.block_of)
    return Partition(partition.formula, block_of, partition.count, "random")


def largest_allowed(size: int, count: int, imbalance: float) -> int:
    """Return how many of `size` items one of `count` blocks may have."""
    return int((1 + imbalance) * -(-size // count) + 1e-9)  # 1.15 * 100 is just under 115


def is_useful(partition: Partition) -> bool:
    return partition.count > 1 and partition.cut_share <= _USEFUL_CUT


class _Search:
    def __init__(self, formula: Formula, request: PartitionRequest) -> None:
        self.formula, self.request = formula, request
        self.count = request.blocks or max(2, request.threads)
        self.imbalance = _USUAL_IMBALANCE if request.imbalance is None else request.imbalance

    def run(self) -> Partition:
        request, graph = self.request, self.graph
        if request.method in ("kahypar", "kahypar-strong"):
            return self.with_kahypar() or self.with_spectrum()
        if self.count > 1 and request.method == "auto" and (found := self.of_components()):
            return found
        if self.count == 1 or not graph.num_edges:
            return self.made(np.zeros(graph.num_vertices, np.int32), "components")
        if request.blocks is None and (found := self.of_communities()):
            return self.second_opinion(found)
        if request.method in ("spectral", "cells"):
            return self.with_spectrum()
        pins, sees_all_edges = len(graph.pins), affordable_length(graph) is None
        if sees_all_edges and (pins <= _SMALL or (pins > _MEDIUM and self.misleads_quick_methods)):
            return self.with_kahypar() or self.with_spectrum()
        quick = self.with_spectrum()
        return self.better_of(quick) if self.kahypar_promises_better(quick) else quick

    def better_of(self, quick: Partition) -> Partition:
        """Return the quick partition, or KaHyPar's into as many blocks if that cuts no more."""
        self.count = quick.count
        careful = self.with_kahypar()
        return careful if careful and len(careful.cut) <= len(quick.cut) else quick

    def second_opinion(self, communities: Partition) -> Partition:
        is_doubtful = self.request.method == "auto" and communities.cut_share > _POOR_CUT
        if is_doubtful and self.misleads_quick_methods:
            return self.better_of(communities)
        return communities

    @cached_property
    def graph(self) -> Hypergraph:
        return hypergraph_of(self.formula)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.graph, self.request.seed, self.request.halt)

    @property
    def wanted(self) -> int:
        """How many blocks keep every thread busy and each block in the cache."""
        working_set = _SEARCH_BYTES_PER_LITERAL * len(self.formula.literals)
        return max(self.count, -(-working_set // cache_bytes()))

    def made(
        self, blocks: Ints, method: str, count: int | None = None, graph: Hypergraph | None = None
    ) -> Partition:
        count, graph = count or self.count, graph or self.graph
        block_of = blocks_of_variables(graph, blocks, count, self.formula.num_variables)
        return self.checked(block_of, count, method)

    def checked(self, block_of: Ints, count: int, method: str) -> Partition:
        """Whatever the method, leave no block empty, or larger than was asked for."""
        formula, asked = self.formula, self.request.imbalance
        size = formula.num_variables
        capacity = size if asked is None else largest_allowed(size, count, asked)
        found = Partition(formula, block_of, count, method)
        if not size or (found.sizes.min() > 0 and found.sizes.max() <= capacity):
            return found
        degrees = np.bincount(np.abs(formula.literals), minlength=size + 1)[1:]
        return Partition(formula, evened(block_of, count, capacity, degrees), count, method)

    def whole_groups(self, groups: Ints, method: str) -> Partition | None:
        found = self.packing(groups)
        return self.made(found[0], method, found[1]) if found else None

    def packing(self, groups: Ints) -> tuple[Ints, int] | None:
        """Return blocks of whole groups, if there is a number of blocks at which they are even."""
        sizes, count, imbalance = np.bincount(groups), self.count, _COMPONENT_IMBALANCE
        if self.request.blocks is None:
            most = min(self.wanted, len(sizes), int(2 * len(groups) / sizes.max()))
            count, imbalance = max(2, most), _PAIRED_IMBALANCE if most > 3 else imbalance
        if self.request.imbalance is None:
            capacity = largest_allowed(len(groups), count, imbalance)
        else:
            capacity = largest_allowed(self.formula.num_variables, count, self.request.imbalance)
        blocks = packed(groups, count)
        is_even = np.bincount(blocks).max() <= capacity
        return (blocks, count) if is_even and len(sizes) >= count else None

    def of_cells(self) -> Partition | None:
        groups = communities_by_cells(index_of(self.formula), self.request.seed, self.request.halt)
        if groups is None or not (found := self.packing(groups)):
            return None
        partition = self.checked(*found, "cells")
        return partition if is_useful(partition) else None

    def of_components(self) -> Partition | None:
        formula, graph = self.formula, self.graph
        if formula.longest > LONGEST_USEFUL_EDGE:  # a dropped edge may join them
            graph = hypergraph_of(formula, formula.longest)
        if not graph.num_edges:
            return None
        found = self.packing(components(graph.pins, graph.starts, graph.num_vertices))
        return self.made(found[0], "components", found[1], graph) if found else None

    def of_communities(self) -> Partition | None:
        if self.spectrum.is_expander:
            return self.made(np.zeros(self.graph.num_vertices, np.int32), "spectral", count=1)
        groups = self.spectrum.communities
        return self.whole_groups(groups, "spectral") if self.explains(groups) else None

    def explains(self, groups: Ints) -> bool:
        """Tell whether there are several groups, with about as small a cut as there can be."""
        bound = min(_USEFUL_CUT, _PROMISING * self.spectrum.roughness)
        is_split = np.bincount(groups).max() < 0.9 * len(groups)
        return bool(is_split and self.graph.cut_fraction(groups) <= bound)

    def with_spectrum(self) -> Partition:
        capacity = largest_allowed(self.graph.num_vertices, self.count, self.imbalance)
        return self.made(self.spectrum.blocks(self.count, capacity), "spectral")

    @cached_property
    def misleads_quick_methods(self) -> bool:
        """Whether a quick cut may be far off however good it looks, and KaHyPar is affordable.

        An encoding is long and thin, so its embedding has not converged and the roughness says
        little. Quick cuts of competition files were up to 54 times KaHyPar's. Only in a dense
        expander with even degrees is every cut large, and there they were within 4% of it.
        """
        if self.formula.num_clauses > _AFFORDABLE_CLAUSES or len(self.graph.pins) > _LARGE:
            return False
        if not has_structure(self.formula):
            return False
        degrees = np.sort(self.graph.degrees)
        is_even = degrees[: len(degrees) // 2].sum() >= _EVEN_SHARE * degrees.sum()
        is_dense = self.graph.num_edges > self.graph.num_vertices
        return not (is_even and is_dense and self.spectrum.is_expander)

    def kahypar_promises_better(self, quick: Partition) -> bool:
        pins = len(self.graph.pins)
        if self.misleads_quick_methods:
            return True
        if self.spectrum.is_expander or pins > _LARGE:
            return False
        if pins <= _MEDIUM:
            return True
        if self.explains(self.spectrum.communities):
            return False
        unexplained = len(quick.cut) > _PROMISING * self.spectrum.roughness * self.graph.num_edges
        if self.formula.num_clauses <= _AFFORDABLE_CLAUSES:
            return unexplained or is_useful(quick)
        return quick.cut_share > _POOR_CUT and (unexplained or has_structure(self.formula))

    def with_kahypar(self) -> Partition | None:
        request, graph = self.request, self.graph
        if longest := affordable_length(graph):
            graph = hypergraph_of(self.formula, longest)
        is_strong = request.method == "kahypar-strong"
        try:
            blocks = kahypar_blocks(
                graph,
                self.count,
                self.imbalance,
                request.seed,
                request.seconds,
                request.halt,
                is_strong,
            )
        except ChildError as error:
            request.warn(f"KaHyPar {error}; {FALLBACK}")
            return None
        return self.made(blocks, request.method if is_strong else "kahypar", graph=graph)
