"""Choosing the rows to cut, so that the others fall into blocks."""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from formula.formula import Formula
from formula.linear.convert import fits_rows, rows_in
from formula.linear.rows import Columns, Rows, added_up, columns_of, some_rows
from formula.simplify.components import components, numbered, root_of
from formula.view import View
from sls_runtime.arrays import Flags, Floats, Ints, reduce_rows
from sls_runtime.jit.decorators import kernel
from sls_runtime.jit.integers import as_int64

CUT = -1  # as the block of a row
_USEFUL_MERIT = 0.2  # An assignment has 0.5, and a third with a budget. Rosters have 0.8.
_AMPLE_MERIT = 0.7  # no other guess is tried after this
_LARGEST_SHARE = 0.6  # of the variables, in one block
_LOOSE = 0.15  # cohesion. Rows of cover have 0 to 0.1, and those of one nurse 0.3 or more.
_MOST_NEIGHBOURS = 48  # rows of one variable that count for cohesion, so that it takes linear time
_MOST_BUDGETS = 8  # rows that are twice as long as all others
_JOINED_SIZE = 1.25  # times the largest block, which pieces may have when they are joined again
_LARGEST_TOTAL = 2.0**46  # of costs or coefficients, which leaves int64 room for fine prices


class Cut(NamedTuple):
    block_of: Ints  # int32, by variable. One that is in no row has a block of its own.
    block_of_row: Ints  # int32, or CUT
    num_blocks: int  # of the blocks that have a row
    merit: float  # from 0 to 1, the share of the formula that is worth solving in blocks

    @property
    def size(self) -> int:
        return int((self.block_of_row == CUT).sum())

    @property
    def is_useful(self) -> bool:
        return self.merit >= _USEFUL_MERIT


_guessed: WeakKeyDictionary[Formula, Cut] = WeakKeyDictionary()


def can_be_priced(rows: Rows) -> bool:
    """Tell whether it has rows, of which none is empty, and no number is too large."""
    if not rows.num_rows or not np.diff(rows.starts).all():
        return False
    sizes = added_up(rows, np.abs(rows.coefficients)).astype(float)
    weights = np.maximum(np.maximum(rows.under, rows.over), 0)
    penalties = weights @ np.where(rows.is_per_unit, sizes, 1.0)
    return bool(max(sizes.sum(), penalties + np.abs(rows.costs).sum(dtype=float)) < _LARGEST_TOTAL)


def is_soft(rows: Rows) -> Flags:
    return (rows.under > 0) | (rows.over > 0)


@kernel
def _count_shared(rows: Rows, columns: Columns, chosen: Ints, seen: Ints, shares: Floats) -> None:
    for number in range(len(chosen)):
        row, visits, repeats = chosen[number], 0, 0
        for place in range(rows.starts[row], rows.starts[row + 1]):
            first = as_int64(columns.starts[rows.variables[place]])
            last = min(
                as_int64(columns.starts[rows.variables[place] + 1]), first + _MOST_NEIGHBOURS
            )
            for entry in range(first, last):
                other = columns.rows[entry]
                visits += other != row
                repeats += other != row and seen[other] == row
                seen[other] = row
        shares[number] = repeats / max(visits, 1)


def cohesion(rows: Rows, chosen: Ints) -> Floats:
    """Return, for each chosen row, how often its variables meet again in the same other rows."""
    shares = np.zeros(len(chosen))
    seen = np.full(rows.num_rows, -1, np.int32)
    _count_shared(rows, columns_of(rows), chosen.astype(np.int32), seen, shares)
    return shares


def blocks_of_rows(rows: Rows, block_of: Ints) -> Ints:
    blocks = block_of[rows.variables]
    lowest = reduce_rows(np.minimum, blocks, rows.starts, empty=CUT)
    return np.where(lowest == reduce_rows(np.maximum, blocks, rows.starts, empty=CUT), lowest, CUT)


@kernel
def _join_pieces(pieces: Ints, starts: Ints, most: int, parents: Ints, sizes: Ints) -> None:
    """Join the pieces of each row in turn, if they have no more than `most` variables in all."""
    for row in range(len(starts) - 1):
        total = 0
        for place in range(starts[row], starts[row + 1]):
            root = root_of(parents, as_int64(pieces[place]))
            total += max(sizes[root], 0)
            sizes[root] = -abs(sizes[root])  # so that it counts once
        joined = root_of(parents, as_int64(pieces[starts[row]]))
        for place in range(starts[row], starts[row + 1]):
            root = root_of(parents, as_int64(pieces[place]))
            sizes[root] = abs(sizes[root])
            if total <= most:
                parents[root], sizes[joined] = joined, total
    for piece in range(len(parents)):
        parents[piece] = root_of(parents, piece)


def _joined_again(rows: Rows, piece_of: Ints) -> Ints:
    """A cut may run through a block by mishap. Join such pieces along the shortest hard rows."""
    crossing = np.flatnonzero((blocks_of_rows(rows, piece_of) == CUT) & ~is_soft(rows))
    between = some_rows(rows, crossing[np.argsort(np.diff(rows.starts)[crossing], kind="stable")])
    sizes = np.bincount(piece_of)
    parents, most = np.arange(len(sizes), dtype=np.int32), int(_JOINED_SIZE * sizes.max())
    _join_pieces(piece_of[between.variables], between.starts, most, parents, sizes)
    return numbered(parents[piece_of])


def cut_along(rows: Rows, block_of: Ints) -> Cut:
    """A block that is one row of ones has no merit, since prices alone do as well."""
    block_of_row, lengths = blocks_of_rows(rows, block_of), np.diff(rows.starts)
    inside, count = np.flatnonzero(block_of_row != CUT), int(block_of.max()) + 1
    is_plain = added_up(rows, np.abs(rows.coefficients)) == lengths
    entries = np.bincount(block_of_row[inside], lengths[inside], count)
    is_rich = np.bincount(block_of_row[inside], 2 - is_plain[inside], count) > 1
    is_used = np.bincount(rows.variables, minlength=rows.num_variables) > 0
    shares = np.bincount(block_of[is_used], minlength=count) / is_used.sum()
    merit = entries[is_rich].sum() / len(rows.variables) * (1 - shares @ shares)
    merit = merit if shares.max() <= _LARGEST_SHARE else 0
    return Cut(block_of, block_of_row, int((entries > 0).sum()), float(merit))


def cut_of(rows: Rows, is_cut: Flags) -> Cut:
    """The blocks are the components of the other rows. A cut row within one block belongs to it."""
    kept = some_rows(rows, np.flatnonzero(~is_cut))
    block_of = components(kept.variables, kept.starts, rows.num_variables)
    # If one piece is most of the formula, there is nothing to be saved.
    if np.bincount(block_of[rows.variables]).max() < 0.9 * len(rows.variables):
        block_of = _joined_again(rows, block_of)
    return cut_along(rows, block_of)


def cut_between(rows: Rows, block_of: Ints) -> Cut:
    """Cut the rows that a partition cuts. Each of its blocks may then fall into several."""
    return cut_of(rows, blocks_of_rows(rows, block_of) == CUT)


def _budgets(rows: Rows) -> list[Flags]:
    """Return the sets of a few rows that are far longer than the rest, the empty one first."""
    lengths = np.diff(rows.starts)
    longest = np.sort(lengths)[::-1][: _MOST_BUDGETS + 1]
    steps = longest[:-1][longest[:-1] >= 2 * longest[1:]]
    return [lengths >= each for each in (longest[0] + 1, *steps[:2])]


def _guesses(rows: Rows) -> Iterator[Flags]:
    """Yield sets of rows that often join blocks. None depends on the order of anything."""
    lengths = np.diff(rows.starts)
    yield is_soft(rows)
    is_of_ones = added_up(rows, (rows.coefficients == 1).astype(np.int64)) == lengths
    yield is_soft(rows) | (is_of_ones & (lengths > 2) & ((rows.lows == 1) | (rows.highs == 1)))
    is_loose = cohesion(rows, np.arange(rows.num_rows)) * lengths < _LOOSE * (lengths - 1)
    yield is_loose & (lengths > 2)
    yield is_loose & is_of_ones


def guessed_cut(view: View) -> Cut:
    """Return the best of some quick guesses. The view's rows must pass `can_be_priced`."""
    if view.formula in _guessed:
        return _guessed[view.formula]
    rows = rows_in(view)
    budgets, tried, cuts = _budgets(rows), set(), []
    for is_cut in (guess | budget for guess in _guesses(rows) for budget in budgets):
        if (key := is_cut.tobytes()) not in tried:
            tried.add(key)
            cuts.append(cut_of(rows, is_cut))
            if cuts[-1].merit >= _AMPLE_MERIT:
                break
    return _guessed.setdefault(view.formula, max(cuts, key=lambda cut: cut.merit))


def has_blocks(view: View) -> bool:
    """Tell, in linear time, whether a guess finds useful blocks in a normalised view."""
    has_rows = view.formula.has_sums and fits_rows(view.formula)
    return has_rows and can_be_priced(rows_in(view)) and guessed_cut(view).is_useful
