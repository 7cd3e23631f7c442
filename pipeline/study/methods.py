"""The user's own contenders: calling one under a time limit, and checking what it returns."""

import contextvars
import ctypes
import threading
import time
import traceback
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np

from formula.check import recount
from formula.formula import Formula
from formula.io.assignment import literal_array, values_of
from formula.opb.answers import completed
from formula.weights import Cost
from pipeline.bench.journal import Row
from pipeline.bench.solvers import Contender
from pipeline.bench.trial import Trial, formula_for, row_for
from pipeline.engine.result import Result
from sls_runtime.errors import InputError, UsageError, printable, quoted

Function: TypeAlias = Callable[..., Result]

_NOT_STOPPED = "it could not be stopped, so it may have slowed the runs after it"
# A call that searches until its limit needs a moment more to hand in, as our own runs do.
_GRACE_SECONDS = 0.25
_GRACE_SHARE = 0.05  # of the limit
_POLL_SECONDS = 0.05
_IDLE_SECONDS = 0.002  # of processor time between two polls
_POLLS_TO_TIDY_UP = 20
_MOST_POLLS = 200
_LONGEST_DETAIL = 200


@dataclass(frozen=True)
class Method(Contender):
    """Its one option is new in each study, so no stored run is taken for one of its own.

    Nothing can tell whether a function, and all that it uses, is still what it was.
    """

    function: Function = field(kw_only=True)


def checked_methods(given: object, threads: int, is_taken: Callable[[str], bool]) -> list[Method]:
    if not isinstance(given, Mapping):
        raise UsageError('methods maps names to functions, as in {"my rule": function}')
    for name, function in given.items():
        if not (isinstance(name, str) and name.strip()):
            raise UsageError(f"a method's name must be some text, not {repr(name)[:60]}")
        if is_taken(name):
            raise UsageError(f"{quoted(name)} names one of the study's own runs; choose another")
        if not callable(function):
            raise UsageError(f"the method {quoted(name)} is no function")
    return [
        Method(name, threads, (uuid.uuid4().hex,), function=function)
        for name, function in given.items()
    ]


class _Stop(BaseException):
    """Raised within a call that must end. `except Exception` does not catch it."""


class _Call(threading.Thread):
    """A thread, and not a process, so that closures, their side effects and loaded kernels work."""

    def __init__(self, function: Callable[[], object]) -> None:
        super().__init__(name="method", daemon=True)
        self._function = function
        self._variables = contextvars.copy_context()
        self._has_ended = threading.Event()
        self.returned: object = None
        self.error: BaseException | None = None
        self.seconds = 0.0
        self.is_overdue = self.goes_on = False

    def run(self) -> None:
        began = time.monotonic()
        try:
            try:
                self.returned = self._variables.run(self._function)
            except BaseException as error:
                self.error = error
            self.seconds = time.monotonic() - began
            self._has_ended.set()
        except _Stop:  # it came just as the call ended
            pass

    def make(self, longest: float) -> None:
        began = time.monotonic()
        self.start()
        try:
            self._has_ended.wait(longest)
        except BaseException:
            self._interrupt()
            raise
        if not self._has_ended.is_set():
            self._end()
            self.is_overdue, self.seconds = True, time.monotonic() - began
        elif isinstance(self.error, KeyboardInterrupt):
            raise self.error
        else:
            self.is_overdue = self.seconds > longest

    def _interrupt(self) -> None:
        """The exception is raised when the thread next runs Python code."""
        if self.ident and self.is_alive():
            raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
            raise_in(ctypes.c_ulong(self.ident), ctypes.py_object(_Stop))

    def _end(self) -> None:
        """Wait while it computes. One that only sleeps or blocks takes no time from later runs."""
        for poll in range(_MOST_POLLS):
            if poll == 0 or poll > _POLLS_TO_TIDY_UP:  # a bare `except` may swallow one
                self._interrupt()
            used = time.process_time()
            self.join(_POLL_SECONDS)
            if not self.is_alive() or time.process_time() - used < _IDLE_SECONDS:
                return
        self.goes_on = True


def call_method(method: Method, trial: Trial) -> Row:
    formula, limit = formula_for(trial), trial.timeout
    call = _Call(
        lambda: method.function(formula, seed=trial.seed, timeout=limit, threads=method.threads)
    )
    call.make((1 + _GRACE_SHARE) * limit + _GRACE_SECONDS)
    status, cost, detail = _outcome(formula, call, limit)
    return row_for(trial, status, call.seconds, cost=cost, detail=detail)


def _outcome(formula: Formula, call: _Call, limit: float) -> tuple[str, Cost | None, str]:
    """Return the status, the recounted cost and an explanation."""
    if call.is_overdue:
        return "TIMEOUT", None, _NOT_STOPPED if call.goes_on else "it ran past its timeout"
    if call.error:
        return "CRASH", None, _described(call.error)
    if not isinstance(call.returned, Result):
        return "CRASH", None, f"it returned {type(call.returned).__name__}, not a Result"
    status, cost, detail = _judged(formula, call.returned)
    is_late = call.seconds >= limit and status in ("SATISFIABLE", "UNKNOWN")
    return "TIMEOUT" if is_late else status, cost, detail


def _described(error: BaseException) -> str:
    text = traceback.format_exception_only(error)[-1].strip()[:_LONGEST_DETAIL]
    # The first two frames are ours, and the third is the user's function.
    frames = traceback.extract_tb(error.__traceback__)[2:3]
    places = [f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in frames]
    return printable(text + "".join(places))


def _judged(formula: Formula, result: Result) -> tuple[str, Cost | None, str]:
    """Nothing in the result is trusted: it may be of a block, or of another formula."""
    if result.status == "UNSATISFIABLE":
        return result.status, None, ""
    claims_model, size = result.status in ("SATISFIABLE", "OPTIMUM"), formula.num_variables
    try:
        if result.assignment is None:
            fault = "it claims a model and gives none"
            return ("UNVERIFIED", None, fault) if claims_model else ("UNKNOWN", None, "")
        literals = literal_array(result.assignment, "its assignment")
        # The method may have added variables of its own.
        values = values_of(literals[np.abs(literals) <= size], size, "its assignment")
    except (InputError, AttributeError) as error:
        return "WRONG", None, str(error)
    checked = recount(formula, completed(formula, values))
    cost, is_model = formula.in_user_units(checked.cost), not checked.violations
    if not is_model and claims_model:
        return (
            "WRONG",
            None,
            f"it claims a model, but its assignment breaks {checked.violations} constraints",
        )
    if not is_model:
        return "UNKNOWN", cost, ""
    if formula.weights is None:
        return "SATISFIABLE", cost, ""
    if claims_model and result.cost != cost:
        return "WRONG", None, f"it claims the cost {result.cost}, but its assignment costs {cost}"
    return "OPTIMUM" if result.status == "OPTIMUM" or checked.cost == 0 else "FEASIBLE", cost, ""
