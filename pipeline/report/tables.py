"""Summaries as tables of plain text, for the terminal and for the report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from formula.weights import cost_text
from pipeline.bench.claims import PaperClaim
from pipeline.bench.journal import Row
from pipeline.report.ratios import Ratio, ratio_of, verdict
from pipeline.report.summary import Estimate, Summary, by_family, by_solver, summarise

_ABOUT_TIME = ("Solved", "PAR-2", "PAR-10", "Median s")
_NONE = "\N{EN DASH}"


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]


def number(value: float | None) -> str:
    """Return three significant digits, with k, M or G."""
    if value is None:
        return _NONE
    if math.isinf(value):
        return "limit"
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= 0.9995 * size:
            return number(value / size) + suffix
    return f"{value:.{0 if value >= 99.95 else 1 if value >= 9.995 else 2}f}"


def _mean_cost(value: float | None) -> str:
    """Decimal weights can make a cost too small for `number` to show."""
    if value and value < 0:
        return f"-{_mean_cost(-value)}"
    return f"{value:.3g}" if value and value < 0.1 else number(value)


def _median(value: Estimate | None, with_interval: bool) -> str:
    if value is None:
        return _NONE
    if not with_interval or math.isinf(value.low):
        return number(value.median)
    return f"{number(value.median)} [{number(value.low)}, {number(value.high)}]"


def ratio_text(ratio: Ratio | None, spell: Callable[[float], str] = number) -> str:
    if ratio is None:
        return _NONE
    if ratio.low == ratio.high == 1:  # the baseline itself
        return spell(1)
    interval = "one run" if math.isinf(ratio.high) else f"{spell(ratio.low)}, {spell(ratio.high)}"
    return f"{spell(ratio.value)} [{interval}]"


def claims_table(rows: Sequence[Row], claims: Sequence[PaperClaim]) -> TextTable:
    lines = []
    for claim in claims:
        solvers = by_solver(row for row in rows if claim.family in (None, row.family))
        runs, others = solvers.get(claim.solver, []), solvers.get(claim.over, [])
        found = ratio_of(runs, others, claim.measure)
        subject = f"{claim.solver} over {claim.over}" + (
            f", {claim.family}" if claim.family else ""
        )
        claimed = "better" if claim.ratio is None else f"{claim.ratio:g}"
        solved = " and ".join(str(sum(row.solved for row in each)) for each in (runs, others))
        lines.append(
            [
                subject,
                claim.measure,
                claimed,
                str(len(runs)),
                solved,
                ratio_text(found),
                verdict(found, claim.ratio),
            ]
        )
    return TextTable(
        "Claims", ["Claim", "Measure", "Claimed", "Runs", "Solved", "Ratio", "Verdict"], lines
    )


def _columns(full: bool) -> dict[str, Callable[[Summary], str]]:
    return {
        "Solver": lambda s: s.solver,
        "Solved": lambda s: f"{s.solved}/{s.runs}",
        "Faults": lambda s: str(s.faults or _NONE),
        "PAR-2": lambda s: number(s.par2),
        "PAR-10": lambda s: number(s.par10),
        "Median s": lambda s: _median(s.seconds, full),
        "Median flips": lambda s: _median(s.flips, full),
        "Flips/s": lambda s: number(s.flip_rate),
        "Speed-up": lambda s: ratio_text(s.speedup),
        "Efficiency": lambda s: number(s.efficiency),
        "Best cost": lambda s: _NONE if s.best_cost is None else cost_text(s.best_cost),
        "Mean cost": lambda s: _mean_cost(s.mean_cost),
        "Score": lambda s: _NONE if s.score is None else f"{s.score:.4f}",
    }


def text_tables(
    rows: Sequence[Row], baseline: str, full: bool, measure: str = "seconds"
) -> list[TextTable]:
    """Return the table of all instances, then one for each family if there are several."""
    families = by_family(rows)
    groups = [("All instances", list(rows)), *(families.items() if len(families) > 1 else ())]
    tables = []
    for title, group in groups:
        summaries = summarise(group, baseline, measure)
        cells = {name: [show(s) for s in summaries] for name, show in _columns(full).items()}
        if all(row.status == "UNKNOWN" for row in rows):  # the flip limit ended every run
            cells = {name: column for name, column in cells.items() if name not in _ABOUT_TIME}
        shown = {name: column for name, column in cells.items() if set(column) != {_NONE}}
        tables.append(
            TextTable(title, list(shown), [*map(list, zip(*shown.values(), strict=True))])
        )
    return tables
