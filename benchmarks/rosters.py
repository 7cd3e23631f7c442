"""Write a nurse roster as OPB, to measure with.

python benchmarks/rosters.py NURSES OUT [--weeks 4] [--hard-cover] [--seed 1]

Its rules are those of a hospital ward: a limit on days in a row, no lone days on or off, no early
shift after a late one, and limits on hours, nights and weekends. Wishes cost 1 to 3 each.
"""

import argparse
import itertools
from pathlib import Path

import numpy as np

import pipeline

HOURS = (8, 8, 10)  # of the early, the late and the night shift
DEMAND = (0.26, 0.2, 0.12)  # of the nurses, on each of those
LACK, EXCESS = 100, 1  # for each nurse too few or too many on a shift


def roster(
    nurses: int, weeks: int = 4, hard_cover: bool = False, seed: int = 1
) -> pipeline.Formula:
    random, days = np.random.default_rng(seed), 7 * weeks
    works = 1 + np.arange(nurses * days * len(HOURS)).reshape(nurses, days, len(HOURS))
    weekends = 1 + works.size + np.arange(nurses * weeks).reshape(nurses, weeks)
    clauses, sums, sides = [], [], []

    def limit(terms: dict[int, int], low: int, high: int) -> None:
        sums.append(terms)
        sides.append((low, high))

    def count(variables: np.ndarray, factor: int = 1) -> dict[int, int]:
        return dict.fromkeys(variables.ravel().tolist(), factor)

    for own, own_weekends in zip(works, weekends, strict=True):
        longest, is_part_time = int(random.integers(4, 7)), random.random() < 0.2
        for day in range(days):
            limit(count(own[day]), 0, 1)
        for day in range(days - longest):
            limit(count(own[day : day + longest + 1]), 0, longest)
        for day in range(1, days - 1):
            limit(count(own[[day - 1, day + 1]]) | count(own[day], -1), 0, 1)
        for earlier, later in itertools.combinations(range(len(HOURS)), 2):
            clauses += np.stack([-own[:-1, later], -own[1:, earlier]], axis=1).tolist()
        for week, weekend in enumerate(own_weekends.tolist()):
            for day in (5, 6):
                limit(count(own[7 * week + day]) | {weekend: -1}, -1, 0)
        limit(count(own_weekends), 0, (weeks + 1) // 2)
        limit(count(own[:, -1]), 0, int(random.integers(weeks, 2 * weeks + 1)))
        hours = dict(zip(own.ravel().tolist(), HOURS * days, strict=True))
        limit(hours, *((16 * weeks, 24 * weeks) if is_part_time else (32 * weeks, 38 * weeks)))
    lows, highs = zip(*sides, strict=True)
    formula = pipeline.Formula.from_clauses(clauses).with_sums(sums, at_least=lows, at_most=highs)

    cover = works.reshape(nurses, -1).T.tolist()
    busy = np.where(np.arange(days) % 7 < 5, 1.05, 0.65) * random.uniform(0.9, 1.1, days)
    needed = np.round(nurses * np.outer(busy, DEMAND)).astype(int).ravel().tolist()
    if hard_cover:
        formula = formula.with_sums(cover, at_least=needed)
    else:
        formula = formula.with_sums(cover, at_least=needed, weights=LACK, per_unit=True)
    formula = formula.with_sums(cover, at_most=needed, weights=EXCESS, per_unit=True)
    wishes = random.choice(works.ravel(), nurses * days // 3, replace=False)
    wishes *= random.choice([-1, 1], len(wishes))
    weights = random.integers(1, 4, len(wishes))
    return formula.with_objective(dict(zip(wishes.tolist(), weights.tolist(), strict=True)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nurses", type=int)
    parser.add_argument("out", type=Path)
    parser.add_argument("--weeks", type=int, default=4)
    parser.add_argument("--hard-cover", action="store_true")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    pipeline.write(roster(given.nurses, given.weeks, given.hard_cover, given.seed), given.out)
