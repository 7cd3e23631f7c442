"""Bucket and mini-bucket elimination (Dechter 1999; Dechter and Rish 2003), in integers.

A table has a cost for each assignment to its scope, with the scope's first variable as the lowest
bit. The variable to eliminate is always the highest, so the minimum over it is one of two halves.
Entries saturate at `DEAREST`. That only ever lowers them, so the result stays a lower bound.
"""

from typing import NamedTuple

import numpy as np

from combine.subsolvers.bound.plan import MOST_WIDTH, NONE, Plan, plan_for, scope_size
from combine.subsolvers.bound.relaxation import DEAREST, CardinalityRows
from formula.formula import HARD
from formula.values import UNSET, Values
from sls_runtime.arrays import Ints, Scalars, integers, scalars, take_rows
from sls_runtime.jit.decorators import inlined, kernel, long_loops
from sls_runtime.jit.integers import as_int64
from sls_runtime.jit.intrinsics import trailing_zeros
from sls_runtime.memory import has_memory

_RUN_BITS = 6  # a loop over fewer than 2^6 entries does not repay its vectors
_TOP = np.int32(DEAREST)
_MOST_BYTES = 2**29  # for the tables of one block
_WORK_PER_ENTRY = 0.0015
_ENTRIES_PER_VARIABLE = 4000  # as long as setting up its tables takes
_PLANNING_WORK, _PLANNING_WORK_PER_LITERAL = 3000, 4

_PROGRESS = integers("done", "entries")


class ReducedBlock(NamedTuple):
    """What the prices leave of the cost, on some variables. It is all that a solver needs."""

    rows: CardinalityRows  # those within the block that are short enough for the width
    prices: Ints  # int64, by row
    reduced_costs: Ints  # int64, by variable
    segment_starts: Ints  # a *segment* is the block's run of variables from one component


class BlockResult(NamedTuple):
    bounds: Ints  # int64, by segment
    is_exact: Ints  # by segment: no bucket was split, so a greater width would add nothing
    values: Values  # optimal for the exact segments, if there was the memory; otherwise UNSET
    can_gain: bool  # a greater width would split fewer buckets, or take in more rows
    width: int
    work: float


class _Tables(NamedTuple):
    arena: Ints  # int32: the tables that wait to be used
    scratch: Ints  # int32: the mini-buckets of one variable, end to end
    widened: Ints  # int32: one input, with all the low bits of its mini-bucket
    row: Ints  # int32: one row as a table
    lookup: Ints  # int32, by the low bits of a mini-bucket: those of an input
    jumps: Ints  # int64, by the bit that a counter has just set: how an input's place changes
    bit_of: Ints  # int8, by variable: its bit in the mini-bucket
    minima: Ints  # int64, two for each mini-bucket of one variable
    gains: Ints  # int64, by variable: what its elimination has added to the bound
    choices: Ints  # int8: by variable and by its table's entry, its better value
    choice_starts: Ints  # int64, by variable, or NONE
    progress: Scalars


@long_loops
def _add_run(target: Ints, at: int, source: Ints, start: int, length: int, is_first: bool) -> None:
    if is_first:
        for place in range(length):
            target[at + place] = source[start + place]
    else:
        for place in range(length):
            target[at + place] = min(np.int32(target[at + place] + source[start + place]), _TOP)


@long_loops
def _least(table: Ints, at: int, length: int) -> int:
    least = _TOP
    for place in range(length):
        least = min(least, table[at + place])
    return as_int64(least)


@long_loops
def _minimise(tables: _Tables, at: int, half: int, if_false: int, if_true: int, to: int) -> None:
    for place in range(half):
        low = np.int32(tables.scratch[at + place] + if_false)
        high = np.int32(tables.scratch[at + half + place] + if_true)
        tables.arena[to + place] = min(min(low, high), _TOP)


@long_loops
def _note_choices(tables: _Tables, half: int, difference: int, to: int) -> None:
    for place in range(half):
        is_true = np.int32(tables.scratch[half + place] + difference) < tables.scratch[place]
        tables.choices[to + place] = is_true


@inlined
def _add_input(
    tables: _Tables, at: int, bits: int, source: Ints, start: int, mask: int, is_first: bool
) -> None:
    """Add a table to a mini-bucket. `mask` has the mini-bucket's bits that the table has."""
    low_bits, lookup = min(bits, _RUN_BITS), tables.lookup
    run = 1 << low_bits
    if ~mask & run - 1:
        # Vectors need the low bits of both alike. Most inputs are small, so widening one costs
        # far less than looking up each entry of the mini-bucket would.
        stride = 1
        for bit in range(low_bits):
            step = stride * (mask >> bit & 1)
            for place in range(1 << bit):
                lookup[(1 << bit) + place] = lookup[place] + step
            stride += step
        runs = 1
        for bit in range(low_bits, bits):
            runs <<= mask >> bit & 1
        for high in range(runs):
            for place in range(run):
                tables.widened[high * run + place] = source[start + high * stride + lookup[place]]
        source, start, mask = tables.widened, 0, mask | run - 1
    run_bits = trailing_zeros(~mask)
    run, stride, passed = 1 << run_bits, 1 << run_bits, 0
    for bit in range(bits - run_bits):
        step = stride * (mask >> run_bits + bit & 1)
        tables.jumps[bit] = step - passed
        stride, passed = stride + step, passed + step
    for high in range(1 << bits - run_bits):
        _add_run(tables.scratch, at + high * run, source, start, run, is_first)
        start += tables.jumps[trailing_zeros(high + 1)]


@inlined
def _tabulate_row(block: ReducedBlock, tables: _Tables, row: int, mask: int) -> None:
    """Write its slack: its price for each true literal too many, or what it costs to miss."""
    rows, negated, table = block.rows, 0, tables.row
    table[0] = 0
    for place in range(rows.starts[row], rows.starts[row + 1]):
        negated |= (rows.literals[place] & 1) << tables.bit_of[rows.literals[place] >> 1]
        table[0] += rows.literals[place] & 1
    size = 1
    while mask:  # the entries first count the true literals
        change = -1 if negated >> trailing_zeros(mask) & 1 else 1
        for place in range(size):
            table[size + place] = table[place] + change
        size, mask = 2 * size, mask & mask - 1
    price, needs = block.prices[row], rows.needs[row]
    missed = DEAREST if rows.weights[row] == HARD else rows.weights[row] - price
    for place in range(size):
        table[place] = (
            missed if table[place] < needs else min(price * (table[place] - needs), DEAREST)
        )


@inlined
def _fill(
    block: ReducedBlock, plan: Plan, tables: _Tables, variable: int, table: int, at: int
) -> None:
    """Add up the inputs of the mini-bucket that gives this table."""
    bits, first = scope_size(plan, table) + 1, plan.scope_starts[table]
    for bit in range(bits - 1):
        tables.bit_of[plan.scopes[first + bit]] = bit
    tables.bit_of[variable] = bits - 1
    factor, is_first = as_int64(plan.inputs[table]), True
    while factor != NONE:
        mask = 0
        for place in range(plan.scope_starts[factor], plan.scope_starts[factor + 1]):
            mask |= 1 << tables.bit_of[plan.scopes[place]]
        source, start = tables.arena, plan.offsets[factor]
        if factor < len(block.prices):
            _tabulate_row(block, tables, factor, mask)
            source, start = tables.row, 0
        _add_input(tables, at, bits, source, start, mask, is_first)
        tables.progress[0].entries += 1 << bits
        factor, is_first = as_int64(plan.siblings[factor]), False


@inlined
def _eliminate(block: ReducedBlock, plan: Plan, tables: _Tables, variable: int) -> None:
    first, count = plan.first_tables[variable], plan.table_counts[variable]
    reduced_cost, minima, at = block.reduced_costs[variable], tables.minima, 0
    if_false, if_true = max(-reduced_cost, 0), max(reduced_cost, 0)
    for part in range(count):
        half = 1 << scope_size(plan, first + part)
        _fill(block, plan, tables, variable, first + part, at)
        minima[2 * part] = _least(tables.scratch, at, half)
        minima[2 * part + 1] = _least(tables.scratch, at + half, half)
        if_false, if_true = if_false + minima[2 * part], if_true + minima[2 * part + 1]
        at += 2 * half
    tables.progress[0].entries += 2 * at + _ENTRIES_PER_VARIABLE
    gain = tables.gains[variable] = min(if_false, if_true)
    at = 0
    # Moment matching (Ihler and others 2012): each mini-bucket gets an equal share of what either
    # value costs at least, so that they all lean the same way.
    for part in range(count):
        half = 1 << scope_size(plan, first + part)
        to_false = min((if_false - gain + part) // count, DEAREST) - minima[2 * part]
        to_true = min((if_true - gain + part) // count, DEAREST) - minima[2 * part + 1]
        _minimise(tables, at, half, to_false, to_true, plan.offsets[first + part])
        if tables.choice_starts[variable] != NONE:
            difference = min(max(reduced_cost, -DEAREST), DEAREST)
            _note_choices(tables, half, difference, tables.choice_starts[variable])
        at += 2 * half


@kernel
def _advance(block: ReducedBlock, plan: Plan, tables: _Tables, entries: int) -> None:
    progress = tables.progress[0]
    while progress.done < len(plan.order) and progress.entries < entries:
        _eliminate(block, plan, tables, as_int64(plan.order[progress.done]))
        progress.done += 1


@kernel
def _decode(block: ReducedBlock, plan: Plan, tables: _Tables, values: Values) -> None:
    """Give each variable its better value, in the opposite of the order of elimination."""
    for rank in range(len(plan.order) - 1, -1, -1):
        variable = plan.order[rank]
        if tables.choice_starts[variable] == NONE:
            continue
        if not plan.table_counts[variable]:
            values[variable] = block.reduced_costs[variable] < 0
            continue
        table, entry = as_int64(plan.first_tables[variable]), 0
        for bit in range(scope_size(plan, table)):
            entry |= as_int64(values[plan.scopes[plan.scope_starts[table] + bit]]) << bit
        values[variable] = tables.choices[tables.choice_starts[variable] + entry]


def _within(block: ReducedBlock, width: int) -> ReducedBlock:
    """Leave out the rows that are too long. Their slack is never negative."""
    rows = block.rows
    kept = np.flatnonzero(np.diff(rows.starts) <= width + 1)
    if len(kept) == len(rows.needs):
        return block
    short = CardinalityRows(
        *take_rows(rows.literals, rows.starts, kept), rows.needs[kept], rows.weights[kept]
    )
    return block._replace(rows=short, prices=block.prices[kept])


def _fits(size: int, threads: int) -> bool:
    return size <= _MOST_BYTES and has_memory(2 * threads * size)


class Elimination:
    """One block at one width, or at less if its tables would not fit in the memory."""

    def __init__(self, whole: ReducedBlock, width: int, threads: int = 1) -> None:
        """So many threads share the memory."""
        size, firsts = len(whole.reduced_costs), whole.segment_starts[:-1]
        while True:
            block = _within(whole, width)
            plan = plan_for(size, block.rows.literals, block.rows.starts, width)
            counts = plan.counts[0]
            needed = 4 * int(counts["arena"] + 3 * counts["scratch"])
            if _fits(needed, threads) or width == 1:
                break
            width -= 1
        self._block, self._plan, self._width = block, plan, width
        is_inexact = plan.table_counts > 1
        lengths = np.diff(whole.rows.starts)
        is_long = lengths > width + 1
        self._can_gain = bool(is_inexact.any() or (lengths[is_long] <= MOST_WIDTH + 1).any())
        is_inexact[whole.rows.literals[whole.rows.starts[:-1][is_long]] >> 1] = True
        self._is_exact = ~np.logical_or.reduceat(is_inexact, firsts)
        is_decoded = np.repeat(self._is_exact, np.diff(whole.segment_starts))
        scopes = np.diff(plan.scope_starts[: counts["factors"] + 1], append=0)[plan.first_tables]
        sizes = (is_decoded & (plan.table_counts > 0)) << np.maximum(scopes, 0).astype(np.int64)
        is_decoded &= _fits(int(sizes.sum()), threads)
        largest = int(min(counts["scratch"], 2 << width))
        self._tables = _Tables(
            arena=np.empty(counts["arena"], np.int32),
            scratch=np.empty(counts["scratch"], np.int32),
            widened=np.empty(largest, np.int32),
            row=np.empty(largest, np.int32),
            lookup=np.zeros(1 << _RUN_BITS, np.int32),
            jumps=np.zeros(MOST_WIDTH + 2, np.int64),
            bit_of=np.empty(size, np.int8),
            minima=np.empty(2 * int(plan.table_counts.max()), np.int64),
            gains=np.empty(size, np.int64),
            choices=np.empty(sizes[is_decoded].sum(), np.int8),
            choice_starts=np.where(is_decoded, np.cumsum(sizes) - sizes, NONE),
            progress=scalars(_PROGRESS),
        )

    @property
    def work(self) -> float:
        """So far."""
        planning = _PLANNING_WORK + _PLANNING_WORK_PER_LITERAL * len(self._block.rows.literals)
        return planning + _WORK_PER_ENTRY * float(self._tables.progress[0]["entries"])

    def advance(self, work: float) -> BlockResult | None:
        """Go on for about so much work, and return the result once there is one."""
        block, plan, tables = self._block, self._plan, self._tables
        entries = int(tables.progress[0]["entries"]) + work / _WORK_PER_ENTRY + 1
        _advance(block, plan, tables, int(min(entries, 2**62)))
        if tables.progress[0]["done"] < len(plan.order):
            return None
        values = np.full(len(plan.order), UNSET, np.int8)
        _decode(block, plan, tables, values)
        bounds = np.add.reduceat(tables.gains, block.segment_starts[:-1])
        return BlockResult(bounds, self._is_exact, values, self._can_gain, self._width, self.work)


def solved(block: ReducedBlock, width: int) -> BlockResult:
    """Do it all in one call, as a worker of a cluster does."""
    result = Elimination(block, width).advance(np.inf)
    assert result
    return result
