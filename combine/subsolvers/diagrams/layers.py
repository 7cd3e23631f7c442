"""Grouping variables into layers, of which at most one is true, and ordering each block's layers.

A diagram is narrow if few rows are open at any layer, so layers that share rows should be near.
"""

from typing import NamedTuple

import numpy as np

from combine.subsolvers.diagrams.cuts import cohesion
from formula.linear.rows import Rows, some_rows
from formula.simplify.components import numbered
from formula.weights import HARD
from sls_runtime.arrays import Floats, Ints, reduce_rows, starts_of
from sls_runtime.jit.decorators import inlined, kernel, long_loops

_LONGEST_TIE = 24  # layers of a row. A longer one is open nearly everywhere in any order.
_MOST_LAYERS = 2048  # of a block that is ordered, since that takes a square table
_REACH = 64  # places that a layer may move at once
_SWEEPS = 12
_STARTS = 3
_LEAST_GAIN = 1e-3


@kernel
def _claim(groups: Rows, leaders: Ints) -> None:
    """Make a layer of each row whose variables are all free, and then of what is left of others."""
    for takes_parts in range(2):
        for row in range(groups.num_rows):
            first, last, free = groups.starts[row], groups.starts[row + 1], 0
            for place in range(first, last):
                free += leaders[groups.variables[place]] < 0
            if free == last - first or (takes_parts and free > 1):
                leader = -1
                for place in range(first, last):
                    if leaders[groups.variables[place]] < 0:
                        leader = groups.variables[place] if leader < 0 else leader
                        leaders[groups.variables[place]] = leader


def layers_of(rows: Rows) -> Ints:
    """Return a layer for each variable. Those that share the most other rows are grouped first."""
    smallest = reduce_rows(np.minimum, rows.coefficients, rows.starts, empty=0)
    chosen = np.flatnonzero((rows.over == HARD) & (smallest > 0) & (2 * smallest > rows.highs))
    order = np.lexsort((-np.diff(rows.starts)[chosen], -cohesion(rows, chosen)))
    leaders = np.full(rows.num_variables, -1, np.int32)
    _claim(some_rows(rows, chosen[order]), leaders)
    return numbered(np.where(leaders < 0, np.arange(rows.num_variables), leaders))


class _Ties(NamedTuple):
    """The short rows of one block, as sets of its layers."""

    layers: Ints  # int32, row after row
    starts: Ints  # int32, by row, into `layers`


@kernel
def _tabulate(ties: _Ties, pulls: Floats) -> None:
    """Each row pulls every two of its layers together, and a long one more weakly."""
    for row in range(len(ties.starts) - 1):
        first, last = ties.starts[row], ties.starts[row + 1]
        pull = 1 / ((last - first) * (last - first - 1))
        for one in range(first, last):
            for other in range(first, last):
                pulls[ties.layers[one], ties.layers[other]] += pull * (one != other)


@long_loops
def _grow(pulls: Floats, start: int, order: Ints, gains: Floats) -> None:
    """From the start, always add the layer that is held most by those that are placed.

    `gains` begins as a small penalty on each layer's whole pull, so a new chain begins at its end.
    """
    for place in range(len(order)):
        order[place], gains[start] = start, -np.inf
        best = start
        for layer in range(len(order)):
            gains[layer] += pulls[start, layer]
            if gains[layer] > gains[best]:
                best = layer
        start = best


@inlined
def _lean(pulls: Floats, order: Ints, leans: Floats) -> float:
    """Find how much more each layer is pulled down than up, and return the stretch of all pulls."""
    stretch = 0.0
    for place in range(len(order)):
        lean = 0.0
        for other in range(len(order)):
            pull = pulls[order[place], order[other]]
            lean += pull if other > place else -pull
        leans[order[place]] = lean
        stretch -= lean * place
    return stretch


@inlined
def _best_move(pulls: Floats, order: Ints, leans: Floats, place: int) -> tuple[float, int]:
    """Return the most that moving one layer gains, and where it then stands."""
    layer, most, target = order[place], _LEAST_GAIN, place
    for way in range(-1, 2, 2):
        gain, lean, other = 0.0, way * leans[layer], place + way
        while 0 <= other < len(order) and abs(other - place) <= _REACH:
            pull = pulls[layer, order[other]]
            gain += lean - way * leans[order[other]] - 2 * pull
            lean -= 2 * pull
            if gain > most:
                most, target = gain, other
            other += way
    return most, target


@inlined
def _best_reversal(
    pulls: Floats, order: Ints, leans: Floats, first: int, outer: Floats
) -> tuple[float, int]:
    """Return the most that reversing a run from `first` gains, and where that run ends."""
    most, target = _LEAST_GAIN, first
    for last in range(first, min(first + _REACH, len(order))):
        outer[last], gain = leans[order[last]], 0.0  # which leaves out the pulls within the run
        for place in range(first, last):
            pull = pulls[order[place], order[last]]
            outer[place] -= pull
            outer[last] += pull
            gain += outer[place] * (first + last - 2 * place)
        gain += outer[last] * (first - last)
        if gain > most:
            most, target = gain, last
    return most, target


@inlined
def _move(pulls: Floats, order: Ints, leans: Floats, place: int, target: int) -> None:
    way = 1 if target > place else -1
    while place != target:
        layer, other = order[place], order[place + way]
        leans[layer] -= 2 * way * pulls[layer, other]
        leans[other] += 2 * way * pulls[layer, other]
        order[place], order[place + way] = other, layer
        place += way


@kernel
def _arrange(pulls: Floats, start: int, order: Ints, leans: Floats, outer: Floats) -> float:
    """Grow an order, improve it by moves and reversals, and return its stretch."""
    _grow(pulls, start, order, leans)
    stretch = _lean(pulls, order, leans)
    for _ in range(_SWEEPS):
        before = stretch
        for place in range(len(order)):
            gain, target = _best_move(pulls, order, leans, place)
            if target != place:
                stretch -= gain
                _move(pulls, order, leans, place, target)
        if stretch < before:  # Reversals cost far more, so they wait until no move gains.
            continue
        for place in range(len(order)):
            gain, target = _best_reversal(pulls, order, leans, place, outer)
            stretch -= gain * (target != place)
            for front in range(place, target):
                _move(pulls, order, leans, target, front)
        if stretch == before:
            break
    return stretch


def ordered(layers: Ints, starts: Ints, count: int) -> Ints:
    """Return an order of a block's layers, given the different layers of each of its rows."""
    lengths = np.diff(starts)
    is_tie = (lengths > 1) & (lengths <= _LONGEST_TIE) & (lengths < count)
    if count > _MOST_LAYERS or not is_tie.any():
        return np.arange(count, dtype=np.int32)
    pulls = np.zeros((count, count))
    _tabulate(_Ties(layers[np.repeat(is_tie, lengths)], starts_of(lengths[is_tie])), pulls)
    penalties, results = -1e-3 * pulls.sum(axis=1), []
    start = int(penalties.argmax())
    for attempt in range(_STARTS):
        order = np.empty(count, np.int32)
        stretch = _arrange(pulls, start, order, penalties.copy(), np.empty(count))
        results.append((stretch, attempt, order))
        start = int(order[-1])
    return min(results)[2]
