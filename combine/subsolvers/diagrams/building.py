"""Decision diagrams, and intersecting one with rows.

A path from the top to the bottom takes one arc in each layer, and so makes one choice there.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from formula.linear.rows import Rows
from sls_runtime.arrays import Flags, Ints, Scalars, integers, scalars, starts_of
from sls_runtime.jit.decorators import inlined, kernel
from sls_runtime.jit.integers import as_int64

# A node is numbered within its layer. A parent's arcs lie together, in the order of their choices.
ARC = np.dtype([("parent", np.uint16), ("child", np.uint16), ("choice", np.int32)])
LAYER = integers("first", "last", "width")  # its range of arcs, and the number of their parents

_WIDEST = 2**16 - 1
_FAR = 2**62
_SURE = -(2**62)  # as a partial sum: the row holds on every way from here
_MIXER = 0x2545F4914F6CDD1D
_TOO_LARGE = -1
_WORK_PER_CALL = 2**22  # arcs
_MOST_MISFITS = 2  # after which no more rows are tried, since each costs as much as the limit


class Diagrams(NamedTuple):
    """The diagrams of some blocks. Each has one node at the top, and one below its last layer."""

    arcs: Scalars  # of ARC
    layers: Scalars  # of LAYER
    tops: Ints  # int64, by block: its first layer
    bottoms: Ints  # int64, by block: the end of its layers
    arc_starts: Ints  # int64, by block: where the room for its arcs begins, and then the end
    sizes: Ints  # int64, by block: the number of its arcs
    choice_starts: Ints  # int32, by block, and then the end
    most_nodes: int  # of any block


class Diagram(NamedTuple):
    """One block's. Its arcs lie end to end."""

    arcs: Scalars
    layers: Scalars


def joined(each: Sequence[Diagram], choice_starts: Ints) -> Diagrams:
    sizes = np.array([len(one.arcs) for one in each], np.int64)
    depths = np.array([len(one.layers) for one in each], np.int64)
    arc_starts, layer_starts = np.append(0, sizes.cumsum()), np.append(0, depths.cumsum())
    # numpy copies records field by field, and plain words at once.
    arcs = np.concatenate([one.arcs.view(np.int64) for one in each]).view(ARC)
    layers = np.concatenate([one.layers.view(np.int64) for one in each]).view(LAYER)
    for end in ("first", "last"):
        layers[end] += np.repeat(arc_starts[:-1], depths)
    most_nodes = int(np.diff(np.append(0, layers["width"].cumsum())[layer_starts]).max()) + 1
    tops, bottoms = layer_starts[:-1], layer_starts[1:].copy()
    return Diagrams(arcs, layers, tops, bottoms, arc_starts, sizes, choice_starts, most_nodes)


def diagram_in(diagrams: Diagrams, block: int) -> Diagram:
    start, layers = (
        diagrams.arc_starts[block],
        diagrams.layers[diagrams.tops[block] : diagrams.bottoms[block]].copy(),
    )
    for end in ("first", "last"):
        layers[end] -= start
    return Diagram(diagrams.arcs[start : start + diagrams.sizes[block]], layers)


def unrestricted(layer_of: Ints, none: int) -> Diagram:
    """Return the diagram that allows everything, for the choices that follow `none`."""
    starts = starts_of(np.bincount(layer_of) + 1)
    arcs, layers = np.zeros(starts[-1], ARC), np.ones(len(starts) - 1, LAYER)
    arcs["choice"], places = none, np.arange(1, len(layer_of) + 1)
    arcs["choice"][places + layer_of] += places
    layers["first"], layers["last"] = starts[:-1], starts[1:]
    return Diagram(arcs, layers)


# Of a node in a row's span: its arcs, and the least and the most that the rest of a path can add.
_OLD_NODE = integers("first", "last", "least", "most")
_NEW_NODE = integers("old", "total")  # the node that it is a copy of, and the row's partial sum
_PROGRESS = integers("used", "size", "untidy", "next", "misfits", "work")


class _Workshop(NamedTuple):
    """A row's span is first copied into a draft, which replaces it only if it fits."""

    arcs: Scalars  # New layers are appended, and the old ones are dropped by tidying.
    layers: Scalars
    draft_arcs: Scalars
    draft_layers: Scalars
    old_nodes: Scalars  # of the whole span, from its bottom up
    new_nodes: Scalars  # two rows, for one layer and the next
    names: Ints  # int32, two rows likewise: what a node of the draft is called in the end, or -1
    ends: Ints  # int64, by name: where its arcs begin, and so where the previous name's end
    table: Ints  # int32, a hash table of nodes
    coefficients: Ints  # int64, by choice from `none`: those of the row at hand
    none: int
    limit: int  # of arcs
    progress: Scalars


@inlined
def _cleared_table(shop: _Workshop, entries: int) -> int:
    """Make room for so many entries, and return the mask of a place in the table."""
    size = 4
    while size < 2 * min(entries, _WIDEST + 1):
        size *= 2
    for slot in range(size):
        shop.table[slot] = -1
    return size - 1


@inlined
def _find_reach(shop: _Workshop, top: int, bottom: int) -> int:
    """Fill in `old_nodes`, and return where those of the top layer begin."""
    nodes, below = shop.old_nodes, 0
    here = shop.layers[bottom].width if bottom < len(shop.layers) else 1
    for node in range(here):
        nodes[node].least = nodes[node].most = 0
    for number in range(bottom - 1, top - 1, -1):
        layer = shop.layers[number]
        for node in range(here, here + layer.width):
            nodes[node].first, nodes[node].last = layer.last, layer.first
            nodes[node].least, nodes[node].most = _FAR, -_FAR
        for place in range(layer.first, layer.last):
            arc = shop.arcs[place]
            parent, child = nodes[here + arc.parent], nodes[below + arc.child]
            term = shop.coefficients[arc.choice - shop.none]
            parent.first, parent.last = min(parent.first, place), place + 1
            parent.least = min(parent.least, child.least + term)
            parent.most = max(parent.most, child.most + term)
        below, here = here, here + layer.width
    return below


@inlined
def _draft(
    shop: _Workshop, span: tuple[int, int], here: int, sides: tuple[int, int], room: int
) -> int:
    """Make a node for each pair of an old node and a partial sum. Return the number of arcs."""
    (top, bottom), (low, high), count = span, sides, 0
    width = shop.layers[top].width
    for node in range(width):
        shop.new_nodes[top & 1, node].old, shop.new_nodes[top & 1, node].total = node, 0
    for number in range(top, bottom):
        parents, children = shop.new_nodes[number & 1], shop.new_nodes[~number & 1]
        is_last, ways, found = number + 1 == bottom, 0, 0
        below = 0 if is_last else here - shop.layers[number + 1].width
        for node in range(width):
            old = shop.old_nodes[here + parents[node].old]
            ways += max(old.last - old.first, 0)
        mask, draft = _cleared_table(shop, ways), shop.draft_layers[number]
        draft.first, draft.width = count, width
        for node in range(width):
            old, so_far = shop.old_nodes[here + parents[node].old], parents[node].total
            if count + old.last - old.first > room:
                return _TOO_LARGE
            for place in range(old.first, old.last):
                arc = shop.arcs[place]
                name, rest, total = as_int64(arc.child), shop.old_nodes[below + arc.child], _SURE
                if so_far != _SURE:
                    total = so_far + shop.coefficients[arc.choice - shop.none]
                    if total + rest.most < low or total + rest.least > high:
                        continue
                    if total + rest.least >= low and total + rest.most <= high:
                        total = _SURE
                if not is_last:  # Below the span, nodes keep their names.
                    slot = ((total + (name << 24) + name) * _MIXER >> 40) & mask
                    while shop.table[slot] >= 0:
                        known = children[shop.table[slot]]
                        if known.old == name and known.total == total:
                            break
                        slot = (slot + 1) & mask
                    if shop.table[slot] < 0:
                        if found == _WIDEST:
                            return _TOO_LARGE
                        children[found].old, children[found].total = name, total
                        shop.table[slot] = found
                        found += 1
                    name = as_int64(shop.table[slot])
                new = shop.draft_arcs[count]
                new.parent, new.child, new.choice = node, name, arc.choice
                count += 1
        draft.last, width, here = count, found, below
    return count


@inlined
def _has_same_arcs(shop: _Workshop, name: int, first: int, last: int) -> bool:
    shift = shop.ends[name] - first
    if shop.ends[name + 1] - shift != last:
        return False
    for place in range(first, last):
        one, other = shop.arcs[place], shop.arcs[place + shift]
        if one.child != other.child or one.choice != other.choice:
            return False
    return True


@inlined
def _adopt(shop: _Workshop, top: int, bottom: int) -> None:
    """Replace the span by the draft, without its dead ends, and with equal nodes merged.

    The nodes at its top keep their names, since the arcs above still lead to them.
    """
    progress = shop.progress[0]
    used = progress.used
    for number in range(bottom - 1, top - 1, -1):
        draft, layer = shop.draft_layers[number], shop.layers[number]
        names, names_below = shop.names[number & 1], shop.names[~number & 1]
        mask, place, found = _cleared_table(shop, draft.width), draft.first, 0
        progress.size -= layer.last - layer.first
        layer.first = shop.ends[0] = used
        for node in range(draft.width):
            first, key = used, 0
            while place < draft.last and shop.draft_arcs[place].parent == node:
                arc = shop.draft_arcs[place]
                child = (
                    as_int64(arc.child)
                    if number + 1 == bottom
                    else as_int64(names_below[arc.child])
                )
                new = shop.arcs[used]
                new.parent, new.child, new.choice = found, child, arc.choice
                key = (key + (child << 24) + arc.choice + 1) * _MIXER if child >= 0 else key
                used += child >= 0
                place += 1
            if number == top:
                found += 1
            elif used == first:
                names[node] = -1
            else:
                slot = key >> 40 & mask
                while shop.table[slot] >= 0 and not _has_same_arcs(
                    shop, shop.table[slot], first, used
                ):
                    slot = (slot + 1) & mask
                if shop.table[slot] < 0:
                    shop.table[slot], shop.ends[found + 1] = found, used
                    found += 1
                names[node], used = shop.table[slot], shop.ends[found]
        layer.last, layer.width = used, found
        progress.size += layer.last - layer.first
    progress.used = used


@inlined
def _intersect(shop: _Workshop, span: tuple[int, int], sides: tuple[int, int]) -> bool:
    """Keep only the paths whose `coefficients` add up to within the sides, if the result fits."""
    (top, bottom), progress = span, shop.progress[0]
    room = shop.limit - progress.size
    for number in range(top, bottom):
        room += shop.layers[number].last - shop.layers[number].first
    count = _draft(shop, span, _find_reach(shop, top, bottom), sides, room)
    progress.work += room if count == _TOO_LARGE else count
    if count == _TOO_LARGE:
        return False
    is_whole = bottom - top == len(shop.layers)
    progress.untidy = 0 if is_whole else progress.untidy + count + 1
    progress.used = 0 if is_whole else progress.used
    _adopt(shop, top, bottom)
    return True


@kernel
def _add_rows(shop: _Workshop, rows: Rows, chosen: Ints, spans: Ints, is_added: Flags) -> bool:
    """Go on for a while, and tell whether more is left.

    A row leaves dead ends and twins beyond its span. Intersecting with no row tidies them away.
    """
    progress, depth = shop.progress[0], len(shop.layers)
    until = progress.work + _WORK_PER_CALL
    while progress.work < until:
        number = progress.next
        is_done = number == len(chosen) or progress.misfits == _MOST_MISFITS
        if is_done and not progress.untidy:
            return False
        is_long = is_done or 2 * (spans[1, number] - spans[0, number]) > depth
        is_due = progress.untidy > (0 if is_long else 4 * progress.size)
        is_due = is_due or progress.used > 2 * shop.limit
        span, sides, first, last = (0, depth), (0, 0), 0, 0
        if not is_due:
            row = chosen[number]
            span, sides = (spans[0, number], spans[1, number]), (rows.lows[row], rows.highs[row])
            first, last = as_int64(rows.starts[row]), as_int64(rows.starts[row + 1])
        for place in range(first, last):
            shop.coefficients[rows.variables[place] - shop.none] = rows.coefficients[place]
        fits = _intersect(shop, span, sides)
        for place in range(first, last):
            shop.coefficients[rows.variables[place] - shop.none] = 0
        if not is_due:
            is_added[number] = fits
            progress.misfits += not fits
            progress.next += 1
    return True


@kernel
def _end_to_end(shop: _Workshop, arcs: Scalars) -> None:
    count = 0
    for number in range(len(shop.layers)):
        layer = shop.layers[number]
        first, layer.first = layer.first, count
        for place in range(first, layer.last):
            arcs[count] = shop.arcs[place]
            count += 1
        layer.last = count


class Intersection(NamedTuple):
    diagram: Diagram  # It has no arcs if it has no path.
    is_added: Flags  # beside the rows that were asked for
    work: int  # in arcs


def intersected(
    diagram: Diagram,
    choices: range,
    rows: Rows,
    chosen: Ints,
    spans: Ints,
    limit: int,
    must_stop: Callable[[], bool],
) -> Intersection:
    """Add the chosen rows of a block in turn, as far as they fit in `limit` arcs.

    `spans` has two rows: the first layer of each chosen row, and the end of its layers.
    """
    size, depth = len(diagram.arcs), len(diagram.layers)
    limit = max(limit, size)
    widest = min(limit, _WIDEST) + 2
    shop = _Workshop(
        arcs=np.empty(3 * limit + 1, ARC),
        layers=diagram.layers.copy(),
        draft_arcs=np.empty(limit, ARC),
        draft_layers=np.empty(depth, LAYER),
        old_nodes=np.empty(3 * limit + depth + 1, _OLD_NODE),
        new_nodes=np.empty((2, widest), _NEW_NODE),
        names=np.empty((2, widest), np.int32),
        ends=np.empty(widest, np.int64),
        table=np.empty(4 * widest, np.int32),
        coefficients=np.zeros(len(choices), np.int64),
        none=choices.start,
        limit=limit,
        progress=scalars(_PROGRESS, used=size, size=size),
    )
    shop.arcs.view(np.int64)[:size] = diagram.arcs.view(np.int64)
    is_added = np.zeros(len(chosen), bool)
    while _add_rows(shop, rows, chosen, spans, is_added):
        if must_stop():
            shop.progress["misfits"] = _MOST_MISFITS
    arcs = np.empty(shop.progress["size"][0], ARC)
    _end_to_end(shop, arcs)
    return Intersection(Diagram(arcs, shop.layers), is_added, int(shop.progress["work"][0]))
