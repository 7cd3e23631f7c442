"""Partitions for users: finding one, making one from labels, and looking into it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from numpy.typing import ArrayLike

import partition.partition as internal
from combine.workers.budget import Budget
from formula.formula import Formula
from partition.blocks import Splitter
from partition.files import checked_labels, empty_blocks
from pipeline.api.kinds import Problem
from pipeline.api.options import partition_options
from pipeline.engine.options import DEFAULT_SEED, Options, whole_number
from pipeline.engine.stage import StageReport
from pipeline.running.prepare import first_state, load
from sls_runtime.arrays import Ints


def _frozen(array: Ints) -> Ints:
    array.flags.writeable = False
    return array


class Partition:
    """A block for each variable of a formula. Blocks count from 0, variables and clauses from 1."""

    def __init__(self, formula: Problem, labels: ArrayLike) -> None:
        """`labels` has the block of variable v at v - 1."""
        whole = load(Options(formula))
        block_of = checked_labels(labels, whole.num_variables)
        self._inner = internal.Partition(
            whole, block_of, int(block_of.max(initial=0)) + 1, "labels"
        )
        self.warnings = empty_blocks(block_of, "the labels")

    @property
    def formula(self) -> Formula:
        return self._inner.formula

    @property
    def method(self) -> str:
        return self._inner.method

    @property
    def num_blocks(self) -> int:
        return self._inner.count

    @property
    def labels(self) -> Ints:
        return _frozen(self._inner.block_of)

    @property
    def sizes(self) -> Ints:
        """The number of variables in each block."""
        return _frozen(self._inner.sizes)

    @cached_property
    def cut(self) -> Ints:
        """The clauses that touch several blocks."""
        return _frozen(internal.clauses_and_constraints(self.formula, self._inner.cut)[0] + 1)

    @cached_property
    def cut_constraints(self) -> Ints:
        """The sums and groups that touch several blocks, counted from 1."""
        return _frozen(internal.clauses_and_constraints(self.formula, self._inner.cut)[1] + 1)

    @cached_property
    def boundary(self) -> Ints:
        """The variables of those clauses, sums and groups."""
        return _frozen(self._inner.boundary + 1)

    def variables(self, block: int) -> Ints:
        """Return a block's variables, ascending."""
        return self._inner.variables[self._number(block)] + 1

    def block(self, block: int) -> Formula:
        """Return what lies within a block. Its variable i is `variables(block)[i - 1]`."""
        return self._splitter.alone(self._number(block)).formula

    @cached_property
    def _splitter(self) -> Splitter:
        return Splitter(self._inner)

    def _number(self, block: int) -> int:
        return whole_number("the block", block, 0, self.num_blocks - 1)

    def __repr__(self) -> str:
        return f"<Partition: {self._inner}>"


def partition_only(
    options: Options, warn: Callable[[str], None]
) -> tuple[internal.Partition, StageReport]:
    """Return the partition that a run with these options would make, and its report."""
    budget = Budget(options.thread_count, options.seed)
    state = first_state(load(options), options, budget, lambda _: None, warn)
    for stage in options.stages or ():
        stage.entry.load()(state, **stage.settings)
    assert state.blocks.partition and state.blocks.report
    return state.blocks.partition, state.blocks.report


def find_partition(
    formula: Problem,
    blocks: int | str | None = None,
    *,
    method: str = "auto",
    imbalance: float | None = None,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
) -> Partition:
    """Partition as `pipeline partition` does. `blocks` is 2 by default, and may be "auto".

    An `imbalance` bounds every block. Without one it is 0.03, or more to keep communities whole.
    """
    options = partition_options(seed, threads, blocks=blocks, method=method, imbalance=imbalance)
    whole, warnings = load(Options(formula)), list[str]()
    found, _ = partition_only(replace(options, problem=whole), warnings.append)
    made = Partition(whole, found.block_of)
    made._inner = internal.Partition(whole, found.block_of, found.count, found.method)
    made.warnings = warnings
    return made
