"""The stages whose searchers each see the whole formula."""

from combine import portfolio as racing
from pipeline.state import Record, State


def portfolio(state: State) -> Record:
    algorithms = state.algorithms()
    index = state.index(searchers=len(algorithms))
    state.start = racing.portfolio(state.new_crew(), index, algorithms, state.start)
    return {}
