"""From a layout to diagrams: whole ones, and restricted ones that hold all their block's rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from combine.subsolvers.diagrams.building import (
    Diagram,
    Diagrams,
    diagram_in,
    intersected,
    joined,
    unrestricted,
)
from combine.subsolvers.diagrams.layout import Layout
from combine.subsolvers.diagrams.paths import Cores, detours_of, room_for_cores, take_cores
from combine.subsolvers.diagrams.prices import Priced, priced_rows
from combine.subsolvers.diagrams.strands import Batch, Steps
from sls_runtime.arrays import Floats, Ints, reduce_rows

_WORK_PER_ARC = 0.15  # of a draft
_WORK_PER_CALL = 800  # for what Python does around a kernel
_MOST_ARCS = 2_000_000  # of one block, so that adding a row takes well under a second
_MOST_FITTED_ROWS = 64  # of one block
_PRUNINGS = 10  # to make room for one row
_KEPT_SHARE = 0.6  # of the arcs, at each of those


class Compiled(NamedTuple):
    diagrams: Diagrams
    priced: Priced  # the cut, and the rows that did not fit

    @property
    def has_paths(self) -> bool:
        """Whether each diagram has one. A core that has no layers left has the empty one."""
        diagrams = self.diagrams
        return bool(((diagrams.sizes > 0) | (diagrams.tops == diagrams.bottoms)).all())


def _choices(layout: Layout, block: int) -> range:
    return range(*layout.choice_starts[block : block + 2].tolist())


def _for_each_block(
    layout: Layout, make: Callable[[int], tuple[Diagram, Ints, float]]
) -> Steps[Compiled]:
    """`make` returns a block's diagram, the rows that it lacks, and its work."""
    results: dict[int, tuple[Diagram, Ints, float]] = {}

    def call(block: int) -> float:
        results[block] = make(block)
        return results[block][2]

    yield Batch(call, layout.num_blocks)
    each, left_out, _ = zip(*(results[block] for block in range(layout.num_blocks)), strict=True)
    numbers = np.sort(np.concatenate([np.arange(layout.row_starts[0]), *left_out]))
    return Compiled(joined(each, layout.choice_starts), priced_rows(layout.rows, numbers))


def compiled(
    layout: Layout, arcs_per_choice: float, worth: Floats, must_stop: Callable[[], bool]
) -> Steps[Compiled]:
    """Add each block's short rows from the top down, and then its long ones by their `worth`."""
    rows = layout.rows
    layers = layout.layer_of[rows.variables].astype(np.int64)
    tops = reduce_rows(np.minimum, layers, rows.starts, empty=0)
    spans = np.stack([tops, reduce_rows(np.maximum, layers, rows.starts, empty=0) + 1])

    def make(block: int) -> tuple[Diagram, Ints, float]:
        choices, own = _choices(layout, block), np.arange(*layout.row_starts[block : block + 2])
        free = unrestricted(layout.layer_of[choices.start + 1 : choices.stop], choices.start)
        lengths = spans[1, own] - tops[own]
        is_long = 2 * lengths > len(free.layers)
        own = own[np.lexsort((tops[own], lengths, -worth[own] * is_long, is_long))]
        limit = int(min(arcs_per_choice * len(choices), _MOST_ARCS))
        made = intersected(free, choices, rows, own, spans.take(own, axis=1), limit, must_stop)
        return made.diagram, own[~made.is_added], _WORK_PER_CALL + _WORK_PER_ARC * made.work

    return (yield from _for_each_block(layout, make))


def _pruned(diagram: Diagram, choices: range, costs: Floats, size: int) -> Diagram:
    """Keep about so many arcs: those on the cheapest paths."""
    if len(diagram.arcs) <= size:
        return diagram
    alone = joined([diagram], np.array([choices.start, choices.stop], np.int32))
    # The cheapest path stays in any case, and in a narrow diagram it is a large part of the arcs.
    depth, arcs = len(diagram.layers), len(diagram.arcs)
    place = depth + (arcs - depth) * size // arcs
    margin = float(np.partition(detours_of(alone, costs), place - 1)[place - 1])
    cores = room_for_cores(alone)._replace(costs=costs)
    take_cores(alone, range(1), margin, np.inf, cores)
    return diagram_in(cores.diagrams, 0)


def fitted(
    layout: Layout,
    priced: Priced,
    prices: Floats,
    cores: Cores,
    arcs_per_choice: float,
    adds_rows: bool,
) -> Steps[Compiled]:
    """Add to each core the rows that its diagram lacks, the dearest first, and prune it to fit.

    Without `adds_rows`, it is only pruned. Such a diagram may have lost every optimum, so it proves
    nothing. This changes `cores.costs`.
    """
    rows, costs, worth = layout.rows, cores.costs, np.abs(prices) * priced.largest
    starts = np.searchsorted(priced.numbers, layout.row_starts)

    def make(block: int) -> tuple[Diagram, Ints, float]:
        choices, own = _choices(layout, block), np.arange(*starts[block : block + 2])
        own, size = own[np.argsort(-worth[own], kind="stable")], int(arcs_per_choice * len(choices))
        diagram, is_added, work = diagram_in(cores.diagrams, block), np.zeros(len(own), bool), 0.0
        for place, number in enumerate(own[: _MOST_FITTED_ROWS if adds_rows else 0]):
            row, trial = priced.numbers[number], _pruned(diagram, choices, costs, size)
            for _ in range(_PRUNINGS):
                if not len(trial.layers):
                    break
                span = np.array([[0], [len(trial.layers)]])
                made = intersected(trial, choices, rows, np.array([row]), span, 2 * size, bool)
                work += 2 * _WORK_PER_CALL + _WORK_PER_ARC * (made.work + len(trial.arcs))
                if made.is_added[0]:
                    is_added[place] = len(made.diagram.arcs) > 0
                    break
                trial = _pruned(trial, choices, costs, int(_KEPT_SHARE * len(trial.arcs)))
            if is_added[place]:  # The row needs its price no more.
                diagram, entries = made.diagram, slice(*rows.starts[row : row + 2])
                costs[rows.variables[entries]] += prices[number] * rows.coefficients[entries]
        return (
            _pruned(diagram, choices, costs, size),
            priced.numbers[own[~is_added]],
            work + _WORK_PER_CALL,
        )

    return (yield from _for_each_block(layout, make))
