"""The stages that search the blocks of a partition."""

from combine.feininit import FeinInit
from pipeline.state import Record, State


def feininit(state: State) -> Record:
    # Unless the clock ends its share, it gives up on a stalled block even as the last stage.
    crew = state.new_crew(always_hands_on=True)
    scheme = FeinInit(crew, state.require_partition(), state.algorithms(), state.start)
    state.start = scheme.run()
    return {"block_costs": [block.best_cost for block in scheme.blocks]}
