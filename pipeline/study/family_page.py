"""The part of a report that is about a whole family."""

from collections.abc import Iterator

from pipeline.report.markup import element, figure_html, table_html
from pipeline.report.ratios import Ratio
from pipeline.report.tables import TextTable, ratio_text
from pipeline.study.advice import Finding, in_a_sentence
from pipeline.study.family import AnyStudy, Family, name_of
from pipeline.study.measures import BOUND, COST, TIME, Study, gains_of, together
from sls_runtime.extras import lack_of

_METHOD = (
    "A family's gain is the geometric mean of its formulas' gains. Its 95% interval resamples the "
    "formulas, so it speaks of other formulas of this kind too."
)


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
        yield element("p", f"{meaning} {_METHOD}")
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


def family_section(family: Family) -> Iterator[str]:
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
