"""The `partition` stage."""

import time
from collections.abc import Iterator

from partition.methods.choose import PartitionRequest, find_partition, is_useful, largest_allowed
from partition.partition import Partition, clauses_and_constraints
from partition.structure import has_structure
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State

_SHARE_OF_TIME = 0.5
# Where nothing is named. KaHyPar took 5 s on feature models that a search answers in under one.
_SHARE_ON_STRUCTURE = 0.3
_USUAL_BLOCKS = 2
_USUAL_SECONDS = 120


def partition(
    state: State,
    blocks: int | str | None,
    imbalance: float | None,
    method: str,
    seconds: float | None,
) -> StageReport:
    budget, began = state.budget, time.monotonic()
    is_left_open = method == "auto" and seconds is None and state.stage.algorithms is None
    is_hurried = is_left_open and budget.halt.deadline is not None and has_structure(state.formula)
    share = _SHARE_ON_STRUCTURE if is_hurried else _SHARE_OF_TIME
    if seconds is None:
        seconds = _USUAL_SECONDS
    elif method not in ("auto", "kahypar", "kahypar-strong"):
        state.warn(f"seconds is not used, since it limits KaHyPar and the method is {method}")
    if (latest := budget.halt.after_share(share)) is not None:
        seconds = min(seconds, latest - began)
    earlier = state.blocks.partition
    follows_file = method in ("auto", "metadata") or (method == "random" and earlier is not None)
    if state.blocks.given is not None and not follows_file:
        state.warn(f"the partition file is not used, since the method is {method}")
    if earlier and isinstance(blocks, int) and blocks != earlier.count:
        earlier = None  # so a random partition cannot take its sizes
    request = PartitionRequest(
        method,
        None if isinstance(blocks, str) else blocks or _USUAL_BLOCKS,
        imbalance,
        budget.seed,
        seconds,
        state.blocks.given,
        budget.halt,
        state.warn,
        budget.threads,
        earlier,
    )
    found = state.blocks.partition = find_partition(state.formula, request)
    for warning in _unmet(found, blocks, imbalance):
        state.warn(warning)
    if method == "cells" and found.method != method and not state.stage.is_chosen:
        state.warn(f"cells found no communities that fit the blocks, so {found.method} was used")
    if not is_useful(found) and blocks != 1 and found.method not in ("metadata", "index", "random"):
        state.note("no useful cut was found")
    clauses, constraints = clauses_and_constraints(found.formula, found.cut)
    cut = {"cut_clauses": len(clauses)}
    if found.formula.has_sums:
        cut["cut_constraints"] = len(constraints)
    state.blocks.report = {
        "method": found.method,
        "block_sizes": found.sizes.tolist(),
        **cut,
        "seconds": time.monotonic() - began,
    }
    return {"method": found.method, "blocks": found.count, **cut}


def _unmet(found: Partition, blocks: int | str | None, imbalance: float | None) -> Iterator[str]:
    """Yield a warning for each setting that the partition does not keep to."""
    size, is_given = found.formula.num_variables, found.method == "metadata"
    remedy = "name a method such as spectral to make others"
    if isinstance(blocks, int) and is_given and blocks != found.count:
        yield f"blocks={blocks} is not used, since {found.count} blocks are given; {remedy}"
    elif isinstance(blocks, int) and blocks > size:
        yield f"some of the {blocks} blocks are empty, since there are only {size} variables"
    if imbalance is not None and found.sizes.max() > largest_allowed(size, found.count, imbalance):
        source = "given" if is_given else "previous partition's"
        yield (
            f"imbalance={imbalance:g} is not kept, since the {source} blocks have "
            f"{found.imbalance:.3f}; {remedy}"
        )
