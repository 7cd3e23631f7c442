"""No one setting suits all problems, so a few *styles* of search take turns on one ledger.

Each keeps its own weights and its own assignment, and the one that gains most gets most turns.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from formula.values import UNSET, Values
from sls.core.walk import note_start, settle_slice
from sls.linear.estimate import PriceEstimate
from sls.linear.ledger import Ledger, Weights, first_weights, mean_cost
from sls.linear.moves import VISITS_PER_STEP, make_moves, new_move_rule
from sls.linear.recount import refill
from sls_runtime.arrays import Ints
from sls_runtime.jit.kernel import bound


class Style(NamedTuple):
    """The first three are the settings of a move.

    A priced style takes from each cost what the prices pay: all for equalities, which changes no
    model's rank, and this share for the other hard rows. Slack then looks less of a waste, so the
    search crosses more easily between assignments that fill a capacity.
    """

    sample: int
    noise: float
    foresight: int
    price_share: float


# All these were measured on twenty files: partitioning, knapsacks, assignments, locations, rosters.
_STYLES = (
    Style(50, 0.02, 1500, 0.0),
    Style(30, 0.02, 2000, 0.6),
    Style(100, 0.05, 0, 0.0),
    Style(30, 0.02, 400, 0.9),
)
_LEAST_TURN = 60_000  # steps
_TURN_PER_TERM = 0.5  # so that a turn repays the pass with which it begins
_FIRST_TURN = 0.25  # of a turn: enough for a descent, after which prices often gain more
_CYCLE = 3  # of so many turns, one goes round all the styles
_FIRST_PATIENCE = 10  # turns without a gain, before a style's weights start again
_PATIENCE_GROWTH = 1.5
_PRICING_PER_TURN = 1.0  # how long the prices are improved before a priced turn, in turns
_MOST_ITERATIONS = 1000  # of the prices
_ITERATION_OVERHEAD = 5000  # Python's part, in terms
_TERMS_PER_STEP = 2 * VISITS_PER_STEP  # that an iteration gets through
_PRICING_AT_ONCE = 10**6  # terms
_WARM = 10  # the first weight of a hard row, if the search must not stray from a given start


@dataclass
class _Contender:
    """A style, and what it keeps between its turns."""

    style: Style
    patience: float
    values: Values | None = None
    weights: Weights | None = None
    best_seen: tuple[int, int] | None = None  # the search's best cost, as its last turn ended
    gain: int = 0  # in its last turn
    gained_at: int = 0  # the last turn in which it gained
    idle_turns: int = 0


class Turns:
    """It decides between the kernel's calls, by counts of steps, so slices do not change a run."""

    def __init__(self, state: Ledger, uses_prices: bool) -> None:
        self._state, self._tally, problem = state, state.walk.tally[0], state.problem
        self._rule = new_move_rule(mean_cost(state))
        self._moves = bound(make_moves, state, self._rule)
        self._size = len(problem.variables) + problem.num_rows + problem.num_variables
        self._turn_steps = int(_LEAST_TURN + _TURN_PER_TERM * self._size)
        is_soft = state.rows["is_soft"] > 0
        uses_prices &= bool(problem.costs.any() or is_soft.any()) and not is_soft.all()
        self.estimate = PriceEstimate(state) if uses_prices else None
        self.contenders = [
            _Contender(style, _FIRST_PATIENCE)
            for style in _STYLES
            if uses_prices or not style.price_share
        ]
        self._current = self.contenders[0]
        self._waiting: _Contender | None = None  # for the prices
        self._turns = self._rounds = self._ends_at = self._iterations_due = 0
        self._best_before, self._is_cold, self._is_repriced = (0, 0), False, False

    @property
    def _best(self) -> tuple[int, int]:
        return int(self._tally["best_hard"]), int(self._tally["best_cost"])

    def start(self, given: Values | None) -> Values:
        """Return the first assignment. Unless one is given, priced styles have their own."""
        self._is_cold = given is None
        if given is None:
            return np.zeros(self._state.problem.num_variables, np.int8)
        return np.where(given == UNSET, np.int8(0), given)

    def restart(self) -> None:
        """Let every style go on from the walk's assignment. They keep their weights."""
        if not self._is_cold:
            values, weights = self._state.walk.values.copy(), first_weights(self._state, _WARM)
            for contender in self.contenders:
                contender.values, contender.best_seen = values, None
                contender.weights = contender.weights or weights
        self._load(self._current)
        refill(self._state)
        self._is_cold, self._waiting, self._iterations_due = False, None, 0
        self._best_before = min(self._best, (int(self._tally["hard"]), int(self._tally["cost"])))
        self._ends_at = int(self._tally["steps"]) + int(_FIRST_TURN * self._turn_steps)

    def search(self, words: Ints) -> None:
        while True:
            steps = int(self._tally["steps"])
            if len(words) and steps == self._ends_at:
                self._ends_at += self._next_turn()
            count = min(len(words), self._ends_at - steps)
            self._moves(words[:count])
            if count == len(words) or self._tally["steps"] < steps + count:
                return
            words = words[count:]

    def _next_turn(self) -> int:
        """Begin a style's turn, or some work on the prices for it. Return its steps."""
        estimate = self.estimate
        if self._waiting is None:
            self._end_turn(self._current)
            self._waiting, self._is_repriced = self._next_contender(), False
            if estimate and self._waiting.style.price_share:
                terms = _PRICING_PER_TURN * self._turn_steps * _TERMS_PER_STEP
                affordable = int(terms / (self._size + _ITERATION_OVERHEAD))
                self._iterations_due = min(affordable, _MOST_ITERATIONS - estimate.iterations)
        if estimate and self._iterations_due > 0:
            return self._improve_prices(estimate)
        contender, self._waiting = self._waiting, None
        self._begin_turn(contender)
        return self._turn_steps

    def _improve_prices(self, estimate: PriceEstimate) -> int:
        """The work becomes a debt, which steps without a move then pay."""
        terms = self._size + _ITERATION_OVERHEAD
        count = min(self._iterations_due, 1 + _PRICING_AT_ONCE // terms)
        for _ in range(count):
            estimate.iterate()
        self._iterations_due, self._is_repriced = self._iterations_due - count, True
        steps = count * terms // _TERMS_PER_STEP
        self._state.gauges["debt"] = steps * VISITS_PER_STEP
        return steps

    def _end_turn(self, contender: _Contender) -> None:
        state, before, best = self._state, self._best_before, self._best
        settle_slice(state.walk)
        self._turns += 1
        contender.gain = before[1] - best[1] if before[0] == best[0] == 0 else int(best < before)
        contender.idle_turns += 1
        if contender.gain:
            contender.gained_at, contender.idle_turns = self._turns, 0
        contender.values, contender.best_seen = state.walk.values.copy(), best
        pressure = float(state.gauges[0]["pressure"])
        contender.weights = Weights(state.rows["under"].copy(), state.rows["over"].copy(), pressure)
        if contender.idle_turns > contender.patience:
            contender.weights, contender.idle_turns = None, 0
            contender.patience *= _PATIENCE_GROWTH

    def _next_contender(self) -> _Contender:
        if self._turns < len(self.contenders) or self._turns % _CYCLE == 0:
            self._rounds += 1
            return self.contenders[self._rounds % len(self.contenders)]
        return max(self.contenders, key=lambda each: (each.gain, each.gained_at))

    def _begin_turn(self, contender: _Contender) -> None:
        """It goes on from the best assignment if another style has found that since its turn."""
        walk = self._state.walk
        goes_on = contender is self._current and contender.weights and not self._is_repriced
        self._current, self._best_before = contender, self._best
        if goes_on:
            return
        if contender.values is None and self.estimate and contender.style.price_share:
            walk.values[:] = self.estimate.values.stepped > 0.5
        elif contender.values is None or contender.best_seen not in (None, self._best):
            walk.values[:] = walk.best
        else:
            walk.values[:] = contender.values
        self._load(contender)
        refill(self._state)
        note_start(walk)

    def _load(self, contender: _Contender) -> None:
        state, style, settings = self._state, contender.style, self._rule.settings
        settings["sample"], settings["noise"], settings["foresight"] = style[:3]
        weights = contender.weights or first_weights(state)
        state.rows["under"], state.rows["over"], state.gauges["pressure"] = weights
        state.guides[:] = state.problem.costs
        if self.estimate and style.price_share:
            shares = np.where(state.problem.lows == state.problem.highs, 1, style.price_share)
            state.guides[:] -= self.estimate.paid(shares * (state.rows["is_soft"] == 0))
