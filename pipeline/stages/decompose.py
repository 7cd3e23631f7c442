"""The `decompose` stage."""

import time

from combine.pool.lineup import Lineup
from combine.pool.shares import by_gain
from combine.subsolvers.diagrams.cuts import has_blocks
from combine.subsolvers.diagrams.subsolver import DiagramsSpec
from combine.subsolvers.table import KINDS
from partition.methods.choose import PartitionRequest, find_partition
from partition.partition import Partition
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State
from pipeline.stages.maxsat import run_methods
from pipeline.stages.pooled import entry_for

_SHARE_OF_TIME = 0.25  # that is left, for KaHyPar
_MOST_SECONDS = 30


def decompose(state: State, blocks: str, arcs: int | None, work: int | None) -> StageReport:
    """KaHyPar takes far longer than the guesses, so it is asked only if they find nothing."""
    if not state.formula.has_sums:
        state.note("decompose is skipped, since the formula has only clauses")
        return {}
    partition = state.blocks.partition
    if blocks == "auto" and (
        partition.method == "metadata" if partition else state.blocks.given is not None
    ):
        blocks = "partition"
    if partition is None and (
        blocks == "partition" or (blocks == "auto" and not has_blocks(state.view))
    ):
        partition = _bisection(state)
    entry = entry_for(state, DiagramsSpec(KINDS["diagrams"], blocks, partition, arcs))
    report = run_methods(state, Lineup([entry], by_gain), work=work)
    if "cut_rows" not in report and entry.subsolver.is_done and not state.is_settled:
        state.note("decompose found no useful blocks")
    return report


def _bisection(state: State) -> Partition:
    """Return the blocks of the partition file, if there is one."""
    budget, given = state.budget, state.blocks.given
    latest = budget.halt.after_share(_SHARE_OF_TIME)
    seconds = _MOST_SECONDS if latest is None else min(_MOST_SECONDS, latest - time.monotonic())
    method = "kahypar" if given is None else "metadata"
    request = PartitionRequest(
        method, 2, None, budget.seed, seconds, given, budget.halt, state.warn
    )
    return find_partition(state.formula, request)
