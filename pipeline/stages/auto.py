"""The `auto` stage, which is the default run: it chooses other stages, one at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from combine.budget import Budget
from formula.features import Features, features_of
from formula.index import index_of
from formula.limits import has_memory
from formula.propagation import has_units
from partition.crowding import crowding
from pipeline.state import State

# The scout soon tries the starts that are far from a random one.
_SCOUT = "adaptnovelty+:restart=3"
# From this length on, clause weights do not pay. The published settings end here too, and longer
# clauses want a greedier search.
_LONG_CLAUSES, _GREEDY_BASE = 7, 7.4
# Elimination helps the algorithms that weigh clauses, and often hurts the others.
_ON_SIMPLIFIED = "tassat:restart=200,saps,paws:restart=200"
_ON_UNSIMPLIFIED = f"{_SCOUT},yalsat,adaptnovelty+"
# On a large formula it flips several times as fast as those. Encodings have no one clause length;
# the settings for 4 are between the noise that colourings want and the noise that circuits want.
_WALKER = "swpsat:k=4"
_MEMORY_FACTOR = 3  # for the algorithms that keep scores, and for a simplified copy

# From here on, the first descent of an algorithm that weighs clauses takes too long to repeat.
_MANY_VARIABLES = 10_000
_LEAST_STEPS = 5  # a variable; with fewer left, surveys and partitions would be for nothing
_SURVEY_VARIABLES = 2000
# By clause length, the ratio from which surveys beat local search alone; otherwise 2^(k - 1).
_SURVEY_RATIOS = {4: 8.9, 5: 18.2, 6: 34}
# With balanced signs, 3-SAT has its threshold at a ratio near 3.55, not 4.27.
_BALANCED_SKEW, _BALANCED_HARDNESS = 0.5, 1.2
_UNCACHED_LITERALS = 500_000  # below this, the whole formula fits the caches
_FEW_BINARIES = 0.05  # `coupled` is poor on formulas that need clause weights, which have many
_CROWDED = 1.2  # five deviations above what a formula without blocks shows
_GOOD_CUT = 0.015
_WALKER_STALL, _COUPLED_STALL = 10, 100  # steps a variable
_MOST_DOUBLINGS = 14  # CaDiCaL's limit is a 32-bit number
_ASKED = "a complete solver was asked for"


class Step(NamedTuple):
    stage: str
    reason: str
    is_last: bool = False


def auto(state: State, has_algorithms: bool, cdcl: str) -> Iterator[Step]:
    if cdcl == "no":
        return _rule(state, has_algorithms, [])
    if state.budget.can_lend:
        return _rule(state, has_algorithms, [Step("cdcl:beside=yes", _ASKED)])
    steps = _rule(state, has_algorithms, [Step("cdcl:share=0.25", _ASKED)])
    return _in_turns_with_cdcl(steps, state.budget)


def _rule(state: State, has_algorithms: bool, complete: list[Step]) -> Iterator[Step]:
    """Each step is run before the next is chosen, and the first answer ends the run."""
    if has_units(index_of(state.remaining)):
        yield Step("simplify:steps=units", "there are unit clauses")
    if reason := _reason_to_keep_it_plain(state, has_algorithms):
        yield from (*complete, Step("portfolio", reason, is_last=True))
        return
    shape, given = features_of(index_of(state.formula)), state.start
    is_large = shape.variables > _MANY_VARIABLES
    if not state.executor:
        yield _first_search(shape, is_large, is_warm=given.values is not None)
        if shape.is_random_like and not state.budget.steps_left:
            return
    yield from complete
    if not is_large:
        state.start = given  # independent starts show better which algorithm suits the formula
    has_steps = state.budget.steps_left > _LEAST_STEPS * shape.variables
    if has_steps and _is_hard_and_random(shape):
        kind = f"random {shape.width}-SAT at ratio {shape.ratio:.2f}"
        survey = f"survey:algorithm=[probsat{_tuning(shape)}]:share=1"
        yield Step(survey, f"it looks like hard {kind}")
    elif has_steps and _may_have_blocks(state, shape):
        yield from _on_blocks(state, shape)
    if shape.is_random_like:
        yield _search(state, _on_random(shape, is_large), None, "it looks random")
        return
    if is_large:
        walk = f"portfolio:algorithm=[{_WALKER}]:stall={_WALKER_STALL * shape.variables}"
        yield Step(walk, "it is large, and a walk may finish sooner than simplify")
    yield Step("simplify", "it has structure")
    others = f"{_ON_UNSIMPLIFIED},{_WALKER}" if is_large else _ON_UNSIMPLIFIED
    yield _search(state, _ON_SIMPLIFIED, others, "no one algorithm is best on that")


def _on_random(shape: Features, is_large: bool) -> str:
    swpsat, probsat = f"swpsat{_tuning(shape)}", f"probsat{_tuning(shape)}"
    if is_large:
        return f"{swpsat},{probsat}"
    greedier = f"{swpsat}:cb={_GREEDY_BASE}" if shape.width >= _LONG_CLAUSES else "tassat"
    return f"{swpsat},{probsat},{probsat}:restart=100,{greedier}"


def _on_blocks(state: State, shape: Features) -> Iterator[Step]:
    method = "metadata" if state.formula.block_sizes else "spectral"
    yield Step(f"partition:blocks=auto:method={method}", "it is large and seems to have blocks")
    if (cut := _cut_share(state)) <= _GOOD_CUT:
        stall = _COUPLED_STALL * shape.variables
        coupled = f"coupled:algorithm=[swpsat{_tuning(shape)}]:share=1:stall={stall}"
        yield Step(coupled, f"only {cut:.2%} of the clauses are cut")


def _in_turns_with_cdcl(steps: Iterator[Step], budget: Budget) -> Iterator[Step]:
    for search in steps:
        yield search._replace(is_last=False)
    if not budget.clock_decides and budget.max_steps is None:  # there is no limit to share out
        for number in range(1, _MOST_DOUBLINGS):
            yield Step(f"cdcl:conflicts={100_000 << number}", "local search has stalled")
            yield Step(f"{search.stage}:stall={10_000_000 << number}", "CaDiCaL has had its turn")
    yield Step("cdcl", "local search has had its turn", is_last=True)


def _reason_to_keep_it_plain(state: State, has_algorithms: bool) -> str | None:
    if state.is_maxsat:
        return "this is MaxSAT"
    if has_algorithms:
        return "the algorithms are named"
    members = len(f"{_ON_SIMPLIFIED},{_ON_UNSIMPLIFIED},{_WALKER}".split(","))
    needed = _MEMORY_FACTOR * state.bytes_to_search(state.budget.threads + members)
    return None if has_memory(needed) else "memory is short"


def _tuning(shape: Features) -> str:
    """A few long clauses must not give a random formula the settings for long clauses."""
    return f":k={shape.width}" if shape.is_random_like and shape.width < shape.longest else ""


def _first_search(shape: Features, is_large: bool, is_warm: bool) -> Step:
    """A tenth of a second: less on a tiny formula, and on a huge one as long as reading took."""
    if shape.is_random_like:
        members = f"swpsat{_tuning(shape)}"
    elif is_large:
        members = "adaptnovelty+" if is_warm else _SCOUT
    else:
        members = f"tassat,{_SCOUT}"
    work = max(min(200 * shape.literals, 1_000_000), shape.literals // 12, 1)
    return Step(f"schedule:algorithm=[{members}]:work={work}:share=1", "it may be easy")


def _is_hard_and_random(shape: Features) -> bool:
    if not shape.is_random_like or shape.variables < _SURVEY_VARIABLES:
        return False
    ratio = shape.ratio * (_BALANCED_HARDNESS if shape.skew < _BALANCED_SKEW else 1)
    return bool(ratio >= _SURVEY_RATIOS.get(shape.width, 2 ** (shape.width - 1)))


def _may_have_blocks(state: State, shape: Features) -> bool:
    if state.executor or shape.literals < _UNCACHED_LITERALS or shape.binary_share > _FEW_BINARIES:
        return False
    random = np.random.default_rng(state.budget.seed)
    return crowding(index_of(state.formula), random) > _CROWDED


def _cut_share(state: State) -> float:
    partition = state.require_partition()
    return len(partition.cut) / state.formula.num_clauses if partition.count > 1 else 1.0


def _search(state: State, members: str, unsimplified: str | None, reason: str) -> Step:
    if state.executor:  # a searcher on a cluster belongs to one thread
        members += f",{unsimplified}" if unsimplified else ""
        return Step(f"portfolio:algorithm=[{members}]", reason, is_last=True)
    others = f":unsimplified=[{unsimplified}]" if unsimplified else ""
    return Step(f"schedule:algorithm=[{members}]{others}", reason, is_last=True)
