"""The `partition` stage on its own, with no search before or after."""

from collections.abc import Callable

from combine.crew.budget import Budget
from partition.partition import Partition
from pipeline.engine.options import Inputs, Options
from pipeline.engine.prepare import first_state, load
from pipeline.engine.stage import StageReport


def partition_only(
    inputs: Inputs, options: Options, warn: Callable[[str], None]
) -> tuple[Partition, StageReport]:
    """Return the partition that a run with these options would make, and its report."""
    state = first_state(
        load(inputs), inputs, Budget(options.threads, options.seed), lambda _: None, warn
    )
    for stage in options.stages or ():
        stage.entry.load()(state, **stage.settings)
    assert state.blocks.partition and state.blocks.report
    return state.blocks.partition, state.blocks.report
