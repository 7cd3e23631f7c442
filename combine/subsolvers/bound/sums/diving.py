"""Dives: round some values of the linear program, solve it again, and so on to an assignment."""

import math
from typing import NamedTuple

import numpy as np

from combine.subsolvers.bound.sums.program import LinearProgram
from combine.subsolvers.bound.sums.propagation import Propagator
from formula.linear.rows import Rows
from formula.values import UNSET, Values
from sls_runtime.arrays import Flags, Floats, Ints

_NEARLY_WHOLE = 0.03  # as the distance of a value from 0 or 1
_VIOLATION = 0.02  # at which a round's program counts as solved
_WORK_PER_ROUND, _WORK_PER_VARIABLE = 2000, 0.3  # for what Python and numpy do
# The rest were measured on set partitioning, knapsacks, assignments and coverage.
# The first round decides this share of the split values. It grows with the root of the entries.
_LEAST_SHARE, _MOST_SHARE, _ENTRIES_AT_LEAST_SHARE = 0.15, 0.4, 150_000
_SHARE_GROWTH = 0.25  # from round to round, times the first share. So rounds are 52 at most.
_ROUND_EFFORT = 0.05  # of the work that the whole program has taken
_ERROR_PER_GAP = 0.02
_NOISE = 0.2  # on the values, in all dives but the first
_BACKTRACKS = 5
_FIRST_FREEDOM = 0.5
_FREEDOM_GROWTH, _FREEDOM_DECAY = 1.25, 0.9


class Model(NamedTuple):
    values: Values
    cost: int


class Terms(NamedTuple):
    """Of one dive."""

    round_work: float
    error: float  # at which a round's program counts as solved
    noise: float
    cutoff: float  # it is given up once its bound is above this


def usual_side(root: LinearProgram) -> bool:
    """Return the value that most variables have. To give one the other value decides much more."""
    return bool(2 * root.values[root.is_used].sum() > root.is_used.sum())


class _Dive:
    def __init__(
        self, rows: Rows, root: LinearProgram, terms: Terms, random: np.random.Generator
    ) -> None:
        self._program, self._propagator = root.branch(), Propagator(rows, root.columns)
        self._terms, self._random, self._wish = terms, random, not usual_side(root)
        self._wishes = np.full(rows.num_variables, self._wish)
        self.values = self._propagator.values
        self.values[~root.is_used] = rows.costs[~root.is_used] < 0
        haste = max(math.sqrt(len(rows.variables) / _ENTRIES_AT_LEAST_SHARE), 1)
        self._first_share = min(haste * _LEAST_SHARE, _MOST_SHARE)
        self.rounds = 0
        self.is_over = self.is_whole = False
        self._solve_until = 0.0  # in the program's work
        self._mark: int | None = None  # how many variables were set before the last round
        self._backtracks = _BACKTRACKS
        self._own_work = _WORK_PER_VARIABLE * rows.num_variables - self._program.work

    @property
    def work(self) -> float:
        """So far."""
        return self._own_work + self._program.work + self._propagator.work

    def hold(self, variables: Ints, values: Flags, rounds: float = 1) -> None:
        self._propagator.decide(variables, values, len(variables))
        self._solve_again(rounds)

    def _solve_again(self, rounds: float = 1) -> None:
        self._program.fix(self.values)
        self._solve_until = self._program.work + rounds * self._terms.round_work

    def advance(self, work: float) -> None:
        """Go on with the program for at most so much work, or else begin the next round."""
        program, terms = self._program, self._terms
        if program.work < self._solve_until:
            if program.solve(min(work, self._solve_until - program.work), terms.error, _VIOLATION):
                self._solve_until = 0
            return
        self._own_work += _WORK_PER_ROUND + _WORK_PER_VARIABLE * len(self.values)
        if self._propagator.conflicts and terms.cutoff < math.inf:
            self.is_over = True
        elif program.bound <= terms.cutoff:
            self._round()
        elif self._mark is not None and self._backtracks:
            self._propagator.reverse(self._mark)
            self._mark, self._backtracks = None, self._backtracks - 1
            self._solve_again()
        else:
            self.is_over = True

    def _round(self) -> None:
        program, propagator = self._program, self._propagator
        free = np.flatnonzero(self.values == UNSET)
        nearness: Floats = program.values[free] if self._wish else 1 - program.values[free]
        firmness = np.abs(program.reduced_costs[free])
        is_whole = nearness > 1 - _NEARLY_WHOLE
        is_split = ~is_whole & (nearness > _NEARLY_WHOLE)
        share = self._first_share * (1 + _SHARE_GROWTH * self._first_share) ** self.rounds
        self.rounds += 1
        if share >= 1 or not is_split.any():
            order = free[np.lexsort((-firmness, -nearness))]
            propagator.decide(order, program.values > 0.5, len(free))
            self.is_over = self.is_whole = True
            return
        scores = nearness[is_split] + self._terms.noise * self._random.random(is_split.sum())
        order, mark = free[is_split][np.argsort(-scores, kind="stable")], propagator.size
        propagator.decide(order, self._wishes, math.ceil(share * nearness[is_split].sum()), True)
        # Whole values are fixed too, or each rounding would only split another, as in a knapsack.
        whole = free[is_whole][np.argsort(-firmness[is_whole], kind="stable")]
        self.hold(whole[: int(share * len(whole))], self._wishes)
        self._mark = mark


class Diver:
    """It makes dive after dive. Once there is a model, each keeps a random part of that."""

    def __init__(
        self, rows: Rows, root: LinearProgram, error: float, seed: np.random.SeedSequence
    ) -> None:
        """`root` has been solved, and `error` is the most that a round's program may have."""
        self._rows, self._root, self._error = rows, root, error
        self._random, self._round_work = np.random.default_rng(seed), _ROUND_EFFORT * root.work
        self._dive: _Dive | None = None
        self._freedom = _FIRST_FREEDOM  # the share of a model that a dive does not keep
        self.dives = 0  # that have ended

    def advance(self, work: float, model: Model | None) -> tuple[float, Values | None]:
        """Go on for about so much work. Return the work done, and any whole assignment."""
        before = self._dive.work if self._dive else 0
        dive = self._dive = self._dive or self._new_dive(model)
        while not dive.is_over and dive.work - before < work:
            dive.advance(work - (dive.work - before))
        if dive.is_over:
            self._dive, self.dives = None, self.dives + 1
            if model and not dive.is_whole:  # if it has ended at once, it had too little room
                change = _FREEDOM_GROWTH if dive.rounds <= 1 else _FREEDOM_DECAY
                self._freedom = min(change * self._freedom, 1)
        return dive.work - before, dive.values if dive.is_whole else None

    def _new_dive(self, model: Model | None) -> _Dive:
        root, random = self._root, self._random
        terms = Terms(self._round_work, self._error, _NOISE if self.dives else 0, math.inf)
        if model is None or not self.dives:
            return _Dive(self._rows, root, terms, random)
        gap = model.cost - root.bound
        terms = terms._replace(error=min(self._error, _ERROR_PER_GAP * gap), cutoff=model.cost - 1)
        dive, is_true = _Dive(self._rows, root, terms, random), model.values == 1
        is_decided = np.where(is_true, -root.reduced_costs, root.reduced_costs) > gap
        # Of the rest, it rather keeps what the program agrees with.
        unusual = np.flatnonzero((is_true != usual_side(root)) & ~is_decided & root.is_used)
        doubts = np.abs(root.values[unusual] - is_true[unusual]) + random.random(len(unusual))
        kept = unusual[np.argsort(doubts)[: int((1 - self._freedom) * len(unusual))]]
        dive.hold(np.append(np.flatnonzero(is_decided), kept), is_true, rounds=3)
        return dive
