"""The stages that search the blocks of a partition."""

from combine.blocks.alternate import Alternate
from combine.blocks.coupled import Coupled
from combine.blocks.feininit import Chooser, FeinInit
from combine.blocks.reconcile import Reconcile
from combine.blocks.rounds import RoundScheme
from formula.weights import HARD_COST
from partition.methods.choose import is_useful
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State
from pipeline.policy.named_stages import (
    BLOCKS_SHARE,
    COUPLED,
    USELESS_BLOCKS_SHARE,
    block_stall,
    for_block,
)
from pipeline.policy.opening import UNITS
from pipeline.stages.auto import follow, must_choose, names_of


def feininit(state: State) -> StageReport:
    if must_choose(state):
        return _feininit_on_structure(state)
    if state.formula.has_sums:
        _limit_by_cut(state)
    scheme = _new_feininit(state)
    state.start = scheme.run()
    return _block_costs(scheme)


def _new_feininit(state: State, choose: Chooser | None = None) -> FeinInit:
    # Unless the clock ends its share, it gives up on a stalled block even as the last stage.
    workers = state.new_workers(state.algorithms(), searchers=1, always_hands_on=True)
    return FeinInit(workers, state.require_partition(), state.algorithms(), state.start, choose)


def _limit_by_cut(state: State) -> bool:
    """Give the stage about as long as the cut is worth, and tell whether that was left to us."""
    partition, stage = state.require_partition(), state.stage
    if stage.is_last or stage.share is not None or stage.stall is not None:
        return False
    is_cut_useful = is_useful(partition)
    stage.share = BLOCKS_SHARE if is_cut_useful else USELESS_BLOCKS_SHARE
    stage.stall = block_stall(int(partition.sizes.max()), is_cut_useful)
    return True


def _block_costs(scheme: FeinInit) -> StageReport:
    return {
        "block_costs": [b.best_cost if b.best_cost < HARD_COST else None for b in scheme.blocks]
    }


def _feininit_on_structure(state: State) -> StageReport:
    """Each block gets the algorithms that suit it."""
    report = follow(state, [UNITS])
    partition = state.require_partition()
    if state.is_settled:
        return report | {"block_costs": [0 if state.has_model else None] * partition.count}
    is_left_open = _limit_by_cut(state)
    scheme = _new_feininit(state, for_block)
    merged = scheme.run()
    if chosen := names_of(each for block in scheme.blocks for each in block.algorithms):
        state.note(f"feininit: chose {chosen}")
    if is_left_open and not is_useful(partition):
        # The blocks say little about the whole, so the next algorithms make their own starts.
        state.offer(merged.values)
        state.note(f"feininit: {partition.cut_share:.0%} is cut, so the next stage starts afresh")
    else:
        state.start = merged
    return report | _block_costs(scheme)


def alternate(state: State, rounds: int | None) -> StageReport:
    scheme = Alternate(
        state.new_workers(state.algorithms(), searchers=1),
        state.require_partition(),
        state.algorithms(),
        state.start,
    )
    return _in_rounds(state, scheme, rounds)


def combine_random(state: State, rounds: int | None) -> StageReport:
    return _reconcile(state, rounds, by_chance=True)


def combine_partition(state: State, rounds: int | None) -> StageReport:
    return _reconcile(state, rounds, by_chance=False)


def _reconcile(state: State, rounds: int | None, by_chance: bool) -> StageReport:
    workers, partition = (
        state.new_workers(state.algorithms(), searchers=1),
        state.require_partition(),
    )
    scheme = Reconcile(workers, partition, state.algorithms(), state.start, by_chance)
    return _in_rounds(state, scheme, rounds)


def _in_rounds(state: State, scheme: RoundScheme, rounds: int | None) -> StageReport:
    state.start = scheme.run(rounds)
    return {"round_count": scheme.count, "rounds": scheme.records}


def coupled(state: State, slice: int | None, surveys: str | None) -> StageReport:
    if slice is None and surveys is None and must_choose(state):
        report = follow(state, COUPLED)
        counts = ("exchanges", "blocks_by_surveys")
        return report | {name: sum(s.get(name, 0) for s in report["stages"]) for name in counts}
    workers, partition = (
        state.new_workers(state.algorithms(), searchers=1),
        state.require_partition(),
    )
    uses_surveys = surveys == "yes" if surveys else not state.stage.algorithms
    scheme = Coupled(
        workers, partition, state.algorithms("swpsat"), state.start, slice, uses_surveys
    )
    state.start = scheme.run()
    return {"exchanges": scheme.exchanges, "blocks_by_surveys": scheme.relieved}
