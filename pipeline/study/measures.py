"""What a study measures, and how one solver compares with another by it.

Time, false clauses, cost and bound are all compared in the same way, on one formula or on several.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean

import numpy as np

from pipeline.bench.journal import FAULTS, Row
from pipeline.bench.solvers import Contender
from pipeline.report.ratios import Ratio, pooled, ratio_of_pairs, shift_for
from pipeline.report.summary import by_solver, par
from pipeline.study.subject import Subject
from sls_runtime.arrays import Floats

BOUND_PREFIX = "bound, "  # of the solvers that only raise the bound
RANDOM_BLOCKS = "random blocks"  # a control, with which the answer also compares the bound


@dataclass(frozen=True)
class Measure:
    name: str
    opening: str  # of a sentence about one solver
    better: str = ""  # these two compare it with another
    worse: str = ""


TIME = Measure("time", "{} is")
FALSE_CLAUSES = Measure(
    "false clauses",
    "where neither finds a model, {} leaves",
    "fewer false clauses than",
    "more false clauses than",
)
COST = Measure("cost", "{} cost", "less than", "more than")
BOUND = Measure("bound", "with {} the lower bound is", "higher than with", "lower than with")


@dataclass(frozen=True)
class Control:
    """Two solvers that differ in one thing, which the title names."""

    title: str
    name: str
    other: str


def controls_on_files(on_files: Sequence[Contender], ours: str) -> Iterator[Control]:
    for each in on_files:
        yield Control("Your partition, whose time is not counted", each.name, ours)
    for first, second in itertools.combinations(on_files, 2):
        yield Control("Your partitions", first.name, second.name)


@dataclass(frozen=True)
class Study:
    """The runs on one formula."""

    subject: Subject
    kind: str  # only studies of one kind are pooled
    method: str  # how the runs were made, for the report
    limit: float
    solvers: dict[str, Contender]  # of the final runs, by name
    schemes: dict[str, str]  # the solvers with a partition that a verdict may be on, and its name
    baselines: list[str]  # the solvers without one
    controls: list[Control]
    final: list[Row]
    earlier: list[Row] = field(default_factory=list)  # that planned the final runs
    bounds: list[Row] = field(default_factory=list)  # empty if the final runs give the bounds
    usual_cut: float | None = None  # the share of the clauses, where the runs report no cut

    @property
    def rows(self) -> list[Row]:
        return [*self.earlier, *self.final, *self.bounds]

    @property
    def measures(self) -> tuple[Measure, ...]:
        return (COST, BOUND) if self.final[0].is_maxsat else (TIME, FALSE_CLAUSES)

    @cached_property
    def runs(self) -> dict[str, list[Row]]:
        return by_solver(self.final)

    def runs_for(self, measure: Measure) -> dict[str, list[Row]]:
        if measure is not BOUND or not self.bounds:
            return self.runs
        return {
            name.removeprefix(BOUND_PREFIX): own for name, own in by_solver(self.bounds).items()
        }

    @cached_property
    def is_too_easy(self) -> bool:
        """If no flip is needed, the times are those of setting up."""
        if TIME in self.measures:
            flipping = [row for row in self.final if not row.phases.startswith("decompose")]
            return any(row.solved and row.flips == 0 for row in flipping)
        runs = [row for name in (*self.schemes, *self.baselines) for row in self.runs[name]]
        return all(row.solved and row.flips == 0 for row in runs)

    def cut_share(self, name: str) -> float | None:
        cuts = [row.cut_clauses for row in self.runs[name] if row.cut_clauses is not None]
        return fmean(cuts) / max(self.subject.constraints, 1) if cuts else self.usual_cut

    def values(self, measure: Measure, name: str) -> Floats | None:
        """Return a positive number for each run, unless some run has none or never searched.

        Costs and bounds are shifted up, which keeps their differences. They get one unit more,
        since they may be 0, and the lowest negative one is moved to its absolute value.
        """
        everyone = self.runs_for(measure)
        runs = everyone.get(name, [])
        if self.is_too_easy or not runs or not all(map(has_searched, runs)):
            return None
        if measure is TIME:
            return np.array([par([row], 2) for row in runs])
        own = np.array([amount_in(row, measure) for row in runs])
        if np.isnan(own).any():
            return None
        lowest = np.nanmin([amount_in(row, measure) for each in everyone.values() for row in each])
        own += 10.0**-self.subject.decimals + shift_for(float(lowest))
        return own

    def gain(self, measure: Measure, name: str, other: str) -> Ratio | None:
        """Return how many times better the one is than the other, if the measure can tell."""
        ours, theirs = self.values(measure, name), self.values(measure, other)
        if ours is None or theirs is None:
            return None
        if measure in (TIME, FALSE_CLAUSES):
            # A method that always fails has no speed. Otherwise one model makes times comparable.
            rivals = [] if name in self.subject.means.names_of_methods else self.runs[other]
            if measure is TIME and not any(row.solved for row in (*self.runs[name], *rivals)):
                return None
            is_solved = any(row.solved for row in (*self.runs[name], *self.runs[other]))
            if measure is FALSE_CLAUSES and is_solved:
                return None
        pairs = (ours, theirs) if measure is BOUND else (theirs, ours)
        return ratio_of_pairs([np.column_stack(pairs)])


def has_searched(row: Row) -> bool:
    """Blocks that are solved exactly need no flip, so for MaxSAT it is enough to get past these."""
    last_stage = row.phases.rpartition(";")[2].partition(" ")[0]
    is_under_way = row.is_maxsat and last_stage not in ("", "simplify", "partition")
    return row.solved or row.flips != 0 or is_under_way


def amount_in(row: Row, measure: Measure) -> float:
    """Return the run's bound or cost, or NaN if it has none."""
    amount = row.lower_bound if measure is BOUND else row.cost
    return math.nan if amount is None or row.status in FAULTS else float(amount)


def gains_of(studies: Sequence[Study], measure: Measure, name: str, other: str) -> list[Ratio]:
    return [gain for study in studies if (gain := study.gain(measure, name, other))]


def together(gains: Sequence[Ratio]) -> Ratio:
    """Each formula's gain is one observation of its family's."""
    return gains[0] if len(gains) == 1 else pooled([gain.value for gain in gains])


def best_of(studies: Sequence[Study], measure: Measure, names: Sequence[str]) -> str:
    """One is chosen for all formulas, since to choose for each would add up the luck of many."""

    def rank(name: str) -> tuple[int, float]:
        known = [each for study in studies if (each := study.values(measure, name)) is not None]
        return -len(known), sum(math.log(each.mean()) for each in known)

    return min((name for name in names if all(name in s.runs for s in studies)), key=rank)
