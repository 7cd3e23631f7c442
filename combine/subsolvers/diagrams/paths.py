"""Passes over a diagram: for its cheapest path, for its core, and for its choices' probabilities.

A pass numbers a block's nodes from the bottom up, so the bottom node is 0 and the top one is last.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from combine.subsolvers.diagrams.building import ARC, LAYER, Diagrams
from sls_runtime.arrays import Floats, Ints
from sls_runtime.jit.decorators import inlined, kernel, long_loops

FAR = 2**62
_WIDEST = 2**16


@long_loops
def fill(items: Any, first: int, last: int, value: Any) -> None:
    for place in range(first, last):
        items[place] = value


@inlined
def cheapest_ways(diagrams: Diagrams, block: int, costs: Any, onward: Any) -> int:
    """Find the cost of the cheapest way on from each node, and return the top node."""
    onward[0], below, here = 0, 0, 1
    for number in range(diagrams.bottoms[block] - 1, diagrams.tops[block] - 1, -1):
        layer = diagrams.layers[number]
        parents, children = onward[here:], onward[below:]
        fill(parents, 0, layer.width, FAR)
        for place in range(layer.first, layer.last):
            arc = diagrams.arcs[place]
            parents[arc.parent] = min(parents[arc.parent], costs[arc.choice] + children[arc.child])
        below, here = here, here + layer.width
    return below


@kernel
def cheapest_costs(
    diagrams: Diagrams, first: int, last: int, costs: Ints, onward: Ints, results: Ints
) -> None:
    for block in range(first, last):
        results[block] = onward[cheapest_ways(diagrams, block, costs, onward)]


class Cores(NamedTuple):
    """Of each diagram, the arcs on the paths that cost little more than its cheapest.

    A layer with only one choice left is gone. If that is a variable, it has one arc at the bottom.
    """

    diagrams: Diagrams
    weights: Floats  # float32, by arc: exp(-what it loses against the cheapest way on / T)
    choices: Ints  # int32, from each block's `choice_starts`: those that it has left
    choice_ends: Ints  # int32, by block, into `choices`
    costs: Floats  # by choice: what it cost when the core was taken
    cheapest: Floats  # by block: what its cheapest path did


def room_for_cores(diagrams: Diagrams) -> Cores:
    """The system backs only the pages that are used, so small cores take little memory."""
    arcs, choices, count = len(diagrams.arcs), diagrams.choice_starts[-1], len(diagrams.tops)
    empty = diagrams._replace(
        arcs=np.empty(arcs, ARC),
        layers=np.empty(len(diagrams.layers), LAYER),
        bottoms=diagrams.tops.copy(),
        sizes=np.zeros(count, np.int64),
    )
    ends, weights = diagrams.choice_starts[:-1].copy(), np.empty(arcs, np.float32)
    return Cores(
        empty, weights, np.empty(choices, np.int32), ends, np.zeros(choices), np.zeros(count)
    )


class _Scratch(NamedTuple):
    onward: Floats  # by node
    detours: Floats  # two rows, by node of a layer: the least that a path through it loses
    names: Ints  # int32, three rows, by node of a layer: its number in the core, or -1
    marks: Ints  # int32, by choice: whether it is listed
    fixed: Ints  # int32, the variables that every path of the core takes


@inlined
def _take_core(
    source: Diagrams, block: int, heat: tuple[float, float], cores: Cores, scratch: _Scratch
) -> None:
    (margin, temperature), core, costs, onward = heat, cores.diagrams, cores.costs, scratch.onward
    here, none = cheapest_ways(source, block, costs, onward), source.choice_starts[block]
    cores.cheapest[block], cores.choices[none], scratch.marks[none] = onward[here], none, 1
    count, depth, listed, fixed, width = (
        source.arc_starts[block],
        source.tops[block],
        none + 1,
        0,
        1,
    )
    top, bottom = source.tops[block], source.bottoms[block]
    scratch.detours[top & 1, 0], scratch.names[top & 1, 0] = 0.0, 0
    for number in range(top, bottom):
        first, last = source.layers[number].first, source.layers[number].last
        below = here - (source.layers[number + 1].width if number + 1 < bottom else 1)
        detours, detours_below = scratch.detours[number & 1], scratch.detours[~number & 1]
        names, names_below = scratch.names[number & 1], scratch.names[~number & 1]
        fill(detours_below, 0, here - below, math.inf)
        begin, found, differs = count, 0, False
        for place in range(first, last):
            arc = source.arcs[place]
            parent, child, choice = arc.parent, arc.child, arc.choice
            loss = costs[choice] + onward[below + child] - onward[here + parent]
            detour = detours[parent] + loss
            if detour <= margin:
                if detours_below[child] == math.inf:
                    names_below[child] = found
                    found += 1
                detours_below[child] = min(detours_below[child], detour)
                new = core.arcs[count]
                new.parent, new.child, new.choice = names[parent], names_below[child], choice
                cores.weights[count] = (
                    math.exp(np.float32(-loss / temperature)) if loss > 0 else 1.0
                )
                differs |= choice != core.arcs[begin].choice
                if not scratch.marks[choice]:
                    scratch.marks[choice], cores.choices[listed] = 1, choice
                    listed += 1
                count += 1
        if differs:
            layer = core.layers[depth]
            layer.first, layer.last, layer.width = begin, count, width
            depth += 1
        else:  # Each node has one arc, so the arcs above can lead straight to its end.
            scratch.fixed[fixed] = core.arcs[begin].choice
            fixed += core.arcs[begin].choice != none
            for place in range(begin, count):
                scratch.names[2, core.arcs[place].parent] = core.arcs[place].child
            for place in range(core.layers[depth - 1].first if depth > top else begin, begin):
                core.arcs[place].child = scratch.names[2, core.arcs[place].child]
            count = begin
        here, width = below, found
    for number in range(fixed):
        new, layer = core.arcs[count], core.layers[depth]
        new.parent, new.child, new.choice, cores.weights[count] = 0, 0, scratch.fixed[number], 1.0
        layer.first, layer.last, layer.width = count, count + 1, 1
        count, depth = count + 1, depth + 1
    core.bottoms[block], core.sizes[block] = depth, count - source.arc_starts[block]
    cores.choice_ends[block] = listed


@kernel
def _take_cores(
    source: Diagrams,
    first: int,
    last: int,
    margin: float,
    temperature: float,
    cores: Cores,
    scratch: _Scratch,
) -> None:
    for block in range(first, last):
        _take_core(source, block, (margin, temperature), cores, scratch)


def take_cores(
    source: Diagrams, blocks: range, margin: float, temperature: float, cores: Cores
) -> None:
    """Keep the paths within `margin` of the cheapest, by `cores.costs`. It may shrink its own."""
    widest, choices = min(source.most_nodes, _WIDEST), len(cores.costs)
    scratch = _Scratch(
        np.empty(source.most_nodes),
        np.empty((2, widest)),
        np.empty((3, widest), np.int32),
        np.zeros(choices, np.int32),
        np.empty(choices, np.int32),
    )
    _take_cores(source, blocks.start, blocks.stop, margin, temperature, cores, scratch)


@kernel
def _find_detours(
    diagrams: Diagrams, costs: Floats, onward: Floats, lost: Floats, detours: Floats
) -> None:
    here, bottom = cheapest_ways(diagrams, 0, costs, onward), diagrams.bottoms[0]
    lost[here] = 0.0
    for number in range(bottom):
        below = here - (diagrams.layers[number + 1].width if number + 1 < bottom else 1)
        for place in range(diagrams.layers[number].first, diagrams.layers[number].last):
            arc = diagrams.arcs[place]
            parent, child = here + arc.parent, below + arc.child
            detours[place] = lost[parent] + (costs[arc.choice] + onward[child] - onward[parent])
            lost[child] = min(lost[child], detours[place])
        here = below


def detours_of(diagrams: Diagrams, costs: Floats) -> Floats:
    """Return for each arc of the first block what the cheapest path through it loses."""
    detours, nodes = np.empty(diagrams.sizes[0]), diagrams.most_nodes
    _find_detours(diagrams, costs, np.empty(nodes), np.full(nodes, math.inf), detours)
    return detours


class Weighing(NamedTuple):
    """The room for one thread's passes."""

    onward: Floats  # by node: the weight of all ways on, rescaled in each layer
    reached: Floats  # two rows, by node of a layer: the weight of all ways to it, likewise
    scales: Floats  # by layer of a block


def room_for_weighing(diagrams: Diagrams) -> Weighing:
    nodes, depth = diagrams.most_nodes, int((diagrams.bottoms - diagrams.tops).max())
    return Weighing(np.empty(nodes), np.empty((2, min(nodes, _WIDEST))), np.empty(depth))


@inlined
def weigh(cores: Cores, block: int, factors: Floats, chances: Floats, room: Weighing) -> float:
    """Weigh each path by its arcs' weights and its choices' factors. Return the log of their sum.

    Each choice's share of that sum is added to `chances`.
    """
    diagrams, onward = cores.diagrams, room.onward
    top, bottom = diagrams.tops[block], diagrams.bottoms[block]
    onward[0], below, here, scale, product, logarithm = 1.0, 0, 1, 1.0, 1.0, 0.0
    for number in range(bottom - 1, top - 1, -1):
        layer, total = diagrams.layers[number], 0.0
        parents, children = onward[here:], onward[below:]
        fill(parents, 0, layer.width, 0.0)
        for place in range(layer.first, layer.last):
            arc = diagrams.arcs[place]
            weight = cores.weights[place] * scale * factors[arc.choice] * children[arc.child]
            parents[arc.parent] += weight
            total += weight
        room.scales[number - top], scale, product = scale, 1 / total, product * total
        if not 1e-100 < product < 1e100:
            logarithm, product = logarithm + math.log(product), 1.0
        below, here = here, here + layer.width
    room.reached[top & 1, 0], here = scale, below
    for number in range(top, bottom):
        layer, scale = diagrams.layers[number], room.scales[number - top]
        below = here - (diagrams.layers[number + 1].width if number + 1 < bottom else 1)
        parents, children, ways_on = (
            room.reached[number & 1],
            room.reached[~number & 1],
            onward[below:],
        )
        fill(children, 0, here - below, 0.0)
        for place in range(layer.first, layer.last):
            arc = diagrams.arcs[place]
            child, choice = arc.child, arc.choice
            weight = cores.weights[place] * scale * factors[choice] * parents[arc.parent]
            children[child] += weight
            chances[choice] += weight * ways_on[child]
        here = below
    return logarithm + math.log(product)
