"""What a run tells its caller, while it goes and when it has ended."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

from formula.formula import Notation
from formula.opb.answers import objective_of
from formula.view import View
from formula.weights import HARD_COST, Cost, gap_between, in_user_units
from pipeline.engine.moments import Moment, Trace
from pipeline.engine.stage import StageReport
from sls_runtime.arrays import Ints

Status: TypeAlias = Literal["SATISFIABLE", "UNSATISFIABLE", "OPTIMUM", "UNKNOWN"]

_WHOLE_COSTS = ("cost", "lower_bound")  # the fields of a stage's report that sum original weights
_OF_MAXIMUM = {"cost": "objective", "lower_bound": "upper_bound"}


@dataclass(frozen=True)
class Progress:
    """A moment in a run. `cost` is the best so far: checked only for MaxSAT."""

    stage: str
    seconds: float
    flips: int
    steps: int
    cost: Cost | None
    fraction: float | None = None  # of the file, while it is being read
    lower_bound: Cost | None = None  # proved, on the cost of MaxSAT
    _notation: Notation | None = field(default=None, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """For MaxSAT, (cost - bound) / max(|cost|, |bound|)."""
        return gap_between(self.cost, self.lower_bound)


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a run. The assignment and its cost have been checked against the formula.

    Costs and bounds are of type `int`, or exact `Decimal`s if some weight is not whole.
    """

    status: Status
    cost: Cost | None  # false clauses, or their soft weight; None without a feasible assignment
    seed: int
    threads: int
    flips: int  # of all threads
    steps: int  # flips and idle steps
    seconds: float
    stages: list[dict[str, Any]] = field(repr=False)
    partition: dict[str, Any] | None = field(repr=False)
    warnings: list[str] = field(repr=False)
    _literals: Ints | None = field(repr=False)
    _falsified: Ints | None = field(repr=False)
    found_by: str | None = None  # the algorithm, complete solver or stage that gave the answer
    core: list[int] | None = field(default=None, repr=False)  # assumptions that refute it
    lower_bound: Cost | None = field(default=None, repr=False)  # proved, on the cost of MaxSAT
    _moments: list[Moment] | None = field(default=None, repr=False)
    _notation: Notation | None = field(default=None, repr=False)

    @property
    def gap(self) -> float | None:
        """For MaxSAT, (cost - bound) / max(|cost|, |bound|)."""
        return gap_between(self.cost, self.lower_bound)

    @cached_property
    def assignment(self) -> list[int] | None:
        """The best assignment, as a signed literal for each variable."""
        return None if self._literals is None else self._literals.tolist()

    @property
    def model(self) -> list[int] | None:
        """The assignment, if it satisfies every clause that it must."""
        return self.assignment if self.status in ("SATISFIABLE", "OPTIMUM") else None

    @cached_property
    def trace(self) -> Trace | None:
        """The run over time, if `solve` was asked for it."""
        return None if self._moments is None else Trace.of(self._moments)

    @cached_property
    def falsified(self) -> list[int] | None:
        """The clauses that the assignment leaves false, counted from 1 in the input's order."""
        return None if self._falsified is None else self._falsified.tolist()


def report_as_printed(report: StageReport, notation: Notation | None) -> StageReport:
    """For `max:`, turn a stage's cost and lower bound into the objective and its upper bound."""
    if not (notation and notation.is_maximised):
        return report
    printed = {}
    for name, value in report.items():
        if name in _OF_MAXIMUM and value is not None:
            name, value = _OF_MAXIMUM[name], objective_of(value, notation)
        printed[name] = value
    return printed


def report_in_user_units(report: StageReport, view: View) -> StageReport:
    """Convert the costs that a stage has reported. `view` is what it has worked on."""
    decimals, convert = view.original.decimals, view.original.in_user_units
    report = report | {name: convert(report[name]) for name in _WHOLE_COSTS if name in report}
    if not decimals:
        return report

    def of_search(cost: int | None) -> Cost | None:
        """A search that is spared equal weights counts clauses, so they are weighed here."""
        if cost is None or cost * view.clause_weight >= HARD_COST:
            return None
        return in_user_units(cost * view.clause_weight, decimals)

    if "block_costs" in report:
        report["block_costs"] = [of_search(cost) for cost in report["block_costs"]]
    if "entrants" in report:
        report["entrants"] = [e | {"cost": of_search(e["cost"])} for e in report["entrants"]]
    return report
