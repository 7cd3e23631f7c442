"""The `partition` stage on its own, with no search before or after."""

from collections.abc import Callable

from combine.budget import Budget
from partition.partition import Partition
from pipeline.options import Inputs, Options
from pipeline.prepare import first_state, load
from pipeline.state import Record


def partition_only(
    inputs: Inputs, options: Options, warn: Callable[[str], None]
) -> tuple[Partition, Record]:
    """Return the partition that a run with these options would make, and its report."""
    state = first_state(
        load(inputs), inputs, Budget(options.threads, options.seed), lambda _: None, warn
    )
    for stage in options.stages or ():
        stage.entry.load()(state, **stage.settings)
    assert state.partition and state.partition_report
    return state.partition, state.partition_report
