"""The statistics of an experiment's rows."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, geometric_mean, median

import numpy as np

from formula.weights import Cost
from pipeline.bench.journal import FAULTS, Row
from pipeline.report.ratios import Ratio, ratio_of, shift_for

VIRTUAL_BEST = "(virtual best)"
_RESAMPLES = 2000
_BATCH = 200  # one at a time is slow with many families, and all at once is large with many runs


@dataclass(frozen=True)
class Estimate:
    """A median with its 95% bootstrap interval. Infinity means beyond the limit."""

    median: float
    low: float
    high: float


@dataclass(frozen=True)
class Summary:
    solver: str
    runs: int
    solved: int
    faults: int
    par2: float
    par10: float
    seconds: Estimate | None
    flips: Estimate | None
    flip_rate: float | None  # the median; over several families, the geometric mean of theirs
    speedup: Ratio | None
    efficiency: float | None
    best_cost: Cost | None  # among the unsolved runs
    mean_cost: float | None
    score: float | None  # for MaxSAT


def grouped(rows: Iterable[Row], key: Callable[[Row], str]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def by_solver(rows: Iterable[Row]) -> dict[str, list[Row]]:
    return grouped(rows, lambda row: row.solver)


def by_family(rows: Iterable[Row]) -> dict[str, list[Row]]:
    return grouped(rows, lambda row: row.family)


def par(rows: Sequence[Row], penalty: int) -> float:
    """Return the mean time, with an unsolved run counted as `penalty` times its limit."""
    return fmean(row.seconds if row.solved else penalty * row.timeout for row in rows)


def estimate(values: Sequence[float]) -> Estimate | None:
    if not values:
        return None
    random = np.random.default_rng(0)
    batches = (random.choice(values, (_BATCH, len(values))) for _ in range(_RESAMPLES // _BATCH))
    medians = np.sort(np.concatenate([np.median(batch, axis=1) for batch in batches]))
    tail = _RESAMPLES // 40
    return Estimate(median(values), float(medians[tail]), float(medians[-tail - 1]))


def virtual_best(rows: Iterable[Row]) -> list[Row]:
    """Return, for each instance and seed, the run that an oracle would have chosen."""

    def merit(row: Row) -> tuple[bool, bool, Cost | float, float]:
        return (
            not row.solved,
            row.status in FAULTS,
            math.inf if row.cost is None else row.cost,
            row.seconds,
        )

    rivals = grouped(rows, lambda row: f"{row.seed} {row.instance}").values()
    return [replace(min(runs, key=merit), solver=VIRTUAL_BEST, flip_rate=None) for runs in rivals]


def summarise(rows: Sequence[Row], baseline: str, measure: str = "seconds") -> list[Summary]:
    solvers = by_solver(rows)
    if len(solvers) > 1:
        solvers[VIRTUAL_BEST] = virtual_best(rows)
    best = _best_costs(rows)
    return [_summary(runs, solvers[baseline], measure, best) for runs in solvers.values()]


def _cost(row: Row) -> Cost | None:
    return row.cost if row.status in ("FEASIBLE", "OPTIMUM") else None


def _best_costs(rows: Sequence[Row]) -> dict[str, Cost]:
    """Return the least cost of each MaxSAT instance. Rows of the first release do not say which."""
    return {
        instance: min((cost for row in runs if (cost := _cost(row)) is not None), default=0)
        for instance, runs in grouped(rows, lambda row: row.instance).items()
        if any(row.is_maxsat or _cost(row) is not None for row in runs)
    }


def _score(runs: Sequence[Row], best: dict[str, Cost]) -> float | None:
    """The MaxSAT Evaluation's: the mean of (best + 1) / (cost + 1), with 0 for no solution."""

    def score(cost: float, least: float) -> float:
        return (least + 1 + shift_for(least)) / (cost + 1 + shift_for(least))

    scores = [
        0 if (cost := _cost(row)) is None else score(float(cost), float(best[row.instance]))
        for row in runs
        if row.instance in best
    ]
    return fmean(scores) if scores else None


def _summary(
    runs: Sequence[Row], baseline: Sequence[Row], measure: str, best: dict[str, Cost]
) -> Summary:
    name, solved = runs[0].solver, sum(row.solved for row in runs)
    families = (
        [row.flip_rate for row in rows if row.flip_rate] for rows in by_family(runs).values()
    )
    rates = [median(family) for family in families if family]
    costs = [
        row.cost
        for row in runs
        if row.cost is not None and not row.solved and row.status not in FAULTS
    ]
    flips = [(row.flips or 0) if row.solved else math.inf for row in runs]
    counts_flips = all(row.flips is not None for row in runs if row.solved)
    speedup = (
        ratio_of(runs, baseline, measure) if solved or measure in ("cost", "flip-rate") else None
    )
    is_comparable = name != VIRTUAL_BEST and measure == "seconds"
    more_threads = runs[0].threads / baseline[0].threads
    return Summary(
        solver=name,
        runs=len(runs),
        solved=solved,
        faults=sum(row.status in FAULTS for row in runs),
        par2=par(runs, 2),
        par10=par(runs, 10),
        seconds=estimate([row.seconds if row.solved else math.inf for row in runs]),
        flips=estimate(flips) if solved and counts_flips else None,
        flip_rate=geometric_mean(rates) if rates else None,
        speedup=speedup,
        efficiency=speedup.value / more_threads if speedup and is_comparable else None,
        best_cost=min(costs, default=None),
        mean_cost=fmean(map(float, costs)) if costs else None,
        score=_score(runs, best),
    )
