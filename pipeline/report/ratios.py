"""How many times better one solver is than another, how surely, and what that says of a claim."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.bench.journal import Row
from sls_runtime.arrays import Floats

_RESAMPLES = 2000
_LEAST_INSTANCES = 5  # to speak of more than those very ones
_T_QUANTILES = (
    12.71,
    4.3,
    3.18,
    2.78,
    2.57,
    2.45,
    2.36,
    2.31,
    2.26,
)  # 97.5%, by degrees of freedom
_ALIKE = 1.2  # within this factor, two solvers are as good as each other


@dataclass(frozen=True)
class Ratio:
    """With its 95% interval, which is everything if the runs cannot give one."""

    value: float
    low: float = 0.0
    high: float = math.inf


def shift_for(lowest: float) -> float:
    """Return what to add to costs for a ratio. It moves a negative lowest one to its size."""
    return -2 * min(lowest, 0)


def effort(row: Row, measure: str) -> float | None:
    """Lower is better. An unsolved run counts twice what it was allowed, as in PAR-2."""
    if measure == "seconds":
        return row.seconds if row.solved else 2 * row.timeout
    if measure == "flips":
        return None if row.flips is None else (row.flips + 1) * (1 if row.solved else 2)
    if measure == "flip-rate":
        return 1 / row.flip_rate if row.flip_rate else None
    return None if row.cost is None else float(row.cost) + 1


def ratio_of(runs: Sequence[Row], baseline: Sequence[Row], measure: str) -> Ratio | None:
    """Return the baseline's mean effort over that of the runs."""
    others = {(row.instance, row.seed): row for row in baseline}
    by_instance: dict[str, list[tuple[float, float]]] = {}
    for row in runs:
        other = others.get((row.instance, row.seed))
        theirs, ours = effort(other, measure) if other else None, effort(row, measure)
        if theirs is not None and ours is not None and (measure == "cost" or min(theirs, ours) > 0):
            by_instance.setdefault(row.instance, []).append((theirs, ours))
    is_blind = measure in ("seconds", "flips") and not any(row.solved for row in (*runs, *baseline))
    if not by_instance or is_blind:
        return None
    groups = [np.array(pairs) for pairs in by_instance.values()]
    if measure == "cost":
        groups = [group + shift_for(group.min() - 1) for group in groups]
    return ratio_of_pairs(groups)


def ratio_of_pairs(groups: Sequence[Floats]) -> Ratio:
    """Return the first column's sum over the second's. Each instance has a group of such rows."""
    totals = np.array([group.sum(axis=0) for group in groups])
    value = float(totals[:, 0].sum() / totals[:, 1].sum())
    # Instances are drawn anew if there are enough. If not, runs are, within each instance.
    if len(groups) >= _LEAST_INSTANCES:
        groups = [totals]
    elif min(map(len, groups)) == 1:
        groups = [np.concatenate(groups)]
    count = sum(map(len, groups))
    if (freedom := count - len(groups)) < 1:
        return Ratio(value)
    random = np.random.default_rng(0)
    drawn = sum(_resampled(group, random) for group in groups)
    error = np.log(drawn[:, 0] / drawn[:, 1]).std() * math.sqrt(count / freedom)  # type: ignore[index]
    return _with_interval(value, error, freedom)


def pooled(ratios: Sequence[float]) -> Ratio:
    """Return the geometric mean of one ratio for each formula, so that no slow formula dominates.

    The interval resamples the formulas. Each ratio has the luck of its seeds in it, so that counts
    too.
    """
    logs, count = np.log(ratios), len(ratios)
    if count == 1:
        return Ratio(ratios[0])
    means = _resampled(logs, np.random.default_rng(0)) / count
    error = means.std() * math.sqrt(count / (count - 1))
    return _with_interval(math.exp(logs.mean()), error, count - 1)


def _with_interval(value: float, error: float, freedom: int) -> Ratio:
    """`error` is the standard error of the value's logarithm."""
    quantile = _T_QUANTILES[freedom - 1] if freedom <= len(_T_QUANTILES) else 1.96 + 2.7 / freedom
    return Ratio(value, value * math.exp(-quantile * error), value * math.exp(quantile * error))


def _resampled(pairs: Floats, random: np.random.Generator) -> Floats:
    return random.multinomial(len(pairs), np.full(len(pairs), 1 / len(pairs)), _RESAMPLES) @ pairs


def verdict(found: Ratio | None, claimed: float | None) -> str:
    """A claimed effect is reproduced if there surely is one, and it may be half as large.

    It is not if it is surely smaller than that half. Halves are taken on a logarithmic scale.
    """
    if found is None:
        return "inconclusive"
    low, high = found.low, found.high
    if claimed == 1:
        holds, fails = low >= 1 / _ALIKE and high <= _ALIKE, low > _ALIKE or high < 1 / _ALIKE
    elif claimed is None:
        holds, fails = low > 1, high <= 1
    else:
        if claimed < 1:
            claimed, low, high = 1 / claimed, 1 / high, 1 / low if low else math.inf
        fails = high < math.sqrt(claimed)
        holds = low > 1 and not fails
    return "reproduced" if holds else "not reproduced" if fails else "inconclusive"
