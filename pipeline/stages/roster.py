"""Which complete solvers the default run starts, and how they get their time."""

from collections.abc import Iterator

from combine.complete.attempt import TITLES
from formula.features import Features
from pipeline.engine.stage import StageChoice, Step
from pipeline.engine.state import State
from pipeline.stages.session import able_solvers
from pipeline.stages.table import STAGES

_FIRST_WORK = 3_000_000  # settles what is easy for a solver
_FAR_FROM_A_MODEL = 20  # false clauses
_SIMPLIFY_WORK = 40  # a literal: a few times as long as `simplify` takes
_SECOND_WEIGHT = 0.3  # where another solver has a thread, or where search is the better bet
# At the threshold of 3-SAT a solver has a chance up to this many variables. Its reach grows with
# the ratio, and shrinks with the length of the clauses.
_REACH, _RATIO_POWER, _LENGTH_POWER = 600, 1.5, 2.3


def is_within_reach(shape: Features) -> bool:
    """Tell whether a formula that looks random is small enough for a complete solver."""
    # The constant is fitted to 3-SAT. The first moment bound is near enough for longer clauses.
    threshold = 0.693 * 2**shape.width - 1.28
    reach = _REACH * (shape.ratio / threshold) ** _RATIO_POWER * (3 / shape.width) ** _LENGTH_POWER
    return bool(shape.variables <= reach)


def is_far_from_a_model(state: State) -> bool:
    return state.incumbent.best is not None and len(state.incumbent.best.false) >= _FAR_FROM_A_MODEL


class Roster:
    """Up to half of the threads go to solvers. One more takes turns with the searchers."""

    def __init__(self, state: State, has_solvers: bool) -> None:
        self._state = state
        self._waiting = able_solvers(state, in_turns=True) if has_solvers else []
        self._in_turns: str | None = None
        self._weight = 1.0
        # A local minimum misleads a solver more often than it helps. A user's start may know more.
        self._phases = "no" if state.start.values is None else None

    def __bool__(self) -> bool:
        """Whether there are solvers, and they have not been started."""
        return bool(self._waiting)

    def start(self, reason: str, is_random: bool = False) -> Iterator[Step]:
        state, names, self._waiting = self._state, self._waiting, []
        budget, is_remote = state.budget, state.executor.is_remote
        beside = min(budget.threads // (4 if is_random else 2), len(names))
        beside = min(len(names), 1) if is_remote else beside * budget.can_lend
        for name in names[:beside]:
            stage = STAGES["cdcl"](solver=name, phases=self._phases, beside="yes")
            yield Step(stage, f"{reason}: {TITLES[name]} gets a thread")
        if is_remote or beside == len(names):
            return
        self._in_turns = name = names[beside]
        self._weight = _SECOND_WEIGHT if beside or is_random else 1.0
        if not (beside or is_random):
            stage = STAGES["cdcl"](solver=name, phases=self._phases, work=_FIRST_WORK)
            yield Step(stage, f"{reason}: {TITLES[name]} has a short try")

    def before_simplify(self) -> Iterator[Step]:
        state, name = self._state, self._in_turns
        if name and self._weight == 1 and is_far_from_a_model(state):
            work = _SIMPLIFY_WORK * len(state.formula.literals)
            stage = STAGES["cdcl"](solver=name, work=work)
            yield Step(stage, f"the search is far from a model: {TITLES[name]} goes on")

    @property
    def takes_turns(self) -> bool:
        return self._in_turns is not None

    def joining(self, schedule: StageChoice) -> StageChoice:
        """Return the `schedule` with turns for the solver, if there is one that takes turns."""
        if self._in_turns:
            schedule = schedule.with_value("solver", self._in_turns)
        return schedule if self._weight == 1 else schedule.with_value("weight", self._weight)
