"""The picture of a partition. Importing this needs the extra `plot`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from partition.partition import Partition
from pipeline.plots.style import look, rendered, style
from sls_runtime.arrays import Ints

_PIXELS = 500
_MOST_LINES = 32
_FAINTEST = 0.35  # so that a lone occurrence shows beside crowded ones


def _cells(order: Ints, cells: int) -> Ints:
    """Return the row or column of each item, when the items are drawn in this order."""
    places = np.empty(len(order), np.int64)
    places[order] = np.arange(len(order)) * cells // max(len(order), 1)
    return places


def draw_incidence(axes: Axes, partition: Partition) -> None:
    """Draw which edge holds which variable, both in block order, with the cut last."""
    formula = partition.formula.scopes
    width, height = max(formula.num_variables, 1), max(formula.num_clauses, 1)
    across, down = min(width, _PIXELS), min(height, _PIXELS)
    columns = _cells(np.concatenate(partition.variables), across)[np.abs(formula.literals) - 1]
    rows = _cells(np.concatenate([*partition.inside, partition.cut]), down)
    cells = np.repeat(rows, formula.lengths) * across + columns
    in_cut = np.repeat(partition.edge_blocks == partition.count, formula.lengths)
    image = np.ones((down * across, 3))
    for series, chosen in enumerate((cells[~in_cut], cells[in_cut])):
        density = np.log1p(np.bincount(chosen, minlength=len(image)))
        ink = (density > 0) * (_FAINTEST + (1 - _FAINTEST) * density / max(density.max(), 1e-9))
        image += ink[:, None] * (np.array(to_rgb(look(series)["color"])) - image)
    extent = (0, width, height, 0)
    axes.imshow(image.reshape(down, across, 3), extent=extent, aspect="auto", interpolation="none")
    if partition.count <= _MOST_LINES:
        axes.vlines(np.cumsum(partition.sizes), 0, height, "#888888", linewidth=0.5)
        ends = np.cumsum([len(clauses) for clauses in partition.inside])
        axes.hlines(ends, 0, width, "#888888", linewidth=0.5)
    axes.grid(visible=False)
    axes.set(
        xlabel="Variables, by block",
        ylabel=f"{partition.edge_word.capitalize()}, by block; the cut last",
        title=str(partition),
    )


def incidence_picture(partition: Partition, format: str) -> bytes:
    with style():
        figure = Figure((5.2, 5.2))
        draw_incidence(figure.subplots(), partition)
        return rendered(figure, format)
