"""The picture of a run over time. Importing this needs the extra `plot`."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from formula.weights import gap_text
from pipeline.engine.moments import Trace
from pipeline.plots.style import look, rendered, style

_MOST_LINES = 6  # with more blocks, their sum is drawn
_LEAST_LABELLED = 0.07  # of the width
_LARGE_COST = 100
_BLOCK_COLOURS = (0, 2, 3, 4, 5, 6)


def _mark_stages(axes: Axes, trace: Trace) -> None:
    width, rows = np.ptp(trace.seconds), zip(trace.stage, trace.seconds, strict=True)
    for number, (name, group) in enumerate(itertools.groupby(rows, lambda row: row[0])):
        times = [seconds for _, seconds in group]
        axes.axvspan(times[0], times[-1], color="#f1f1f1", alpha=number % 2, linewidth=0, zorder=0)
        is_wide = times[-1] - times[0] >= _LEAST_LABELLED * width
        place = (times[0] + times[-1]) / 2
        where = (
            {"y": 1.01, "va": "bottom"}
            if is_wide
            else {"y": 0.99, "va": "top", "rotation": 90, "fontsize": 7}
        )
        axes.text(place, s=name, ha="center", transform=axes.get_xaxis_transform(), **where)  # type: ignore[arg-type]


def _draw_blocks(axes: Axes, trace: Trace) -> None:
    is_counted = ~np.isnan(trace.cut)
    if not is_counted.any():
        return
    times, blocks, cut = (
        trace.seconds[is_counted],
        trace.blocks[is_counted].T,
        trace.cut[is_counted],
    )
    if len(blocks) > _MOST_LINES:
        axes.plot(
            times,
            np.nansum(blocks, axis=0),
            color=look(0)["color"],
            label=f"all {len(blocks)} blocks",
        )
    else:
        for number, (block, colour) in enumerate(zip(blocks, _BLOCK_COLOURS, strict=False)):
            axes.plot(times, block, color=look(colour)["color"], label=f"block {number}")
    is_ignored = np.array(trace.stage)[is_counted] == "feininit"
    colour = look(1)["color"]
    if is_ignored.any():
        axes.plot(times[is_ignored], cut[is_ignored], ":", color=colour, label="cut, ignored")
    axes.plot(times, np.where(is_ignored, np.nan, cut), color=colour, label="cut", alpha=0.8)


def _tick(value: float) -> str:
    return f"{value:,.0f}" if value == round(value) else f"{value:,.12g}"


def draw_trace(axes: Axes, trace: Trace) -> None:
    if trace.stage:
        _mark_stages(axes, trace)
        _draw_blocks(axes, trace)
        axes.step(trace.seconds, trace.cost, "k", where="post", linewidth=0.9, label="best cost")
    is_signed = bool((trace.lower_bound < 0).any())  # an objective has negative coefficients
    has_bound = is_signed or bool((trace.lower_bound > 0).any())
    if has_bound:
        gap = "" if np.isnan(trace.gap[-1]) else f"\n(gap {gap_text(float(trace.gap[-1]))})"
        label, colour = f"lower bound{gap}", look(2)["color"]
        axes.step(trace.seconds, trace.lower_bound, "--", where="post", color=colour, label=label)
    axes.set(xlabel="Seconds", ylabel="False clauses, or cost")
    axes.margins(x=0.01)
    # Whole costs are told apart down to 1, and decimal ones down to the least of them.
    unit = 10 ** np.floor(np.log10(trace.cost[trace.cost > 0].min(initial=1)))
    is_decimal = (trace.cost % 1 > 0).any()
    large = 0 if is_decimal else _LARGE_COST
    if is_signed and np.isnan(trace.cost).all():
        axes.autoscale(axis="y")
    elif is_signed or (
        (trace.cost > 0).any() and np.isnan(trace.cut).all() and np.nanmin(trace.cost) > large
    ):
        # An optimiser's last gains are a small part of its cost, and its first costs far above.
        least, usual = np.nanpercentile(trace.cost, [0, 80]).tolist()
        room = max(usual - least, min(abs(least) / _LARGE_COST, 1) or 1)
        bound = float(np.nanmax(trace.lower_bound)) if has_bound else least
        room = max(room, (least - bound) / 2)
        lowest = bound - room * (1 if has_bound else 0.1)
        axes.set_ylim(lowest if is_signed else max(lowest, 0), least + 2 * room)
    else:
        axes.set_yscale("symlog", linthresh=unit, linscale=0.4)
        axes.set_ylim(0, None)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))


def trace_picture(trace: Trace, format: str) -> bytes:
    with style():
        figure = Figure((6.6, 3.1))
        draw_trace(figure.subplots(), trace)
        if trace.stage:
            figure.legend(loc="outside right center")
        return rendered(figure, format)
