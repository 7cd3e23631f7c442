"""A run over time: as it is recorded, as users get it, and as CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from formula.weights import Cost, cost_text, gap_between
from sls_runtime.arrays import Floats, Ints

_BOUND_COLUMNS = ["lower_bound", "gap"]


class Moment(NamedTuple):
    seconds: float
    flips: int
    stage: str
    cost: Cost | None  # the best so far
    false: Ints | None  # in each block and then in the cut, under the current assignment
    lower_bound: Cost | None = None  # for MaxSAT


@dataclass(frozen=True, eq=False)
class Trace:
    """Columns of one length, with NaN where a value is unknown."""

    seconds: Floats
    flips: Ints
    stage: list[str]
    cost: Floats  # the best so far
    blocks: Floats  # a column for each: its false clauses under the current assignment
    cut: Floats
    lower_bound: Floats = field(default_factory=lambda: np.empty(0))  # for MaxSAT

    @classmethod
    def of(cls, moments: Sequence[Moment]) -> "Trace":
        width = max((len(each.false) for each in moments if each.false is not None), default=1)
        false = np.full((len(moments), width), np.nan)
        for row, each in zip(false, moments, strict=True):
            if each.false is not None:
                row[: len(each.false) - 1], row[-1] = each.false[:-1], each.false[-1]
        return cls(
            seconds=np.array([each.seconds for each in moments], float),
            flips=np.array([each.flips for each in moments], np.int64),
            stage=[each.stage for each in moments],
            cost=np.array([each.cost for each in moments], float),
            blocks=false[:, :-1],
            cut=false[:, -1],
            lower_bound=np.array([each.lower_bound for each in moments], float),
        )

    @property
    def gap(self) -> Floats:
        """(cost - bound) / max(|cost|, |bound|), by which the cost may be above the optimum."""
        return (self.cost - self.lower_bound) / np.where(self.cost > 0, self.cost, 1)

    def __repr__(self) -> str:
        return f"<Trace: {len(self.seconds)} rows, {self.blocks.shape[1]} blocks>"


def csv_chunks(moments: list[Moment]) -> Iterator[str]:
    blocks = max((len(each.false) - 1 for each in moments if each.false is not None), default=0)
    names = [f"block_{number}" for number in range(blocks)]
    if blocks:
        names.append("cut")
    # The columns of MaxSAT come last, so that the others stand where programs expect them.
    more = _BOUND_COLUMNS if any(each.lower_bound is not None for each in moments) else []
    yield ",".join(["seconds", "flips", "stage", "cost", *names, *more]) + "\n"
    for seconds, flips, stage, cost, false, bound in moments:
        counts: list[object] = [""] * len(names)
        if false is not None:
            counts[: len(false) - 1], counts[-1] = false[:-1].tolist(), false[-1]
        cells = [f"{seconds:.5f}", flips, stage, _cell(cost), *counts]
        if more:
            gap = gap_between(cost, bound)
            cells += [_cell(bound), "" if gap is None else f"{gap:.6g}"]
        yield ",".join(map(str, cells)) + "\n"


def _cell(cost: Cost | None) -> str:
    return "" if cost is None else cost_text(cost)


def _cost_in(cell: str) -> Cost | None:
    return Decimal(cell) if "." in cell else int(cell) if cell else None


def from_csv(text: str) -> list[Moment]:
    moments, (header, *lines) = [], text.splitlines() or [""]
    for line in lines:
        seconds, flips, stage, cost, *counts = line.split(",")
        bound = None
        if header.split(",")[-2:] == _BOUND_COLUMNS:
            counts, bound = counts[:-2], _cost_in(counts[-2])
        false = np.array([int(each) for each in counts if each]) if any(counts) else None
        moments.append(Moment(float(seconds), int(flips), stage, _cost_in(cost), false, bound))
    return moments
