"""The pictures of a study. Importing this needs the extra `plot`."""

import math
import textwrap
from collections.abc import Iterator
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from formula.io.reader import read_formula
from pipeline.api.options import checked_options
from pipeline.api.partitioning import partition_only
from pipeline.bench.in_process import solve_here
from pipeline.engine.moments import Trace, from_csv
from pipeline.plots.incidence import incidence_picture
from pipeline.plots.style import look, rendered, style
from pipeline.plots.trace import trace_picture
from pipeline.report.ratios import Ratio
from pipeline.study.advice import Finding
from pipeline.study.measures import Study
from pipeline.study.ways import Scheme
from sls_runtime.errors import printable

_LEGEND_WIDTH = 26  # characters


def _method_in(name: str) -> str:
    """Earlier releases have the method only in names such as "coupled: kahypar, 2 blocks"."""
    method, comma, _ = name.partition(": ")[2].partition(",")
    return method if comma else "metadata"


def _cuts(study: Study) -> bytes:
    shares: dict[tuple[str, int], list[float]] = {}
    for row in study.earlier:
        if row.blocks:
            method = row.partition_method or _method_in(row.solver)
            share = 100 * (row.cut_clauses or 0) / (study.subject.constraints or 1)
            shares.setdefault((method, row.blocks), []).append(share)
    points = {key: fmean(shares[key]) for key in sorted(shares)}
    with style():
        figure = Figure((6.6, 2.8))
        axes = figure.add_subplot(xlabel="Blocks", ylabel="Clauses in the cut (%)")
        for series, method in enumerate(dict.fromkeys(method for method, _ in points)):
            own = {blocks: share for (name, blocks), share in points.items() if name == method}
            axes.plot(list(own), list(own.values()), label=method, clip_on=False, **look(series))
        axes.set_xscale("log", base=2)
        ticks = sorted({blocks for _, blocks in points})
        axes.set_xticks(ticks, [str(tick) for tick in ticks])
        axes.set_ylim(0, None)
        figure.legend(loc="outside right center")
        return rendered(figure, "svg")


def pictures(study: Study) -> Iterator[tuple[str, bytes, str]]:
    """Yield the title, the SVG and the caption of each."""
    given, best = study.subject.formula, Finding([study]).scheme
    formula = read_formula(study.subject.path) if given is None else given
    yield "Cut against blocks", _cuts(study), "A smaller cut leaves the blocks more independent."
    for name, blocks in study.schemes.items():
        solver = scheme = study.solvers[name]
        if isinstance(scheme, Scheme) and (
            ready := study.subject.partitions.ready(scheme, formula)
        ):
            solver = ready[0]
        if solver.partition is None:
            continue
        labels = solver.partition.labels
        if name == best:
            options = checked_options(formula, stages="partition", labels=labels)
            picture = incidence_picture(partition_only(options, lambda _: None)[0], "svg")
            caption = f"Which clause holds which variable, with {blocks}."
            yield "The blocks", picture, f"{caption} The cut is the band at the bottom."
        if isinstance(scheme, Scheme):
            row = sorted(runs := study.runs[name], key=lambda row: row.seconds)[len(runs) // 2]
            path = study.subject.means.folder / "traces" / f"{name}-{row.key}.csv"
            if not path.exists():
                path.parent.mkdir(exist_ok=True)
                solve_here(formula, solver, row.seed, row.timeout, None, path, labels)
            picture = trace_picture(Trace.of(from_csv(path.read_text())), "svg")
            caption = (
                "The false clauses in each block and in the cut, in a repeat of the median run."
            )
            yield f"A run of {name}", picture, caption


def _points(finding: Finding, name: str) -> Iterator[tuple[float, Ratio]]:
    """Yield the cut in per cent and the solver's gain, for each formula that has both."""
    for study in finding.studies:
        cut = study.cut_share(finding.scheme)
        if cut is not None and (gain := study.gain(finding.measure, name, finding.baseline)):
            yield 100 * cut, gain


def _scale_to_fit(axes: Axes, cuts: list[float], gains: list[float]) -> None:
    """Fit the points, and not their intervals, of which one may be huge. A cut may be 0."""
    least = min(filter(None, cuts), default=1)
    if max(cuts) > 10 * least:
        axes.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(least)), linscale=0.4)
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlim(0, 1.15 * max(cuts) or 1)
    low, high = min(1, *gains), max(1, *gains)
    if high > 3 * low:
        axes.set_yscale("log")
        axes.set_ylim(low / 2, high * 2)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        margin = (high - low) / 2 or 0.01
        axes.set_ylim(max(low - margin, 0), high + margin)
        axes.ticklabel_format(axis="y", useOffset=False)


def gain_against_cut(finding: Finding, names: list[str]) -> bytes | None:
    series = {name: own for name in names if (own := list(_points(finding, name)))}
    if not series:
        return None
    with style():
        figure, handles = Figure((6.6, 3.2)), []
        axes = figure.add_subplot(xlabel="Clauses in the cut (%)", ylabel="Gain")
        axes.axhline(1, color="black", linewidth=0.8)
        for place, points in enumerate(series.values()):
            cuts, gains = zip(*points, strict=True)
            looks = look(place)
            lows, highs = [gain.low for gain in gains], [gain.high for gain in gains]
            axes.vlines(cuts, lows, highs, color=looks["color"], alpha=0.3, linewidth=1)
            values = [gain.value for gain in gains]
            handles += axes.plot(cuts, values, linestyle="none", clip_on=False, **looks)
        every = [point for points in series.values() for point in points]
        _scale_to_fit(axes, [cut for cut, _ in every], [gain.value for _, gain in every])
        labels = [textwrap.fill(printable(name), _LEGEND_WIDTH, max_lines=3) for name in series]
        figure.legend(handles, labels, loc="outside right center")
        return rendered(figure, "svg")
