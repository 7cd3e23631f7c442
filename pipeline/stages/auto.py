"""The `auto` stage, which is the default run. It carries out what `rules.py` says."""

from collections.abc import Iterator

from combine.members.table import KINDS
from pipeline.engine.stage import ChosenStage
from pipeline.engine.state import State
from pipeline.stages.facts import Facts
from pipeline.stages.rules import moves
from pipeline.stages.turns import lasting_solver
from sls_runtime.extras import lack_of


def auto(state: State, has_algorithms: bool, cdcl: str | None) -> Iterator[ChosenStage]:
    """Each stage is run before the next is chosen, and the first answer ends the run."""
    if cdcl is None and lack_of("cdcl", ""):
        state.warn("python-sat is not installed, so the run searches locally and proves little")
        cdcl = "no"
    given = state.start
    for reason, move in moves(Facts(state, has_algorithms, cdcl != "no")):
        if move.guest:
            state.note(f"auto: {reason}: {KINDS[move.guest].title} takes turns from now on")
            state.guests[lasting_solver(state, move.guest, given.values is not None)] = move.weight
        if move.starts_afresh:
            state.start = given
        if move.stage:
            yield ChosenStage(move.stage, reason, move.is_last)
