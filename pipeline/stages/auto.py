"""The `auto` stage, which is the default run: it chooses other stages, one at a time."""

import functools
from collections.abc import Iterator

import numpy as np

from formula.features import Features, features_of, has_many_short_clauses
from formula.formula import Formula
from formula.index import build_index, index_of
from formula.propagation import has_units
from formula.simplify.simplifier import rehearse
from partition.methods.crowding import crowding
from pipeline.engine.stage import Step
from pipeline.engine.state import State
from pipeline.stages.roster import Roster, is_far_from_a_model, is_within_reach
from pipeline.stages.table import STAGES
from sls.algorithms import ALGORITHMS, AlgorithmChoice
from sls.searcher import Searcher
from sls_runtime.extras import lack_of
from sls_runtime.jit.kernel import rehearsing
from sls_runtime.memory import has_memory

Algorithms = tuple[AlgorithmChoice, ...]

# The scout soon tries the starts that are far from a random one.
_SCOUT = ALGORITHMS["adaptnovelty+"](restart=3)
_FIRST = (ALGORITHMS["ccanr"](), ALGORITHMS["tassat"](), _SCOUT)
# From this length on, clause weights do not pay. The published settings end here too, and longer
# clauses want a greedier search.
_LONG_CLAUSES, _GREEDY_BASE = 7, 7.4
# Elimination helps the algorithms that weigh clauses, and often hurts the others.
_ON_SIMPLIFIED = (
    ALGORITHMS["tassat"](restart=200),
    ALGORITHMS["saps"](),
    ALGORITHMS["paws"](restart=200),
)
_ON_UNSIMPLIFIED = (
    ALGORITHMS["ccanr"](),
    _SCOUT,
    ALGORITHMS["yalsat"](),
    ALGORITHMS["adaptnovelty+"](),
)
# On a large formula it flips several times as fast as those. Encodings have no one clause length;
# the settings for 4 are between the noise that colourings want and the noise that circuits want.
_WALKER = ALGORITHMS["swpsat"](k=4)
# A round of the published length ends before the weights of a large formula have settled.
_PATIENT = ALGORITHMS["ccanr"](round=0)
_SIMPLIFIED_COPIES = 2  # of the index, for the simplified formula and for making it

# From here on, the first descent of an algorithm that weighs clauses takes too long to repeat.
_MANY_VARIABLES = 10_000
_LEAST_STEPS = 5  # a variable; with fewer left, surveys and partitions would be for nothing
_SURVEY_VARIABLES = 2000
_BOLD_VARIABLES, _BOLD_FRACTION = 300_000, 0.025  # among so many, more can be fixed at a time
# By clause length, the ratio from which surveys beat local search alone; otherwise 2^(k - 1).
_SURVEY_RATIOS = {4: 8.9, 5: 18.2, 6: 34}
# With balanced signs, 3-SAT has its threshold at a ratio near 3.55, not 4.27.
_BALANCED_SKEW, _BALANCED_HARDNESS = 0.5, 1.2
_UNCACHED_LITERALS = 500_000  # below this, the whole formula fits the caches
_FEW_BINARIES = 0.05  # `coupled` is poor on formulas that need clause weights, which have many
_CROWDED = 1.2  # five deviations above what a formula without blocks shows
_MANY_BLOCKS, _HARDNESS_FOR_BLOCKS = 4, (0.9, 1.02)  # for 3-SAT, ratios from 3.6 to 4.08
_LITERALS_PER_WORK, _WORK_PER_FALSE_CLAUSE = 2, 300  # for setting up blocks, and for searching on
_GOOD_CUT = 0.015
_WALKER_STALL, _COUPLED_STALL = 10, 100  # steps a variable
# From here on, setting up a search takes about as long as a solver needs to start.
_SOLVER_FIRST_LITERALS = 20_000
_FEW_VARIABLES = 300  # for a solver, whatever the formula
_FIRST_WORK = 1_000_000
_WORK_WHILE_COMPILING = 10_000_000


def auto(state: State, has_algorithms: bool, cdcl: str | None) -> Iterator[Step]:
    """Each step is run before the next is chosen, and the first answer ends the run."""
    if cdcl is None and lack_of("cdcl", ""):
        state.warn("python-sat is not installed, so the run searches locally and proves little")
        cdcl = "no"
    if state.working.is_maxsat:
        yield from _on_maxsat(state, cdcl)
        return
    roster = Roster(state, cdcl != "no")
    formula = state.working.remaining
    is_encoding = has_many_short_clauses(formula)
    is_cold = _order_first_kernels(is_encoding)
    if is_encoding and len(formula.literals) >= _SOLVER_FIRST_LITERALS and not formula.block_sizes:
        yield from roster.start("it is a large encoding")
    elif (
        is_cold
        and not state.budget.must_repeat
        and (is_encoding or formula.num_variables < _FEW_VARIABLES)
    ):
        yield from roster.start("the kernels are being compiled")
    if has_units(index_of(formula)):
        yield Step(STAGES["simplify"](steps=("units",)), "propagating the unit clauses")
    if has_algorithms or not _has_room(state):
        reason = "the algorithms are named" if has_algorithms else "memory is short"
        if has_algorithms:
            yield from roster.start(reason)
        race = roster.joining(STAGES["schedule"]()) if roster.takes_turns else STAGES["portfolio"]()
        yield Step(race, f"{reason}: one race of searchers", is_last=True)
    else:
        yield from _by_features(state, features_of(index_of(state.formula)), roster)


def _on_maxsat(state: State, cdcl: str | None) -> Iterator[Step]:
    if has_units(index_of(state.working.remaining)):
        yield Step(STAGES["simplify"](steps=("units",)), "propagating the hard unit clauses")
    if state.executor.is_remote or not state.budget.steps_left:
        yield Step(STAGES["portfolio"](), "this is MaxSAT: one race of searchers", is_last=True)
        return
    work = max(min(200 * len(state.formula.literals), _FIRST_WORK), 1)
    first = STAGES["optimise"](methods=("search",), work=work, share=1)
    yield Step(first, "this is MaxSAT: trying a short search first")
    if not state.has_model:
        yield Step(STAGES["feasible"](cdcl=cdcl), "the hard clauses are hard: solving them alone")
    if cdcl == "no":
        yield Step(STAGES["optimise"](methods=("search",)), "searching on", is_last=True)
    else:
        reason = "searching on, with a SAT solver to improve the model and to bound its cost"
        yield Step(STAGES["optimise"](), reason, is_last=True)


def _order_first_kernels(is_encoding: bool) -> bool:
    """On a first run, have all that the first search needs compiled at once. Tell if it is one."""
    formula = Formula.from_clauses([[1, 2, 3]])
    with rehearsing() as missing:
        index = build_index(formula)
        if missing:
            algorithm = ALGORITHMS["ccanr" if is_encoding else "swpsat"]()
            searcher = Searcher(index, algorithm, np.random.SeedSequence(0))
            searcher.method.search(
                searcher.method.state, searcher.method.rule, np.empty(0, np.int64)
            )
    return bool(missing)


def _by_features(state: State, shape: Features, roster: Roster) -> Iterator[Step]:
    is_large, given = shape.variables > _MANY_VARIABLES, state.start
    blocks = functools.cache(lambda: _crowding(state, shape))
    if _may_suit_small_blocks(state, shape) and blocks() > _MANY_BLOCKS:
        yield from _on_blocks(state, shape)
    elif not state.executor.is_remote:
        yield _first_search(shape, is_large, is_warm=given.values is not None)
        if shape.is_random_like and not state.budget.steps_left:
            return
    if shape.is_random_like and is_within_reach(shape):
        yield from roster.start("it looks random, but is small", is_random=True)
    elif not (shape.is_random_like or state.formula.block_sizes):
        yield from roster.start("it has structure")
    if not is_large or (is_far_from_a_model(state) and not shape.is_random_like):
        state.start = given  # independent starts show better which algorithm suits the formula
    has_steps = _has_steps(state, shape)
    if has_steps and _hardness(shape) >= 1:
        kind = f"random {shape.width}-SAT at ratio {shape.ratio:.2f}"
        retries = None if is_large else 0  # on a small formula a plain search is as quick
        fraction = _BOLD_FRACTION if shape.variables >= _BOLD_VARIABLES else None
        probsat = _tuned("probsat", shape)
        survey = STAGES["survey"](algorithm=(probsat,), share=1, fraction=fraction, retries=retries)
        yield Step(survey, f"it looks like hard {kind}: guessing by surveys")
    elif has_steps and not state.blocks.partition and blocks() > _CROWDED:
        yield from _on_blocks(state, shape)
    if shape.is_random_like:
        yield _search(state, roster, _on_random(shape, is_large), (), "it looks random: walking")
    else:
        yield from _on_structure(state, shape, roster)


def _on_structure(state: State, shape: Features, roster: Roster) -> Iterator[Step]:
    yield from roster.start("it has structure")
    is_large = shape.variables > _MANY_VARIABLES
    if is_large:
        stage = STAGES["portfolio" if state.executor.is_remote else "schedule"]
        walk = stage(algorithm=(_WALKER, _PATIENT), stall=_WALKER_STALL * shape.variables)
        yield Step(
            roster.joining(walk), "it is large, and a search may finish sooner than simplify"
        )
    yield from roster.before_simplify()
    budget, work = state.budget, _WORK_WHILE_COMPILING
    can_search_meanwhile = not (budget.must_repeat or state.executor.is_remote)
    while can_search_meanwhile and budget.max_steps is None and rehearse():
        search = roster.joining(STAGES["schedule"](algorithm=_FIRST, work=work))
        yield Step(search, "simplify is being compiled: searching meanwhile")
        work += work // 2
    yield Step(STAGES["simplify"](), "it has structure: simplifying")
    others = (_PATIENT, *_ON_UNSIMPLIFIED[1:], _WALKER) if is_large else _ON_UNSIMPLIFIED
    reason = "no one algorithm is best on structure: several take turns"
    yield _search(state, roster, _ON_SIMPLIFIED, others, reason)


def _on_random(shape: Features, is_large: bool) -> Algorithms:
    swpsat, probsat = _tuned("swpsat", shape), _tuned("probsat", shape)
    if is_large:
        return swpsat, probsat
    is_long = shape.width >= _LONG_CLAUSES
    greedier = swpsat.with_value("cb", _GREEDY_BASE) if is_long else ALGORITHMS["tassat"]()
    return swpsat, probsat, probsat.with_value("restart", 100), greedier


def _on_blocks(state: State, shape: Features) -> Iterator[Step]:
    method = "metadata" if state.formula.block_sizes else "cells"
    price, best = shape.literals // _LITERALS_PER_WORK, state.incumbent.best
    if best and len(best.false) * _WORK_PER_FALSE_CLAUSE < price:
        search = STAGES["schedule"](algorithm=(_tuned("swpsat", shape),), work=price, share=1)
        yield Step(search, "the search may finish in the time that blocks would take to set up")
    partition = STAGES["partition"](blocks="auto", method=method)
    yield Step(partition, "it is large and seems to have blocks: looking for them")
    if (cut := _cut_share(state)) <= _GOOD_CUT:
        stall = _COUPLED_STALL * shape.variables
        coupled = STAGES["coupled"](algorithm=(_tuned("swpsat", shape),), share=1, stall=stall)
        yield Step(coupled, f"only {cut:.2%} of the clauses are cut: searching block by block")


def _has_room(state: State) -> bool:
    members = (*_ON_SIMPLIFIED, *_ON_UNSIMPLIFIED, _WALKER)
    needed = state.bytes_to_search(members, state.budget.threads + len(members))
    return has_memory(needed + _SIMPLIFIED_COPIES * state.bytes_to_search((), 0))


def _tuned(name: str, shape: Features) -> AlgorithmChoice:
    """A few long clauses must not give a random formula the settings for long clauses."""
    has_outliers = shape.is_random_like and shape.width < shape.longest
    return ALGORITHMS[name](k=shape.width if has_outliers else None)


def _first_search(shape: Features, is_large: bool, is_warm: bool) -> Step:
    """A tenth of a second: less on a tiny formula, and on a huge one as long as reading took."""
    members: Algorithms = _FIRST
    if shape.is_random_like:
        members = (_tuned("swpsat", shape),)
    elif is_large:
        members = (_PATIENT, ALGORITHMS["adaptnovelty+"]() if is_warm else _SCOUT)
    work = max(min(200 * shape.literals, _FIRST_WORK), shape.literals // 12, 1)
    search = STAGES["schedule"](algorithm=members, work=work, share=1)
    return Step(search, "it may be easy: trying a short search first")


def _has_steps(state: State, shape: Features) -> bool:
    return state.budget.steps_left > _LEAST_STEPS * shape.variables


def _hardness(shape: Features) -> float:
    """Return the ratio of a random formula over that from which surveys pay, or else 0."""
    if not shape.is_random_like or shape.variables < _SURVEY_VARIABLES:
        return 0
    ratio = shape.ratio * (_BALANCED_HARDNESS if shape.skew < _BALANCED_SKEW else 1)
    return float(ratio / _SURVEY_RATIOS.get(shape.width, 2 ** (shape.width - 1)))


def _may_suit_small_blocks(state: State, shape: Features) -> bool:
    """Tell whether neither a short search nor surveys would beat searching many small blocks."""
    least, most = _HARDNESS_FOR_BLOCKS
    return (
        least < _hardness(shape) < most and state.start.values is None and _has_steps(state, shape)
    )


def _crowding(state: State, shape: Features) -> float:
    """Return about how many blocks there seem to be, if they would be of use, or else 1."""
    if (
        state.executor.is_remote
        or shape.literals < _UNCACHED_LITERALS
        or shape.binary_share > _FEW_BINARIES
    ):
        return 1
    return crowding(index_of(state.formula), np.random.default_rng(state.budget.seed))


def _cut_share(state: State) -> float:
    partition = state.require_partition()
    return len(partition.cut) / state.formula.num_clauses if partition.count > 1 else 1.0


def _search(
    state: State, roster: Roster, members: Algorithms, unsimplified: Algorithms, reason: str
) -> Step:
    if state.executor.is_remote:  # a searcher on a cluster belongs to one thread
        return Step(STAGES["portfolio"](algorithm=members + unsimplified), reason, is_last=True)
    search = STAGES["schedule"](algorithm=members, unsimplified=unsimplified or None)
    return Step(roster.joining(search), reason, is_last=True)
