"""The stages that search the blocks of a partition."""

from combine.alternate import Alternate
from combine.coupled import Coupled
from combine.feininit import FeinInit
from combine.reconcile import Reconcile
from combine.rounds import Rounds
from pipeline.state import Record, State


def feininit(state: State) -> Record:
    # Unless the clock ends its share, it gives up on a stalled block even as the last stage.
    crew = state.new_crew(always_hands_on=True)
    scheme = FeinInit(crew, state.require_partition(), state.algorithms(), state.start)
    state.start = scheme.run()
    return {"block_costs": [block.best_cost for block in scheme.blocks]}


def alternate(state: State, rounds: int | None) -> Record:
    scheme = Alternate(state.new_crew(), state.require_partition(), state.algorithms(), state.start)
    return _in_rounds(state, scheme, rounds)


def combine_random(state: State, rounds: int | None) -> Record:
    return _reconcile(state, rounds, by_chance=True)


def combine_partition(state: State, rounds: int | None) -> Record:
    return _reconcile(state, rounds, by_chance=False)


def _reconcile(state: State, rounds: int | None, by_chance: bool) -> Record:
    crew, partition = state.new_crew(), state.require_partition()
    scheme = Reconcile(crew, partition, state.algorithms(), state.start, by_chance)
    return _in_rounds(state, scheme, rounds)


def _in_rounds(state: State, scheme: Rounds, rounds: int | None) -> Record:
    state.start = scheme.run(rounds)
    return {"round_count": scheme.count, "rounds": scheme.records}


def coupled(state: State, slice: int | None) -> Record:
    crew, partition = state.new_crew(), state.require_partition()
    scheme = Coupled(crew, partition, state.algorithms("swpsat"), state.start, slice)
    state.start = scheme.run()
    return {"exchanges": scheme.exchanges}
