"""YalSAT's strategy (Biere 2014), with the defaults of version 1.0.1."""

from typing import NamedTuple

import numpy as np

from formula.index import Index, clause_span, degrees
from formula.values import Values
from sls.algorithms.distribution import EXP_BASE, chances_by_break, spin, tuned_length
from sls.algorithms.probsat import probsat
from sls.core.draws import draw, happens, next_word
from sls.core.restarts import luby
from sls.core.walk import Setup, Walk, new_walk, note_start, settle_slice
from sls.families.exact import Exact, exact_search, new_exact, recount
from sls_runtime.arrays import Floats, Ints, Scalars, integers, scalars
from sls_runtime.jit.decorators import inlined

_BASE = EXP_BASE | {7: 7.4}
_DEFAULT_SCALE, _LARGEST_SCALE = 5, 7
_NOISE = 51 / 101
_LARGEST_CACHE = 1024
_STRATEGY = integers("takes_least", "is_noisy")


class Strategy(NamedTuple):
    chances: Floats  # by weighted break count
    switches: Scalars


@inlined
def _least(state: Exact, first: int, last: int, least: int) -> int:
    """Draw among the places whose variable has this break count."""
    ties = 0
    for place in range(first, last):
        state.cumulative[ties] = place
        ties += state.breaks[state.formula.literals[place] >> 1] == least
    return int(state.cumulative[draw(state.walk, ties)])


def _pick(state: Exact, rule: Strategy, clause: int) -> int:
    literals, walk, switches = state.formula.literals, state.walk, rule.switches[0]
    first, last = clause_span(state.formula, clause)
    total, least = 0.0, len(rule.chances)
    for place in range(first, last):
        breaks = state.breaks[literals[place] >> 1]
        total += rule.chances[breaks]
        state.cumulative[place - first] = total
        least = min(least, breaks)
    if switches.is_noisy and least > 0 and happens(walk, _NOISE):
        place = first + draw(walk, last - first)
    elif switches.takes_least:
        place = _least(state, first, last, least)
    else:
        place = first + spin(state.cumulative, last - first, next_word(walk))
    return literals[place]  # type: ignore[no-any-return]


_search = exact_search(_pick)


class Cache:
    """The best assignments of earlier restarts."""

    def __init__(self) -> None:
        self.capacity = 1
        self.costs: dict[bytes, int] = {}  # by the assignment's bits

    def offer(self, values: Values, cost: int, random: np.random.Generator) -> None:
        bits = np.packbits(values).tobytes()
        if bits in self.costs:
            return
        if len(self.costs) == self.capacity:
            worst = max(self.costs.values())
            if cost < worst:
                candidates = [entry for entry, each in self.costs.items() if each == worst]
                del self.costs[candidates[random.integers(len(candidates))]]
            elif set(self.costs.values()) == {cost} and self.capacity < _LARGEST_CACHE:
                self.capacity *= 2
            else:
                return
        self.costs[bits] = cost

    def draw(self, size: int, random: np.random.Generator) -> Values:
        costs = np.array(list(self.costs.values()), float)
        bits = list(self.costs)[random.choice(len(costs), p=costs / costs.sum())]
        return np.unpackbits(np.frombuffer(bits, np.uint8), count=size).view(np.int8)


class _Restarts:
    """Runs the kernel on a walk of its own, whose best is that since the last real restart."""

    def __init__(self, index: Index, walk: Walk, interval: int) -> None:
        self.index, self.outer, self.unit = index, walk, max(interval, index.num_variables // 2)
        self.inner = new_walk(index.num_variables)._replace(
            values=walk.values, flip_counts=walk.flip_counts
        )
        self.state = new_exact(index, self.inner, "xor", "ubfs")
        self.cache = Cache()
        self.intervals, self.steps_left, self.improved = 1, self.unit, False
        self.use_default()

    def use(self, base: float, penalties: Ints, takes_least: bool, is_noisy: bool) -> None:
        self.state.penalties[:] = penalties
        chances = chances_by_break(self.index, "exp", base, 0, scale=_LARGEST_SCALE)
        self.rule = Strategy(
            chances, scalars(_STRATEGY, takes_least=takes_least, is_noisy=is_noisy)
        )

    def use_default(self) -> None:
        self.use(2, np.maximum(_DEFAULT_SCALE - np.diff(self.index.starts), 1), False, False)

    def recount(self, state: Exact) -> None:
        recount(state)
        self.outer.tally[0]["cost"] = self.inner.tally[0]["cost"]
        note_start(self.inner, forget_best=True)

    def search(self, state: Exact, _rule: None, words: Ints) -> None:
        inner, outer = self.inner.tally[0], self.outer.tally[0]
        while len(words) and inner["cost"]:
            if not self.steps_left:
                self.end_interval(np.random.default_rng(int(words[0]) % 2**64))
            now, words = words[: self.steps_left], words[self.steps_left :]
            _search(state, self.rule, now)
            settle_slice(self.inner)
            self.steps_left -= len(now)
            for name in ("cost", "flips", "steps"):
                outer[name] = inner[name]
            if inner["best_cost"] < outer["best_cost"]:
                outer["best_cost"], self.outer.best[:] = inner["best_cost"], self.inner.best
                self.improved = True

    def end_interval(self, random: np.random.Generator) -> None:
        if not self.improved:
            self.cache.offer(self.inner.best, int(self.inner.tally[0]["best_cost"]), random)
            self.restart(random)
        self.intervals += 1
        self.steps_left, self.improved = luby(self.intervals) * self.unit, False

    def restart(self, random: np.random.Generator) -> None:
        size, lengths = self.index.num_variables, np.diff(self.index.starts)
        is_fresh, has_tuned_base, takes_least, is_noisy = random.integers(2, size=4).tolist()
        if random.random() < 1 / 4:
            self.use_default()
            is_fresh = False
        else:
            scale = int(random.integers(1, _LARGEST_SCALE + 1))
            shapes = (
                np.maximum(scale - lengths, 1),
                np.full_like(lengths, scale),
                np.minimum(lengths, scale),
            )
            base = _BASE[tuned_length(self.index)] if has_tuned_base else 2
            self.use(base, shapes[random.integers(3)], takes_least, is_noisy)
        if is_fresh:
            # A variable that occurs nowhere may be one that propagation has fixed.
            occurs = degrees(self.index) > 0
            self.inner.values[occurs] = random.random(occurs.sum()) < random.choice([0, 0.5, 1])
        else:
            self.inner.values[:] = self.cache.draw(size, random)
        self.recount(self.state)


def yalsat(index: Index, walk: Walk, interval: int) -> Setup:
    if index.width or not index.num_clauses:
        k = tuned_length(index)
        return probsat(index, walk, k, "exp", _BASE[k], 0, None, None, 1, None)
    restarts = _Restarts(index, walk, interval)
    return Setup(restarts.state, None, restarts.recount, restarts.search)
