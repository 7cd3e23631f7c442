"""The picture of a run over time. Importing this needs the extra `plot`."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from pipeline.engine.trace import Moment
from pipeline.plots.style import look, rendered, style

_MOST_LINES = 6  # with more blocks, their sum is drawn
_LEAST_LABELLED = 0.07  # of the width
_BLOCK_COLOURS = (0, 2, 3, 4, 5, 6)


def _mark_stages(axes: Axes, moments: Sequence[Moment]) -> None:
    width = moments[-1].seconds - moments[0].seconds
    for number, (name, group) in enumerate(itertools.groupby(moments, lambda each: each.stage)):
        times = [each.seconds for each in group]
        axes.axvspan(times[0], times[-1], color="#f1f1f1", alpha=number % 2, linewidth=0, zorder=0)
        is_wide = times[-1] - times[0] >= _LEAST_LABELLED * width
        place = (times[0] + times[-1]) / 2
        where = (
            {"y": 1.01, "va": "bottom"}
            if is_wide
            else {"y": 0.99, "va": "top", "rotation": 90, "fontsize": 7}
        )
        axes.text(place, s=name, ha="center", transform=axes.get_xaxis_transform(), **where)  # type: ignore[arg-type]


def _draw_blocks(axes: Axes, moments: Sequence[Moment]) -> None:
    counted = [each for each in moments if each.false is not None]
    counted = [each for each in counted if np.shape(each.false) == np.shape(counted[-1].false)]  # type: ignore[arg-type]
    if not counted:
        return
    times, false = (
        np.array([each.seconds for each in counted]),
        np.array([each.false for each in counted]),
    )
    *blocks, cut = false.T
    if len(blocks) > _MOST_LINES:
        axes.plot(times, sum(blocks), color=look(0)["color"], label=f"all {len(blocks)} blocks")
    else:
        for number, (block, colour) in enumerate(zip(blocks, _BLOCK_COLOURS, strict=False)):
            axes.plot(times, block, color=look(colour)["color"], label=f"block {number}")
    is_ignored = np.array([each.stage == "feininit" for each in counted])
    colour = look(1)["color"]
    if is_ignored.any():
        axes.plot(times[is_ignored], cut[is_ignored], ":", color=colour, label="cut, ignored")
    axes.plot(times, np.where(is_ignored, np.nan, cut), color=colour, label="cut", alpha=0.8)


def trace_picture(moments: Sequence[Moment], format: str) -> bytes:
    with style():
        figure = Figure((6.6, 3.1))
        axes = figure.subplots()
        if moments:
            _mark_stages(axes, moments)
            _draw_blocks(axes, moments)
            costs = [np.nan if each.cost is None else float(each.cost) for each in moments]
            times = [each.seconds for each in moments]
            axes.step(times, costs, where="post", color="black", linewidth=0.9, label="best cost")
            figure.legend(loc="outside right center")
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
        axes.set(xlabel="Seconds", ylabel="False clauses, or cost", ylim=(0, None))
        axes.margins(x=0.01)
        return rendered(figure, format)
