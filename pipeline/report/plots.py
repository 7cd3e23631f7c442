"""The plots of an experiment. Importing this needs the extra `plot`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from pipeline.bench.journal import Row
from pipeline.plots.style import look, rendered, style
from pipeline.report.ratios import Ratio, ratio_of
from pipeline.report.summary import by_family, by_solver, virtual_best
from sls_runtime.errors import printable

_WIDTH = 6.6  # inches: the text of a paper
_PANELS_ACROSS = 3
_MOST_FAMILIES = 7  # that a scatter plot tells apart
_WIDEST_INTERVAL = 10  # a factor; one that is wider would flatten the plot
_BARS = " Bars are 95% intervals, left out where they span a factor of ten."
_GUIDE: dict[str, Any] = {"color": "#888888", "linewidth": 0.8}


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    svg: bytes
    pdf: bytes


def _plain_log(axis: Any, decades: float = 0) -> None:
    axis.set_major_locator(LogLocator(subs=(1.0,) if decades > 2.2 else (1.0, 2.0, 5.0)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _legend(figure: Figure, handles: dict[str, Any]) -> None:
    labels = [printable(name) for name in handles]
    figure.legend(list(handles.values()), labels, loc="outside right center")


def _cactus(rows: Sequence[Row], _baseline: str) -> Figure:
    figure = Figure((_WIDTH, 3.3))
    axes, handles, solvers = figure.subplots(), {}, by_solver(rows)

    def curve(runs: Sequence[Row], **appearance: Any) -> None:
        times = sorted(row.seconds for row in runs if row.solved)
        every = max(1, len(times) // 30)
        line = axes.plot(range(1, len(times) + 1), times, markevery=every, **appearance)
        handles[runs[0].solver] = line[0]

    for series, runs in enumerate(solvers.values()):
        curve(runs, **look(series))
    if len(solvers) > 1:
        curve(virtual_best(rows), color="black", linestyle=":", linewidth=1)
    total = len(rows) // len(solvers)
    axes.set(xlabel=f"Runs solved, of {total}", ylabel="Seconds", xlim=(0, total + 0.5))
    axes.set_ylim(0, 1.05 * max((row.seconds for row in rows if row.solved), default=1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _legend(figure, handles)
    return figure


def _scatter(rows: Sequence[Row], baseline: str) -> Figure | None:
    rivals = by_solver(rows)
    reference = {(row.instance, row.seed): row for row in rivals.pop(baseline)}
    if not rivals:
        return None
    across = min(_PANELS_ACROSS, len(rivals))
    down, side = -(-len(rivals) // across), 3.0 if across == 1 else 2.3
    figure, handles = Figure((across * side + 1.5, down * side)), {}
    limit = rows[0].timeout
    least = min((row.seconds for row in rows if row.solved), default=limit / 10)
    bounds = (max(least, 0.001) / 1.3, limit * 1.3)
    for panel, (name, runs) in enumerate(rivals.items(), 1):
        axes = figure.add_subplot(down, across, panel, xscale="log", yscale="log", aspect="equal")
        axes.plot(bounds, bounds, **_GUIDE)
        axes.plot([bounds[0], limit, limit], [limit, limit, bounds[0]], linestyle="--", **_GUIDE)
        families = by_family(runs)
        groups = families if len(families) <= _MOST_FAMILIES else {"": runs}
        for series, (family, group) in enumerate(groups.items()):
            pairs = [(reference[row.instance, row.seed], row) for row in group]
            x, y = (
                [max(r.seconds, 0.001) if r.solved else limit for r in side]
                for side in zip(*pairs, strict=True)
            )
            handles[family] = axes.scatter(
                x, y, s=16, alpha=0.75, linewidths=0, zorder=3, **look(series)
            )
        axes.set(
            xlim=bounds,
            ylim=bounds,
            xlabel=f"{printable(baseline)} (s)",
            ylabel=f"{printable(name)} (s)",
        )
        for axis in (axes.xaxis, axes.yaxis):
            _plain_log(axis, decades=3 if bounds[1] > 150 * bounds[0] else 0)
    if len(handles) > 1:
        _legend(figure, handles)
    return figure


def _flip_rate(rows: Sequence[Row], _baseline: str) -> Figure:
    families, solvers = by_family(rows), list(by_solver(rows))
    across = min(len(families), 5)
    down = -(-len(families) // across)
    figure = Figure((_WIDTH + 1.4, down * (0.8 + 0.27 * len(solvers))))
    for panel, (family, group) in enumerate(families.items()):
        axes: Axes = figure.add_subplot(down, across, panel + 1)
        for place, runs in enumerate(by_solver(group).values()):
            if rates := [row.flip_rate / 1e6 for row in runs if row.flip_rate]:
                axes.barh(place, median(rates), 0.7, color=look(place)["color"])
                axes.plot([min(rates), max(rates)], [place, place], color="black", linewidth=0.8)
        labels = [printable(name) if panel % across == 0 else "" for name in solvers]
        axes.set_yticks(range(len(solvers)), labels)
        axes.set(title=printable(family).replace(", ", "\n", 1), ylim=(len(solvers) - 0.5, -0.5))
        axes.grid(axis="y", visible=False)
    figure.supxlabel("Million flips a second", fontsize=9)
    return figure


def _speedup_against(
    label: str, measure: Callable[[Row], float | None], fixed: Callable[[Row], float | None]
) -> Callable[[Sequence[Row], str], Figure | None]:
    """Plot the families that differ in `measure` and have the most common value of `fixed`."""

    def plot(rows: Sequence[Row], baseline: str) -> Figure | None:
        families = []
        for group in by_family(rows).values():
            if split := [row for row in group if row.blocks]:
                truth = min(split, key=lambda row: row.cut_clauses or 0)
                families.append((measure(truth), fixed(truth), by_solver(group)))
        held = [value for _, value, _ in families]
        chosen = [each for each in families if each[0] and each[1] == max(held, key=held.count)]
        if not chosen:
            return None
        chosen.sort(key=lambda each: each[0] or 0)
        figure, handles = Figure((_WIDTH, 3.0)), {}
        axes = figure.add_subplot(xscale="log", xlabel=label)
        for series, name in enumerate(by_solver(rows)):
            places = [x or 0 for x, _, _ in chosen]
            gains = [
                ratio_of(runs[name], runs[baseline], "seconds") or Ratio(1) for _, _, runs in chosen
            ]
            handles[name] = axes.plot(places, [gain.value for gain in gains], **look(series))[0]
            for place, gain in zip(places, gains, strict=True):
                if gain.high < _WIDEST_INTERVAL * gain.low:
                    axes.vlines(place, gain.low, gain.high, look(series)["color"], linewidth=0.7)
        axes.set(ylabel=f"Speed-up over {printable(baseline)}", ylim=(0, None))
        _plain_log(axes.xaxis)
        _legend(figure, handles)
        return figure

    return plot


def _cut_percent(row: Row) -> float:
    return float(f"{100 * (row.cut_clauses or 0) / (row.clauses or 1):.2g}")


_PLOTS: dict[str, tuple[Callable[[Sequence[Row], str], Figure | None], str]] = {
    "cactus": (_cactus, "How many runs each solver finishes within a time. Lower is better."),
    "scatter": (
        _scatter,
        "A point for each instance and seed. Below the diagonal the baseline is slower; "
        "unsolved runs lie on the dashed limit.",
    ),
    "flip-rate": (_flip_rate, "Median flip rate. The black line spans all runs."),
    "cut": (
        _speedup_against("Clauses in the cut (%)", _cut_percent, lambda row: row.blocks),
        "Speed-up in PAR-2 against the size of the cut." + _BARS,
    ),
    "blocks": (
        _speedup_against("Blocks", lambda row: row.blocks, _cut_percent),
        "Speed-up in PAR-2 against the number of blocks." + _BARS,
    ),
}


def draw(names: Sequence[str], rows: Sequence[Row], baseline: str) -> list[Plot]:
    plots = []
    with style():
        for name in names:
            make, caption = _PLOTS[name]
            if figure := make(rows, baseline):
                plots.append(Plot(name, caption, rendered(figure, "svg"), rendered(figure, "pdf")))
    return plots
