"""Each member's share of the time, as pure functions of the standings. Only ratios matter."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

# A low cost is a good sign but no promise, so every searcher keeps this much of the leader's share.
_LEAST_SHARE = 0.1
# A solver's time over the searchers' is (their best cost over this) squared, within bounds.
_NEAR_COST = 6
_SOLVER_ODDS = (1, 20)
# It gets as little as this much of that while the best cost has not stood as long as it took.
_WHILE_IMPROVING = 0.25

_HOPE_WORK = 5_000_000  # without an improvement, after which a member's share has halved
_LEAST_HOPE = 0.25


@dataclass
class Standing:
    """How a member has done in the running stage."""

    weight: float = 1.0  # a factor on its share, from the user or a rule
    searches: bool = True  # its costs show how near it is to a model
    work: float = 0.0
    cost: float = math.inf  # the lowest that it has reported
    improvements: int = 0  # of the run's best
    improved_at: float = 0.0  # its own work at the last of those
    searched_then: float = 0.0  # and the work of all searchers


Shares: TypeAlias = Callable[[Sequence[Standing]], list[float]]


def by_cost(standings: Sequence[Standing]) -> list[float]:
    """For SAT: the lowest cost gets most, and solvers more the further from a model that stays."""
    searchers = [each for each in standings if each.searches]
    best = min((each.cost for each in searchers), default=math.inf)

    def share(cost: float) -> float:
        return 1.0 if cost in (best, math.inf) else max((best / cost) ** 2, _LEAST_SHARE)

    took = max((each.searched_then for each in searchers), default=0.0)
    stood = sum(each.work for each in searchers) - took
    stall = min(max(stood / max(took, 1.0), _WHILE_IMPROVING), 1.0)
    odds = stall * min(max((best / _NEAR_COST) ** 2, _SOLVER_ODDS[0]), _SOLVER_ODDS[1])
    total = sum(share(each.cost) for each in searchers)
    return [
        each.weight * (share(each.cost) / total if each.searches else odds) for each in standings
    ]


def by_gain(standings: Sequence[Standing]) -> list[float]:
    """For MaxSAT: a member that has improved the cost of late gets most."""
    return [
        each.weight * (_LEAST_HOPE + 1 / (1 + (each.work - each.improved_at) / _HOPE_WORK))
        for each in standings
    ]
