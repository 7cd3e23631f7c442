"""The `partition` stage."""

import time

from partition.methods.choose import PartitionOrder, find_partition, is_useful
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State

_SHARE_OF_TIME = 0.5


def partition(
    state: State, blocks: int | str, imbalance: float, method: str, seconds: float
) -> StageReport:
    budget, began = state.budget, time.monotonic()
    if (latest := budget.halt.after_share(_SHARE_OF_TIME)) is not None:
        seconds = min(seconds, latest - began)
    if state.blocks.given is not None and method not in ("auto", "metadata", "random"):
        state.warn(f"the partition file is not used, since the method is {method}")
    request = PartitionOrder(
        method,
        None if isinstance(blocks, str) else blocks,
        imbalance,
        budget.seed,
        seconds,
        state.blocks.given,
        budget.halt,
        state.warn,
        budget.threads,
        state.blocks.partition,
    )
    found = state.blocks.partition = find_partition(state.formula, request)
    if not is_useful(found) and blocks != 1 and found.method not in ("metadata", "index", "random"):
        state.note("no useful cut was found")
    state.blocks.report = {
        "method": found.method,
        "block_sizes": found.sizes.tolist(),
        "cut_clauses": len(found.cut),
        "seconds": time.monotonic() - began,
    }
    return {"method": found.method, "blocks": found.count, "cut_clauses": len(found.cut)}
