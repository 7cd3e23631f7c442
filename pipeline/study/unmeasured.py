"""Formulas that give nothing to measure at any budget: broken ones, and unsatisfiable ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from pipeline.bench.journal import Row
from pipeline.bench.solvers import Contender
from pipeline.study.subject import Subject

DEFAULT_RUN = "default run"
_SHARE = 0.15  # of the budget
_LEAST_SECONDS = 2.0  # in which a complete solver can start


@dataclass(frozen=True)
class Unmeasured:
    name: str
    reason: str  # in a word or two
    answer: str
    command: str = ""
    rows: list[Row] = field(default_factory=list)
    error: Exception | None = None


def broken(name: str, error: Exception) -> Unmeasured:
    return Unmeasured(name, "not studied", f"Not studied: {error}", error=error)


def refuted(subject: Subject, rows: Sequence[Row]) -> Unmeasured | None:
    """Local search cannot refute. So if these runs found no model, the default run has a try."""
    if any(row.has_model for row in rows):
        return None
    if not any(row.status == "UNSATISFIABLE" for row in rows):
        solver = Contender(DEFAULT_RUN, subject.means.threads)
        limit = max(_SHARE * subject.means.budget, _LEAST_SECONDS)
        rows = [*rows, *subject.run("refuting", [solver], [1], limit)]
        if rows[-1].status != "UNSATISFIABLE":
            return None
    what = "the hard clauses are" if rows[0].is_maxsat else "the formula is"
    answer = f"Nothing to study: {what} unsatisfiable, so no search can find a model."
    return Unmeasured(subject.name, "unsatisfiable", answer, subject.default_command, list(rows))
