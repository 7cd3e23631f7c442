"""The self-contained HTML report. All text goes through `_element`, which escapes it."""

import base64
import html
import shlex
from collections.abc import Sequence
from pathlib import Path

from pipeline.bench.experiment import Experiment
from pipeline.bench.journal import FAULTS, Row
from pipeline.bench.solvers import Solver
from pipeline.report.tables import TextTable, text_tables
from sls_runtime.atomic import replacing, write_text
from sls_runtime.extras import lack_of

_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white;
       max-width: 72rem; margin: 2rem auto; padding: 0 1.5rem; }
h1 { margin-bottom: 0.2rem; }
h2 { font-size: 1.1rem; margin: 2rem 0 0.4rem; }
section { overflow-x: auto; }
table { border-collapse: collapse; border-block: 2px solid; font-size: 14px; }
th { border-bottom: 1px solid; }
th, td { padding: 0.25rem 0.65rem; text-align: left; font-variant-numeric: tabular-nums; }
.numbers :is(th, td) { white-space: nowrap; }
.numbers :is(th, td) + * { text-align: right; }
tbody tr:nth-child(even) { background: #f5f5f5; }
figure { margin: 2rem 0; }
img { max-width: 100%; zoom: 1.25; }
figcaption, footer { color: #555; font-size: 14px; }
footer { margin-top: 2rem; max-width: 50rem; }
</style>
"""
_METHOD = (
    "Times are wall seconds of the whole process, without compilation. Every model was verified. "
    "PAR-k is the mean time with an unsolved run counted as k times the limit. Medians count "
    "unsolved runs as beyond the limit; brackets are 95% bootstrap intervals. Speed-up is the "
    "ratio of PAR-2 to that of {baseline}, and efficiency divides it by the ratio of threads. "
    "Costs are those of the unsolved runs. The virtual best takes the best run on each instance "
    "and seed."
)


def _element(tag: str, text: object) -> str:
    return f"<{tag}>{html.escape(str(text))}</{tag}>"


def _table(table: TextTable, kind: str) -> str:
    head = "".join(_element("th", name) for name in table.header)
    body = "\n".join(f"<tr>{''.join(_element('td', c) for c in row)}</tr>" for row in table.rows)
    return (
        f'{_element("h2", table.title)}<section><table class="{kind}">'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></section>"
    )


def _figures(experiment: Experiment, rows: Sequence[Row], folder: Path) -> list[str]:
    if lack := lack_of("plot", "Plotting"):
        return [_element("p", lack)]
    from pipeline.report.plots import draw

    figures = []
    for plot in draw(experiment.plots, rows, experiment.baseline):
        for suffix, picture in (("svg", plot.svg), ("pdf", plot.pdf)):
            with replacing(folder / f"{plot.name}.{suffix}") as file:
                file.write(picture)
        source = f"data:image/svg+xml;base64,{base64.b64encode(plot.svg).decode()}"
        caption = _element("figcaption", plot.caption)
        figures.append(f'<figure><img alt="{plot.name} plot" src="{source}">{caption}</figure>')
    return figures


def _command(solver: Solver) -> str:
    ours = ("pipeline", "run", *solver.options, f"--threads={solver.threads}")
    return shlex.join(ours if solver.command is None else solver.template)


def _setup(experiment: Experiment, rows: Sequence[Row]) -> TextTable:
    flips = "" if experiment.max_flips is None else f", {experiment.max_flips} flips"
    facts = [
        ["Instances", str(len(experiment.instances))],
        ["Seeds", ", ".join(map(str, experiment.seeds))],
        ["Limit", f"{experiment.timeout:g} s{flips}"],
        *([solver.name, _command(solver)] for solver in experiment.solvers),
        *(["Software", text] for text in dict.fromkeys(row.software for row in rows)),
        *(["Hardware", text] for text in dict.fromkeys(row.hardware for row in rows)),
    ]
    return TextTable("Set-up", ["What", "Value"], facts)


def write_report(experiment: Experiment, rows: Sequence[Row], folder: Path) -> Path:
    overall, *families = text_tables(rows, experiment.baseline, full=True)
    faults = [
        [row.status, row.solver, row.instance, str(row.seed), row.detail]
        for row in rows
        if row.status in FAULTS
    ]
    fault_table = TextTable("Faults", ["Kind", "Solver", "Instance", "Seed", "Detail"], faults)
    parts = [
        _HEAD + _element("title", experiment.name),
        _element("h1", experiment.name),
        *(_element("p", text) for text in (experiment.description, *experiment.notices)),
        _table(overall, "numbers"),
        *([_table(fault_table, "text")] if faults else []),
        *_figures(experiment, rows, folder),
        *(_table(table, "numbers") for table in families),
        _table(_setup(experiment, rows), "text"),
        _element("footer", _METHOD.format(baseline=experiment.baseline)),
        "</html>\n",
    ]
    path = folder / "report.html"
    write_text(path, "\n".join(parts))
    return path
