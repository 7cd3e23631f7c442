"""The resumable searcher, on which deadlines, progress and all cooperation are built."""

import numpy as np

from formula.assume import restricted
from formula.formula import HARD, Formula
from formula.index import Index, build_index, degrees, formula_of
from formula.propagation import forced_values
from formula.values import UNSET, Values
from formula.weights import HARD_COST
from sls.core.engines import WordStream
from sls.core.propagated import propagated
from sls.core.restarts import RestartClock, restarts
from sls.core.starts import complete_start
from sls.core.walk import Setup, new_walk, note_start, settle_slice
from sls.table import AlgorithmChoice
from sls_runtime.arrays import Ints
from sls_runtime.jit.kernel import bound, rehearsing


def _after_propagation(index: Index) -> tuple[Index, Values | None]:
    """Return what the unit clauses leave and what they force, unless they conflict."""
    forced = forced_values(index)
    if forced is None or (forced == UNSET).all():
        return index, None
    return build_index(restricted(formula_of(index), forced)), forced


class Searcher:
    """One algorithm on one formula, with its own arrays and random state.

    One thread at a time may use it. How a run is cut into calls of `advance` does not change it.
    """

    def __init__(
        self,
        index: Index,
        algorithm: AlgorithmChoice,
        seed: np.random.SeedSequence,
        start: Values | None = None,
        flip_counts: Ints | None = None,
        whole: Formula | None = None,
    ) -> None:
        """`start` may be partial. `flip_counts` are those of an earlier search to carry on from.

        If the formula has sums, it is given as `whole`, and `index` is that of its clauses.
        """
        self.algorithm = algorithm
        self._forced = None
        if algorithm.entry.propagates and index.owned == index.num_variables:
            index, self._forced = _after_propagation(index)
        self._index, self._has_sums = index, whole is not None
        self.dearest_step = index.longest + index.most_occurrences  # in literals that it visits
        soft_total = int(index.weights[index.weights != HARD].sum(dtype=np.uint64))
        self.walk = new_walk(index.num_variables, floor=-(soft_total // 2))
        self._tally = self.walk.tally[0]
        if flip_counts is not None:
            self.walk.flip_counts[:] = flip_counts
            self._tally["inherited_flips"] = flip_counts[: index.owned].sum()
        settings = algorithm.settings
        init, round_steps = settings.pop("init"), settings.pop("round")
        self._seed = seed
        self._earlier: tuple[int, Values] | None = None  # the best of the rounds that have ended
        self._restarts = restarts(index, settings.pop("restart"))
        self._restart_at, self._far_start = next(self._restarts)
        self._stream = WordStream(settings.pop("rng"), seed)
        if whole is not None:
            settings["whole"] = whole
        self.setup: Setup = algorithm.entry.load()(index, self.walk, **settings)
        setup = self.setup
        self._rounds = RestartClock(setup.round_steps if round_steps is None else round_steps)
        self._search = bound(setup.search, setup.state, setup.rule)
        self._settle = bound(settle_slice, self.walk)
        self._follow = setup.follow and bound(setup.follow, setup.state)
        self._settle()  # now, so that no later wait for this kernel comes after steps
        is_whole = start is not None and start.min(initial=0) != UNSET
        if self.setup.own_start and not (init or is_whole):
            start = self.setup.own_start(index, start, np.random.default_rng(seed))
        self._move_to(complete_start(index, init or self.setup.init, start, self._stream, seed))

    def restart(self, values: Values, forget_best: bool = False) -> None:
        """Go on from another assignment. Flip counts stay, and so does the best unless told."""
        self._move_to(values, forget_best)

    def _move_to(self, values: Values, forget_best: bool = False) -> None:
        forced = self._forced
        self.walk.values[:] = (
            values if forced is None else np.where(forced == UNSET, values, forced)
        )
        self.setup.recount(self.setup.state)
        note_start(self.walk, forget_best)
        if forget_best:
            self._earlier = None

    def advance(self, steps: int) -> int:
        """Make up to `steps` steps, fewer only if nothing is left to do. Return how many."""
        first, left = self.steps, steps
        while left and self.cost:
            before = self.steps
            pause_at = min(self._restart_at, self._rounds.window_ends)
            words = self._stream.peek(min(left, len(self.walk.trail), pause_at - before))
            self._search(words)
            self._settle()
            made = self.steps - before
            self._stream.consume(made)
            left -= made
            # Now, not at the next call: a call that makes no step must change nothing.
            if self.steps == self._restart_at:
                self._restart_far_away()
            if self.steps == self._rounds.window_ends and self._rounds.is_over(self._round_cost):
                self._start_round()
            if made < len(words):
                break
        return self.steps - first

    def _restart_far_away(self) -> None:
        if self.cost:
            values = self.walk.values.copy()
            free = np.flatnonzero(degrees(self._index)[: self._index.owned] + self._has_sums)
            values[free] = self._far_start(values[free])
            self._move_to(values)
        self._restart_at, self._far_start = next(self._restarts)

    def _start_round(self) -> None:
        if self.cost:
            earlier = self.best_cost, self._best_values()
            random = np.random.default_rng([self.steps, *self._seed.generate_state(2)])
            self._move_to(propagated(self._index, self.walk.best, random), forget_best=True)
            self._earlier = earlier

    def follow(self, values: Values, break_counts: Ints) -> None:
        """Give the ghosts the values and the break counts that their owners have."""
        assert self._follow, "the table says which algorithms can have ghosts"
        self._follow(values, break_counts)

    def best(self) -> Values:
        """Return a copy of the best assignment so far."""
        return self._best_values()

    def _best_values(self) -> Values:
        if self._earlier and self._earlier[0] < self._round_cost:
            return self._earlier[1].copy()
        return self.walk.best.copy()

    def current(self) -> Values:
        """Return the assignment that the search is at. Do not keep it."""
        return self.walk.values

    def outer_names(self, variables: Ints) -> Ints:
        """Return the numbers that variables of the kernels' state have in `current`."""
        return variables

    def flip_counts(self) -> Ints:
        return self.walk.flip_counts

    def _cost(self, hard: int, soft: int) -> int:
        return int(hard) * HARD_COST + int(soft) - int(self._tally["floor"])

    @property
    def cost(self) -> int:
        return self._cost(self._tally["hard"], self._tally["cost"])

    @property
    def _round_cost(self) -> int:
        return self._cost(self._tally["best_hard"], self._tally["best_cost"])

    @property
    def best_cost(self) -> int:
        return min(self._earlier[0], self._round_cost) if self._earlier else self._round_cost

    @property
    def steps(self) -> int:
        return int(self._tally["steps"])

    @property
    def flips(self) -> int:
        return int(self._tally["flips"])

    @property
    def greedy_flips(self) -> int:
        return int(self._tally["greedy_flips"])


def request_kernels(algorithm: AlgorithmChoice) -> bool:
    """Tell whether this is a first run. If so, have all that a search needs compiled at once."""
    with rehearsing() as missing:
        index = build_index(Formula.from_clauses([[1, 2, 3]]))
        if missing:
            setup = Searcher(index, algorithm, np.random.SeedSequence(0)).setup
            setup.search(setup.state, setup.rule, np.empty(0, np.int64))
    return bool(missing)
