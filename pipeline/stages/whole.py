"""The stages whose searchers each see the whole formula."""

from dataclasses import replace

from combine.whole.ateam import ATeam, TeamSettings
from combine.whole.cooperate import Cooperation
from combine.whole.portfolio import Portfolio
from combine.whole.together import walk_together
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State
from pipeline.policy.named_stages import PLANTED, PORTFOLIO, chooses_for, planted_stall
from pipeline.stages.auto import facts_without_solvers, follow, may_choose
from sls.table import ALGORITHMS, LI_ENGINES

_COOPERATING = ("paws", "g2wsat+p", "adaptg2wsat", "adaptg2wsat+p")
_TEAM = ("walksat", "rnovelty+", "adaptnovelty+", "rsaps", "irots", "samd")
_WEIGHTED_TEAM = ("walksat", "novelty+", "adaptnovelty+", "saps", "irots", "samd")


def portfolio(state: State, rng: tuple[str, ...] | None, seeds: str) -> StageReport:
    # Engines and equal seeds are for experiments on one algorithm.
    if not rng and seeds == "own" and may_choose(state):
        return _portfolio_by_policy(state)
    _race(state, rng, seeds == "same")
    return {}


def _portfolio_by_policy(state: State) -> StageReport:
    facts, stage, first_start = facts_without_solvers(state), state.stage, state.start
    if chooses_for(facts):
        return follow(state, PORTFOLIO)
    goes_to_the_end = stage.is_last and stage.share is None and stage.stall is None
    stall = planted_stall(facts) if goes_to_the_end else None
    state.stage = replace(stage, stall=stall or stage.stall)
    _race(state)
    if stall is None or state.budget.halt.requested:
        return {}
    state.offer(state.start.values)
    state.stage, state.start = stage, first_start
    return {} if state.is_settled else follow(state, PLANTED)


def _race(state: State, rng: tuple[str, ...] | None = None, has_one_seed: bool = False) -> None:
    algorithms = state.algorithms()
    if rng:
        engines = [each for name in rng for each in (LI_ENGINES if name == "all" else [name])]
        racers = range(max(len(algorithms), state.budget.threads))
        algorithms = tuple(
            algorithms[racer % len(algorithms)].with_default("rng", engines[racer % len(engines)])
            for racer in racers
        )
    workers = state.new_workers(algorithms)
    state.start = Portfolio(workers, state.formula, algorithms, state.start, has_one_seed).run()


def shared(state: State, k: int | None, cb: float | None) -> StageReport:
    probsat = ALGORITHMS["probsat"](k=k, cb=cb)
    state.start = walk_together(state.new_workers([probsat]), state.formula, probsat, state.start)
    return {}


def cooperate(state: State, strategy: str, window: int) -> StageReport:
    algorithms = state.algorithms(*(() if state.view.has_weights else _COOPERATING))
    workers = state.new_workers(algorithms)
    scheme = Cooperation(workers, state.formula, algorithms, state.start, strategy, window)
    state.start = scheme.run()
    return {"shared_restarts": scheme.shared_restarts}


def ateam(state: State, window: int, pool: int, after: float, replace: int | None) -> StageReport:
    algorithms = state.algorithms(*(_WEIGHTED_TEAM if state.view.has_weights else _TEAM))
    workers, settings = state.new_workers(algorithms), TeamSettings(window, pool, after, replace)
    scheme = ATeam(workers, state.formula, algorithms, state.start, settings)
    state.start = scheme.run()
    return {
        "shared_restarts": scheme.shared_restarts,
        "contributions": dict(scheme.contributions),
        "replacements": scheme.replacements,
    }
