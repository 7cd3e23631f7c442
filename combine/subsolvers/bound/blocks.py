"""Cutting a relaxation into blocks. A row between blocks is left out, since its price is paid."""

from typing import NamedTuple

import numpy as np

from combine.subsolvers.bound.elimination import ReducedBlock
from combine.subsolvers.bound.relaxation import DEAREST, CardinalityRows, Pricing, Relaxation
from formula.formula import HARD
from formula.invert import inverted
from formula.simplify.components import numbered
from formula.values import Values
from sls_runtime.arrays import Flags, Ints, take_rows
from sls_runtime.jit.decorators import kernel
from sls_runtime.jit.integers import as_int64

LEFT_OUT = -1  # the block of a variable that needs none, and of a row that is cut


@kernel
def _label_rows(rows: CardinalityRows, block_of: Ints, row_blocks: Ints) -> None:
    for row in range(len(row_blocks)):
        block = block_of[rows.literals[rows.starts[row]] >> 1]
        is_cut = False
        for place in range(rows.starts[row] + 1, rows.starts[row + 1]):
            is_cut |= block_of[rows.literals[place] >> 1] != block
        row_blocks[row] = LEFT_OUT if is_cut else block


def blocks_of_rows(rows: CardinalityRows, block_of: Ints) -> Ints:
    row_blocks = np.empty(len(rows.needs), np.int32)
    _label_rows(rows, block_of, row_blocks)
    return row_blocks


@kernel
def _count_slack(
    rows: CardinalityRows, pricing: Pricing, values: Values, row_blocks: Ints, slack: Ints
) -> None:
    for row in range(len(row_blocks)):
        if row_blocks[row] == LEFT_OUT:
            continue
        surplus, price = -as_int64(rows.needs[row]), pricing.prices[row]
        for place in range(rows.starts[row], rows.starts[row + 1]):
            surplus += values[rows.literals[place] >> 1] != rows.literals[place] & 1
        missed = DEAREST if rows.weights[row] == HARD else rows.weights[row] - price
        slack[row_blocks[row]] += missed if surplus < 0 else price * surplus


def slack_by_label(rows: CardinalityRows, pricing: Pricing, values: Values, labels: Ints) -> Ints:
    """Return what an assignment costs beyond the prices' bound, in each set of variables.

    No elimination within a set can add more than that to the bound.
    """
    slack = np.zeros(int(labels.max(initial=0)) + 2, np.int64)
    _count_slack(rows, pricing, values, blocks_of_rows(rows, labels), slack)
    against = np.maximum(pricing.reduced_costs * (2 * values - 1), 0)
    np.add.at(slack, labels, against)  # those that are left out go to the last place
    return slack[:-1]


def _grouped(labels: Ints, count: int) -> tuple[Ints, Ints]:
    """Return the places of each label, end to end, and where those of each start."""
    places, starts = inverted(labels + 1, np.arange(len(labels) + 1, dtype=np.int32), count + 1)
    return places, starts[1:]


class PlacedBlock(NamedTuple):
    """A block, and where it belongs."""

    block: ReducedBlock
    variables: Ints  # of the relaxation
    components: Ints  # by segment
    is_whole: Flags  # by segment: it is all of its component, so none of its rows is cut


class Decomposition:
    """It never changes, so any thread may use it."""

    def __init__(
        self, relaxation: Relaxation, pricing: Pricing, labels: Ints, is_wanted: Flags
    ) -> None:
        """`labels` has a block for each variable, and `is_wanted` a flag for each component."""
        is_kept = np.repeat(is_wanted, np.diff(relaxation.component_starts))
        block_of = np.full(len(labels), LEFT_OUT, np.int32)
        block_of[is_kept] = numbered(labels[is_kept])
        self._relaxation, self.pricing, self._block_of = relaxation, pricing, block_of
        self.count = int(block_of.max(initial=LEFT_OUT)) + 1
        rows = relaxation.rows
        row_blocks = blocks_of_rows(rows, block_of)
        self.cut = int(is_kept[rows.literals[rows.starts[:-1][row_blocks == LEFT_OUT]] >> 1].sum())
        self._variables, self._variable_starts = _grouped(block_of, self.count)
        self._rows, self._row_starts = _grouped(row_blocks, self.count)
        self.sizes = np.diff(self._variable_starts)
        self._names = np.empty(len(block_of), np.int32)  # within a block
        firsts = self._variable_starts[block_of[self._variables]]
        self._names[self._variables] = np.arange(len(block_of), dtype=np.int32) - firsts

    def placed_block(self, number: int) -> PlacedBlock:
        rows, ends = self._relaxation.rows, self._relaxation.component_starts
        variables = self._variables[slice(*self._variable_starts[number : number + 2])]
        own = self._rows[slice(*self._row_starts[number : number + 2])]
        literals, starts = take_rows(rows.literals, rows.starts, own)
        literals = 2 * self._names[literals >> 1] + (literals & 1)
        components = np.searchsorted(ends, variables, "right") - 1
        firsts = np.flatnonzero(np.diff(components, prepend=-1))
        segment_starts, components = np.append(firsts, len(variables)), components[firsts]
        block = ReducedBlock(
            CardinalityRows(literals, starts, rows.needs[own], rows.weights[own]),
            self.pricing.prices[own],
            self.pricing.reduced_costs[variables],
            segment_starts,
        )
        is_whole = np.diff(segment_starts) == ends[components + 1] - ends[components]
        return PlacedBlock(block, variables, components, is_whole)

    def slack_of(self, values: Values) -> Ints:
        return slack_by_label(self._relaxation.rows, self.pricing, values, self._block_of)
