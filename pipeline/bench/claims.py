"""What an experiment is meant to test."""

import math
from dataclasses import dataclass

from pipeline.api.workflow import Table
from sls_runtime.errors import quoted

MEASURES = ("seconds", "flips", "flip-rate", "cost")


@dataclass(frozen=True)
class PaperClaim:
    """`solver` is `ratio` times as good as `over`."""

    solver: str
    over: str
    ratio: float | None  # None if the claim is only that it is better
    measure: str
    family: str | None = None


def measure_in(table: Table, default: str) -> str:
    measure: str = table.one("measure", str, default)
    if measure not in MEASURES:
        raise table.error(f"the measures are: {', '.join(MEASURES)}")
    return measure


def claims_in(experiment: Table, solvers: list[str], measure: str) -> list[PaperClaim]:
    claims = []
    for table in experiment.tables("claims"):
        table.allow("solver", "over", "ratio", "measure", "family")
        names, ratio = (
            [table.one(key, str, "") for key in ("solver", "over")],
            table.one("ratio", float),
        )
        if unknown := [name for name in names if name not in solvers]:
            raise table.error(f"{quoted(unknown[0])} is none of the solvers' names")
        if ratio is not None and not 0 < ratio < math.inf:
            raise table.error("ratio must be a positive number")
        family = table.one("family", str)
        claims.append(PaperClaim(names[0], names[1], ratio, measure_in(table, measure), family))
    return claims
