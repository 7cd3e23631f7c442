"""The report of a study: a family's overview, and a section on each formula."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from pipeline.bench import machine
from pipeline.bench.journal import Row
from pipeline.report.markup import details_html, element, figure_html, page_html, table_html
from pipeline.report.ratios import Ratio, ratio_of
from pipeline.report.summary import by_solver, grouped
from pipeline.report.tables import TextTable, number, ratio_text
from pipeline.study.advice import Finding, in_a_sentence
from pipeline.study.family import AnyStudy, Family, name_of, verdict_on
from pipeline.study.measures import (
    BOUND,
    COST,
    TIME,
    Measure,
    Study,
    amount_in,
    gains_of,
    has_searched,
    together,
)
from sls_runtime.atomic import write_text
from sls_runtime.extras import lack_of

_MOST_PICTURED = 3  # formulas; the pictures of one take seconds, and runs of their own
_MOST_FAILURES = 20
_METHOD = (
    "Times are wall seconds, without start-up and reading. Brackets are 95% bootstrap intervals."
)
_POOLING = (
    "A family's gain is the geometric mean of its formulas' gains. Its 95% interval resamples the "
    "formulas, so it speaks of other formulas of this kind too."
)


def _facts(runs: Sequence[Row]) -> list[str]:
    def mean(values: list[Any]) -> str:
        return "" if None in values else f"{fmean(values):.0f}"

    solved = f"{sum(row.solved for row in runs)}/{len(runs)}"
    seconds = _seconds(fmean(row.seconds for row in runs))
    note = "" if all(map(has_searched, runs)) else runs[0].detail or "some never searched"
    cut = mean([row.cut_clauses for row in runs])
    return [solved, seconds, mean([row.cost for row in runs]), cut, note]


_FACTS = ["Solved", "Mean s", "False clauses", "Cut", "Note"]


def _times(study: Study) -> TextTable:
    baseline, lines = study.baselines[0], []
    for name, runs in study.runs.items():
        speed_up = study.gain(TIME, name, baseline)
        in_flips = speed_up and ratio_of(runs, study.runs[baseline], "flips")
        gains = ratio_text(speed_up), ratio_text(in_flips)
        lines.append([name, *gains, str(runs[0].threads), *_facts(runs)])
    header = ["Run", "Speed-up", "In flips", "Threads", *_FACTS]
    return TextTable(f"Against {in_a_sentence(baseline)}, within {study.limit:g} s", header, lines)


def _amounts(study: Study, measure: Measure) -> TextTable:
    lines, decimals, everyone = [], study.subject.decimals, study.runs_for(measure)
    for name, runs in everyone.items():
        known = [each for row in runs if not math.isnan(each := amount_in(row, measure))]
        mean = f"{fmean(known):.{decimals + 1}f}" if len(known) == len(runs) else ""
        best = f"{(max if measure is BOUND else min)(known):.{decimals}f}" if known else ""
        seconds = _seconds(fmean(row.seconds for row in runs))
        lines.append([name, mean, best, f"{len(known)}/{len(runs)}", str(runs[0].threads), seconds])
    header = ["Run", f"Mean {measure.name}", "Best", "Runs with one", "Threads", "Mean s"]
    return TextTable(f"The {measure.name} within {runs[0].timeout:g} s", header, lines)


def _seconds(value: float) -> str:
    return f"{value:.3f}" if value < 1 else number(value)


def _phases(study: Study) -> TextTable:
    lines = []
    for name, runs in study.runs.items():
        totals: dict[str, tuple[float, float]] = {}
        for phase in (each for row in runs for each in row.phases.split(";") if each):
            stage, seconds, flips = phase.split()
            before = totals.get(stage, (0, 0))
            totals[stage] = (
                before[0] + float(seconds) / len(runs),
                before[1] + int(flips) / len(runs),
            )
        for place, (stage, (time, work)) in enumerate(totals.items()):
            lines.append(
                ["" if place else name, stage, _seconds(time), number(work) if work else "0"]
            )
    return TextTable("Mean seconds and flips by phase", ["Run", "Phase", "Seconds", "Flips"], lines)


def _screening(study: Study) -> TextTable:
    tried = by_solver(row for row in study.earlier if row.solver not in study.baselines)
    lines = [[name, *_facts(runs)] for name, runs in tried.items()]
    return TextTable("Every way that was tried", ["Run", *_FACTS], lines)


def _failures(studies: Sequence[AnyStudy]) -> Iterator[str]:
    """Yield a table of what went wrong in the user's methods, if anything did."""
    rows = [
        row
        for study in studies
        if isinstance(study, Study)
        for row in study.final
        if row.detail and row.solver in study.subject.means.names_of_methods
    ]
    alike = grouped(rows, lambda row: repr((row.solver, re.sub(r"\d+", "", row.detail)))).values()
    lines = [
        [row.solver, row.status, str(1 + len(more)), f"{row.instance}, seed {row.seed}", row.detail]
        for row, *more in alike
    ]
    if lines:
        header = ["Method", "Status", "Runs", "The first of them", "What happened in it"]
        yield table_html(TextTable("Failures", header, lines[:_MOST_FAILURES]), "text")
    if len(lines) > _MOST_FAILURES:
        yield element("p", "There are more in results.csv.")


def _times_section(study: Study, with_pictures: bool) -> Iterator[str]:
    yield table_html(_times(study), "numbers")
    if with_pictures and (lack := lack_of("plot", "Plotting")):
        yield element("p", lack)
    elif with_pictures:
        from pipeline.study.pictures import pictures

        for title, svg, caption in pictures(study):
            yield element("h2", title) + figure_html(title, svg, caption)
    yield table_html(_phases(study), "numbers")
    yield table_html(_screening(study), "numbers")


def _section(study: AnyStudy, with_pictures: bool) -> Iterator[str]:
    advice = verdict_on(study)
    yield element("p", advice.answer, "answer")
    if advice.command:
        yield element("pre", advice.command)
    if not isinstance(study, Study):
        return
    subject = study.subject
    yield element("p", f"{subject.variables} variables, {subject.constraints} constraints.")
    for name, partition in subject.files.items():
        yield element("p", f"Here, {name} is {partition.path}.")
    yield from (element("p", reason) for reason in advice.reasons)
    if COST in study.measures:
        yield from (table_html(_amounts(study, measure), "numbers") for measure in study.measures)
    elif not study.is_too_easy:
        yield from _times_section(study, with_pictures)


def _shown(finding: Finding, gain: Ratio | None) -> str:
    """Costs differ by far less than times do."""
    return ratio_text(gain, "{:.4f}".format) if finding.measure is COST else ratio_text(gain)


def _pooled_table(finding: Finding) -> TextTable:
    lines = []
    for name in {name: None for study in finding.studies for name in study.runs}:
        gains = gains_of(finding.studies, finding.measure, name, finding.baseline)
        gain = _shown(finding, together(gains) if gains else None)
        ahead = f"{sum(gain.value > 1 for gain in gains)}/{len(gains)}"
        runs = finding.runs_of(name)
        models = f"{sum(row.has_model for row in runs)}/{len(runs)}"
        lines.append([name, gain, "" if name == finding.baseline else ahead, models])
    return TextTable(
        "The family", ["Run", "Gain", "Formulas with a gain", "Runs with a model"], lines
    )


def _line(family: Family, study: AnyStudy, featured: list[str]) -> list[str]:
    name, finding = name_of(study), family.finding
    note = f"Left out: {family.left_out[name]}" if name in family.left_out else ""
    if not isinstance(study, Study):
        return [name, "", "", "", *[""] * len(featured), study.answer if study.error else note]
    if note or not finding:
        return [name, str(study.subject.variables), "", "", *[""] * len(featured), note]
    measures = [m for m in study.measures if m is not BOUND]
    telling = (m for m in measures if study.gain(m, finding.scheme, finding.baseline))
    if (measure := next(telling, finding.measure)) is not finding.measure:
        note = f"In {measure.name}, so not pooled with the others"
    gains = [_shown(finding, study.gain(measure, each, finding.baseline)) for each in featured]
    cut = study.cut_share(finding.scheme)
    blocks = study.schemes[finding.scheme], "" if cut is None else f"{cut:.2%}"
    return [name, str(study.subject.variables), *blocks, *gains, note]


def _overview(finding: Finding, featured: list[str]) -> Iterator[str]:
    what, rival = finding.measure.name, in_a_sentence(finding.baseline)
    meaning = f"A gain is the {what} of {rival} over the run's own, so above 1 is better."
    if finding.gain:
        yield table_html(_pooled_table(finding), "numbers")
        yield element("p", f"{meaning} {_POOLING}")
    if lack := lack_of("plot", "Plotting"):
        yield element("p", lack)
        return
    from pipeline.study.pictures import gain_against_cut

    if svg := gain_against_cut(finding, featured):
        title = "Gain against the cut"
        caption = (
            f"A point for each formula, at the cut of {finding.scheme}, with its 95% interval."
        )
        yield element("h2", title) + figure_html(title, svg, f"{caption} {meaning}")


def _family_section(family: Family) -> Iterator[str]:
    verdict, featured = family.verdict, []
    yield element("p", verdict.answer, "answer")
    yield element("pre", verdict.command)
    yield from (element("p", reason) for reason in verdict.reasons)
    if finding := family.finding:
        methods = finding.studies[0].subject.means.names_of_methods
        rivals = ["feininit"] if methods and finding.measure is TIME else []
        featured = list(dict.fromkeys([finding.scheme, *rivals, *methods]))
        yield from _overview(finding, featured)
    header = ["Formula", "Variables", "Blocks", "Cut", *featured, "Note"]
    lines = [_line(family, study, featured) for study in family.studies]
    yield table_html(TextTable("The gain on each formula", header, lines), "numbers formulas")


def write_report(studied: Family | AnyStudy, folder: Path) -> Path:
    if isinstance(studied, Family):
        studies = studied.studies
        parts = [
            *_family_section(studied),
            *_failures(studies),
            element("h2", "Each formula alone"),
        ]
        with_pictures = len(studies) <= _MOST_PICTURED
        parts += [details_html(name_of(each), _section(each, with_pictures)) for each in studies]
    else:
        studies = [studied]
        parts = [element("h2", name_of(studied)), *_section(studied, True), *_failures(studies)]
    notes = [*dict.fromkeys(each.method for each in studies if isinstance(each, Study)), _METHOD]
    parts.append(
        element("footer", " ".join([*notes, f"{machine.software()}. {machine.hardware()}."]))
    )
    path = folder / "report.html"
    write_text(path, page_html("Does partitioning help?", parts))
    return path
