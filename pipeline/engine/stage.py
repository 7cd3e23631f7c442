"""What a run needs to know of a stage. `pipeline.stages` has the stages themselves."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from sls_runtime.parameters import Choice, TableEntry

StageReport: TypeAlias = dict[str, Any]  # a stage's entry in the JSON report


@dataclass(frozen=True)
class Stage(TableEntry):
    """`code` names a function (state, **parameters) that returns more fields for its report."""

    uses_partition: bool = False
    needs_shared_memory: bool = False  # its exchanges are too frequent for a cluster
    optimises: bool = False  # it is for MaxSAT alone
    decides: bool = False  # it is for SAT alone
    is_optional: bool = False  # it only makes the work of later stages easier
    reads_sums: bool = False  # unless it is given an algorithm that does not
    prepares: bool = False  # it works on sums or on their encoding, as the next stage does
    clause_parameters: tuple[str, ...] = ()  # to give one of these is to ask for the encoding
    chooses: bool = False  # its function does not search, but yields the stages to run


StageChoice: TypeAlias = Choice[Stage]


class ChosenStage(NamedTuple):
    """What a stage that chooses yields."""

    stage: StageChoice
    reason: str  # in plain words: what was seen, and what will be done about it
    is_last: bool = False
