"""What a table of the policy is made of."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from pipeline.policy.facts import Facts
from sls.table import AlgorithmChoice

Algorithms: TypeAlias = tuple[AlgorithmChoice, ...]


class RunStage(NamedTuple):
    stage: str
    parameters: Mapping[str, Any]
    is_last: bool = False
    resumes: str | None = None  # a subsolver that has joined. The stage runs on that one's view.


class Join(NamedTuple):
    """A subsolver joins the background, so it has time slices in every later `schedule`."""

    subsolver: str
    weight: float = 1.0  # on its share of the time
    is_reserve: bool = False  # it waits until the search has failed for long


class Restart(NamedTuple):
    """Later searchers start as the first did, and not from the best assignment."""


class Encode(NamedTuple):
    """The run goes on with the encoding of its sums. Otherwise a stage only visits that."""


Move: TypeAlias = RunStage | Join | Restart | Encode


class Rule(NamedTuple):
    reason: str  # It is printed, and may quote facts.
    when: Callable[[Facts], bool]
    then: Callable[[Facts], Iterable[Move]]


def run(stage: str, is_last: bool = False, **parameters: Any) -> list[Move]:
    """A parameter that is None keeps its default."""
    return [RunStage(stage, parameters, is_last)]
