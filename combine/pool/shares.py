"""What a subsolver is credited with for a time slice, and the share of the time that it earns.

Only the ratios of the shares matter.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from combine.incumbent import Candidate
from combine.pool.kind import Role

# These constants are for SAT.
# A low cost does not promise a model, so every search keeps this part of the best search's share.
_LEAST_SHARE = 0.1
# A solver gets as much time as all searches together while their best cost is at most this.
# Above it, the ratio grows with the square of the cost.
_NEAR_COST = 6
_SOLVER_ODDS = (1, 20)  # These are the least and the most of that ratio.
# While the searches still improve, the ratio is multiplied by as little as this.
_WHILE_IMPROVING = 0.25
# A solver in reserve starts when the searches have not improved for this much work, and their best
# assignment still has this many false clauses.
_HOPELESS_WORK = 40_000_000
_HOPELESS_COST = 20
# A specialist answers soon or never. Until it has done this much work, its time is the first of
# these multiples of all the others' time. After that it is the second.
_SPECIALIST_WORK = 13_000_000
_SPECIALIST_SHARES = (3.0, 0.1)

# These constants are for MaxSAT.
# Any subsolver may need this much work for its first gain.
_FIRST_WORK = 1_000_000
# A gain fades to a third while its subsolver's work grows by this part.
_MEMORY = 0.1
# A search that has improved the best model less often than another has its bonus cut in that
# ratio, but keeps at least this part of it.
_LEAST_RECORD = 0.3
# A share is the subsolver's promise raised to this power.
_GREED = 3
# The others together get at least this part of the most promising subsolver's time, if their
# weights are 1. A method may be slow to show its worth, and a little less time costs little.
_LEAST_GAIN_SHARE = 0.25
# To close the whole gap between the bound and the cost is worth this many usual gains.
_GAINS_PER_GAP = 30

# The bound's *odds* are its time divided by that of all the others. They are this multiple of the
# part of the gap that it has closed of late.
_BOUND_ODDS_PER_GAP = 1.5
_BOUND_ODDS = (0.02, 0.3)  # These are the least and the most.
_STARTING_ODDS = 0.5  # It has these until it can be judged by its gains.
# A lower cost is worth more than a higher bound, so these are the most while the cost is falling.
_BOUND_ODDS_BESIDE_GAINS = 0.15
# The bound's gains fade with this power of its work: to a quarter when the work has doubled.
_BOUND_FADING = 2


@dataclass
class Statistics:
    """How a subsolver has done in the running stage."""

    weight: float = 1.0  # the user or the policy multiplies its share by this
    role: Role = Role.SEARCH
    is_reserve: bool = False  # it is a solver that matters only where another has failed for long
    is_starting: bool = False  # it cannot be judged by its gains yet
    slices: int = 0
    steps: int = 0
    seconds: float = 0.0
    work: float = 0.0
    cost: float = math.inf  # the lowest that it has reported
    bound: int = 0  # the highest that it has reported, as a cost of the original formula
    improvements: int = 0  # how often it has improved the stage's best assignment
    searched_then: float = 0.0  # the work that all searches had done when it last did so
    # The next four fade as the subsolver works on.
    recent_work: float = 0.0
    recent_gain: float = 0.0  # how far it has lowered the cost
    recent_gains: float = 0.0  # how often it has done so
    recent_closing: float = 0.0  # the parts of the gap that it has closed by raising the bound
    gained_at: float = 0.0  # the work that it had done at its last gain in cost

    def add_slice(self, work: float, steps: int = 0, seconds: float = 0) -> None:
        self.slices += 1
        self.steps += steps
        self.seconds += seconds
        self.work += work
        kept = math.exp(-work / (_FIRST_WORK + _MEMORY * self.work))
        self.recent_work = kept * self.recent_work + work
        self.recent_gain *= kept
        self.recent_gains *= kept
        is_lumpy = self.role is Role.BOUND
        self.recent_closing *= (
            (1 - work / self.work) ** _BOUND_FADING if is_lumpy and work else kept
        )

    def add_gain(self, cost: float = 0, closed: float = 0) -> None:
        self.recent_gain += cost
        self.recent_closing += closed
        if not closed:
            self.recent_gains += 1
            self.gained_at = self.work


class Standing(NamedTuple):
    candidate: Candidate | None
    bound: int  # as a cost of the original formula


class Change(NamedTuple):
    """What has come of one time slice."""

    before: Standing  # of the stage
    after: Standing
    own: Standing  # what the subsolver itself has reported
    progress: int  # how far a search has lowered the cost of its own best model


def reward(statistics: Statistics, everyone: Sequence[Statistics], change: Change) -> None:
    """Credit a subsolver with what its slice has gained in cost and in the bound.

    One that is behind the stage gets credit for its own progress, so that it has time to catch up.
    """
    known, best = change.before.candidate, change.after.candidate
    if found := change.own.candidate:
        statistics.cost = min(statistics.cost, found.cost)
    if best is None:
        return
    has_improved = known is None or best.whole_cost < known.whole_cost
    if has_improved or change.progress:
        gain = known.cost - best.cost if known and known.is_model else 0
        statistics.add_gain(cost=max(gain, change.progress))
    if has_improved:
        statistics.improvements += 1
        statistics.searched_then = sum(each.work for each in everyone if each.steps)
    if best.view.is_maxsat and best.is_model:
        rises = (change.before.bound, change.after.bound), (statistics.bound, change.own.bound)
        closed = max((new - old) / max(best.whole_cost - old, 1) for old, new in rises)
        if closed > 0:
            statistics.add_gain(closed=closed)
        statistics.bound = max(statistics.bound, change.own.bound)


Shares: TypeAlias = Callable[[Sequence[Statistics]], list[float]]


def by_cost(statistics: Sequence[Statistics]) -> list[float]:
    """Return the shares for SAT.

    The search with the lowest cost gets the most time of all searches. The further from a model
    they have stalled, the more time goes to the complete solvers.
    """
    searchers = [each for each in statistics if each.role is Role.SEARCH]
    best = min((each.cost for each in searchers), default=math.inf)

    def share(cost: float) -> float:
        return 1.0 if cost in (best, math.inf) else max((best / cost) ** 2, _LEAST_SHARE)

    took = max((each.searched_then for each in searchers), default=0.0)
    stood = sum(each.work for each in searchers) - took
    stall = min(max(stood / max(took, 1.0), _WHILE_IMPROVING), 1.0)
    odds = stall * min(max((best / _NEAR_COST) ** 2, _SOLVER_ODDS[0]), _SOLVER_ODDS[1])
    total = sum(share(each.cost) for each in searchers)
    solvers = [each for each in statistics if each.role is Role.COMPLETE and not each.is_reserve]
    everyone = 1 + odds * sum(each.weight for each in solvers)

    def share_of(each: Statistics) -> float:
        if each.role is Role.SEARCH:
            return share(each.cost) / total
        if each.role is Role.SPECIALIST:
            return everyone * _SPECIALIST_SHARES[each.work > _SPECIALIST_WORK]
        is_hopeless = stood > _HOPELESS_WORK and _HOPELESS_COST <= best < math.inf
        return odds if is_hopeless or not each.is_reserve else 0.0

    return [each.weight * share_of(each) for each in statistics]


def by_gain(statistics: Sequence[Statistics]) -> list[float]:
    """Return the shares for MaxSAT. The subsolver with the greatest promise gets the most time.

    Its *promise* is what it has recently gained for each unit of work, plus a bonus. The bonus
    supposes that one more gain is about to come, so it shrinks for as long as none does. When
    nothing gains, the time therefore follows the weights and the numbers of past improvements.
    """
    sizes = [each.recent_gain / each.recent_gains for each in statistics if each.recent_gain > 0]
    usual = min(sizes, default=1.0)
    most_improvements = max(each.improvements for each in statistics)

    def promise_of(each: Statistics) -> float:
        gains = each.recent_gain / usual + _GAINS_PER_GAP * each.recent_closing
        bonus = each.weight / (_FIRST_WORK + each.work - each.gained_at)
        if each.role in (Role.SEARCH, Role.HEURISTIC):
            bonus *= max((1 + each.improvements) / (1 + most_improvements), _LEAST_RECORD)
        return gains / (_FIRST_WORK + each.recent_work) + bonus

    promises = [0.0 if each.role is Role.BOUND else promise_of(each) for each in statistics]
    most = max(promises) or 1.0
    least = _LEAST_GAIN_SHARE / max(sum(map(bool, promises)) - 1, 1)
    shares = [
        max((promise / most) ** _GREED, least * min(each.weight, 1) ** 2) if promise else 0.0
        for each, promise in zip(statistics, promises, strict=True)
    ]
    # A prover gains nothing until it has loaded and probed the formula. On the least share, that
    # would take most of a short run.
    total = sum(shares)
    shares = [
        total * min(each.weight, 1) if each.is_starting and each.role is Role.OPTIMISER else share
        for each, share in zip(statistics, shares, strict=True)
    ]
    is_falling = any(each.recent_gains > 0.5 for each in statistics if each.role is not Role.BOUND)
    return [
        max(sum(shares), 1) * _bound_odds(each, is_falling) if each.role is Role.BOUND else share
        for each, share in zip(statistics, shares, strict=True)
    ]


def _bound_odds(bound: Statistics, cost_is_falling: bool) -> float:
    least, most = _BOUND_ODDS
    if bound.is_starting:
        return _STARTING_ODDS
    most = _BOUND_ODDS_BESIDE_GAINS if cost_is_falling else most
    return min(max(_BOUND_ODDS_PER_GAP * bound.recent_closing, least), most)
