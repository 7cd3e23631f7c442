"""The rows, renumbered so that each block is a run of *choices*, layer after layer.

A block's first choice is "none", which all its layers have. The others are variables.
"""

from typing import NamedTuple

import numpy as np

from combine.subsolvers.diagrams.cuts import CUT, Cut, is_soft
from combine.subsolvers.diagrams.layers import layers_of, ordered
from formula.linear.rows import Rows, owners, reach, some_rows
from formula.simplify.components import bundled, numbered
from formula.values import Values
from formula.weights import HARD
from sls_runtime.arrays import Flags, Ints, reduce_rows, starts_of

_MOST_BLOCKS = (
    2000  # Beyond about so many, small ones are bundled, since each takes time in Python.
)
NO_VARIABLE = -1


class Layout(NamedTuple):
    """A soft row within a block has become hard, with slack variables that pay for its misses."""

    rows: Rows  # whose variables are choices. The cut comes first, then block after block.
    row_starts: Ints  # by block, into `rows`
    choice_starts: Ints  # int32, by block
    layer_of: Ints  # int32, by choice: the number of its layer in its block
    variables: Ints  # int32, by choice: the formula's variable, or NO_VARIABLE
    resting: Values  # by variable of the formula: the cheaper value of one that is in no row

    @property
    def num_blocks(self) -> int:
        return len(self.choice_starts) - 1

    def values_of(self, is_chosen: Flags) -> Values:
        values = self.resting.copy()
        values[self.variables[is_chosen & (self.variables != NO_VARIABLE)]] = 1
        return values

    def choices_of(self, values: Values) -> Flags:
        """Slack variables are left unchosen."""
        return np.append(values, 0)[self.variables].astype(bool)


def _with_slacks(rows: Rows, is_inside: Flags) -> tuple[Rows, Ints, Ints]:
    """Return the new rows, the old row of each, and the new row of each slack variable.

    Each side of a soft row becomes a row. Its slacks count in powers of two, or there is only one.
    """
    is_split = is_inside & is_soft(rows)
    sources = np.repeat(np.arange(rows.num_rows), 1 + (is_split & (rows.under * rows.over != 0)))
    rows, is_split = some_rows(rows, sources), is_split[sources]
    is_upper = (np.diff(sources, prepend=-1) == 0) | (rows.under == 0)
    least, most = reach(rows)
    weights = np.maximum(np.where(is_upper, rows.over, rows.under), 0) * is_split
    misses = np.where(is_upper, most - rows.highs, rows.lows - least)
    counts = np.where(rows.is_per_unit, np.frexp(misses)[1], 1) * (weights > 0)
    own = np.repeat(np.arange(rows.num_rows), counts)
    units = np.int64(1) << np.arange(len(own)) - starts_of(counts)[own]
    sizes = np.where(rows.is_per_unit[own], units, misses[own])
    ends, added = rows.starts[1:][own], rows.num_variables + np.arange(len(own))
    relaxed = rows._replace(
        variables=np.insert(rows.variables, ends, added),
        coefficients=np.insert(rows.coefficients, ends, np.where(is_upper[own], -sizes, sizes)),
        starts=starts_of(np.diff(rows.starts) + counts),
        under=np.where(is_split, HARD * ~is_upper, rows.under),
        over=np.where(is_split, HARD * is_upper, rows.over),
        is_per_unit=rows.is_per_unit & ~is_split,
        costs=np.append(rows.costs, weights[own] * units),
        num_variables=rows.num_variables + len(own),
    )
    least, most = reach(relaxed)
    lows = np.where(relaxed.under == 0, least, rows.lows)
    return (
        relaxed._replace(lows=lows, highs=np.where(relaxed.over == 0, most, rows.highs)),
        sources,
        own,
    )


def _places(inner: Rows, block_of: Ints) -> Ints:
    """Return for each variable the place of its layer among all. `inner` is sorted by block."""
    layer_of = layers_of(inner)
    count = int(layer_of.max()) + 1
    blocks, heaviest = np.zeros(count, np.int64), np.zeros(count, np.int64)
    blocks[layer_of] = block_of
    # Where no short row says otherwise, large coefficients come first, which keeps a sum narrow.
    np.maximum.at(heaviest, layer_of[inner.variables], np.abs(inner.coefficients))
    layer_of = np.argsort(np.lexsort((-heaviest, blocks)))[layer_of]
    layer_starts = starts_of(np.bincount(blocks))
    pairs = np.sort(owners(inner).astype(np.int64) * count + layer_of[inner.variables])
    rows, layers = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count)
    starts = starts_of(np.bincount(rows, minlength=inner.num_rows))
    row_starts = np.searchsorted(
        block_of[inner.variables[inner.starts[:-1]]], np.arange(len(layer_starts))
    )
    places = np.arange(count)
    for block in np.flatnonzero(np.diff(row_starts) > 1):
        top, bottom = layer_starts[block : block + 2]
        own = starts[row_starts[block] : row_starts[block + 1] + 1]
        order = ordered(
            (layers[own[0] : own[-1]] - top).astype(np.int32), own - own[0], bottom - top
        )
        places[top + order] = np.arange(top, bottom)
    return places[layer_of]


def _bundles(block_of: Ints, is_used: Flags) -> Ints:
    """Number the blocks that have a variable in some row from 0. The others get the next number."""
    sizes = np.bincount(block_of, is_used).astype(np.int64)
    size = int(sizes.sum()) // _MOST_BLOCKS + 1
    is_small = (sizes < size) & (np.count_nonzero(sizes) > _MOST_BLOCKS)
    return numbered(
        np.where(sizes > 0, bundled(sizes, is_small, size), 2 * len(sizes) + _MOST_BLOCKS)
    )


def layout_of(given: Rows, cut: Cut) -> Layout:
    is_used = np.bincount(given.variables, minlength=given.num_variables) > 0
    bundles = _bundles(cut.block_of, is_used)
    block_of = bundles[cut.block_of]
    block_of_row = np.where(cut.block_of_row == CUT, CUT, bundles[cut.block_of_row])
    by_block = np.argsort(block_of_row, kind="stable")
    rows, block_of_row = some_rows(given, by_block), block_of_row[by_block]
    places = _places(some_rows(rows, np.flatnonzero(block_of_row != CUT)), block_of)
    last_places = reduce_rows(np.maximum, places[rows.variables], rows.starts, empty=0)
    rows, sources, slack_rows = _with_slacks(rows, block_of_row != CUT)
    block_of_row, count = block_of_row[sources], int(block_of[is_used].max()) + 1
    # Each slack is a layer of its own, just after the last one of its row.
    used, slacks = np.flatnonzero(is_used), np.arange(given.num_variables, rows.num_variables)
    members = np.concatenate([np.full(count, NO_VARIABLE), used, slacks])
    blocks = np.concatenate([np.arange(count), block_of[used], block_of_row[slack_rows]])
    places = np.concatenate([np.full(count, -1), places[used], last_places[sources[slack_rows]]])
    ranks = np.where(members >= given.num_variables, rows.num_variables - members, 0)
    order = np.lexsort((ranks, places, blocks))
    members, blocks = members[order], blocks[order]
    choice_starts = starts_of(np.bincount(blocks))
    layers = np.cumsum((np.diff(places[order], prepend=-1) != 0) | (ranks[order] > 0))
    choice_of = np.zeros(rows.num_variables + 1, np.int32)
    choice_of[members] = np.arange(len(members))
    resting = (given.costs < 0) & ~is_used
    return Layout(
        rows._replace(
            variables=choice_of[rows.variables],
            costs=np.append(rows.costs, 0)[members],
            constant=given.constant + int(given.costs[resting].sum()),
            num_variables=len(members),
        ),
        row_starts=np.searchsorted(block_of_row, np.arange(count + 1)),
        choice_starts=choice_starts,
        layer_of=(layers - layers[choice_starts[blocks]] - 1).astype(np.int32),
        variables=np.where(members < given.num_variables, members, NO_VARIABLE).astype(np.int32),
        resting=resting.astype(np.int8),
    )
