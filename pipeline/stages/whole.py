"""The stages whose searchers each see the whole formula."""

from combine import portfolio as racing
from pipeline.state import Record, State
from sls.algorithms import LI_ENGINES


def portfolio(state: State, rng: tuple[str, ...] | None, seeds: str) -> Record:
    algorithms = state.algorithms()
    if rng:
        engines = [each for name in rng for each in (LI_ENGINES if name == "all" else [name])]
        members = range(max(len(algorithms), state.budget.threads))
        algorithms = tuple(
            algorithms[member % len(algorithms)].with_default("rng", engines[member % len(engines)])
            for member in members
        )
    index = state.index(searchers=len(algorithms))
    state.start = racing.portfolio(
        state.new_crew(), index, algorithms, state.start, seeds == "same"
    )
    return {}
