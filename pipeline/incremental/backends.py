"""The solvers of python-sat that can answer short calls, behind one interface.

They are called through `pysolvers`, since PySAT's classes would install a handler of SIGINT that
jumps out of the middle of a solver.
"""

import functools
import warnings
from typing import Any

from pipeline.incremental.freeing import Freed
from sls_runtime.extras import require

try:
    import pysolvers
    from pysat import solvers
except ImportError:
    pysolvers = solvers = None

# Unlike Glucose it looks at its budget at every decision, and unlike MiniSat 2.2 it keeps the
# user's phases apart from those that it saves.
DEFAULT = "minisatgh"

# By PySAT's name: the class, its attribute that holds the solver, and the prefix in `pysolvers`.
_SOLVERS = {
    "cadical153": ("Cadical153", "cadical", "cadical153"),
    "cadical195": ("Cadical195", "cadical", "cadical195"),
    "cadical300": ("Cadical300", "cadical", "cadical300"),
    "ergo": ("Ergo", "ergo", "ergo"),
    "gluecard3": ("Gluecard3", "gluecard", "gluecard3"),
    "gluecard4": ("Gluecard4", "gluecard", "gluecard41"),
    "glucose3": ("Glucose3", "glucose", "glucose3"),
    "glucose4": ("Glucose4", "glucose", "glucose41"),
    "glucose42": ("Glucose42", "glucose", "glucose421"),
    "mergesat3": ("Mergesat3", "mergesat", "mergesat3"),
    "minicard": ("Minicard", "minicard", "minicard"),
    "minisat22": ("Minisat22", "minisat", "minisat22"),
    "minisatep": ("MinisatEP", "minisat", "minisatep"),
    "minisatgh": ("MinisatGH", "minisat", "minisatgh"),
}
_OBSTACLES = {
    "cadical103": "takes no phases and cannot propagate",
    "kissat404": "is not incremental",
    "maplechrono": "takes over the alarm signal of the process",
    "maplecm": "takes over the alarm signal of the process",
    "maplesat": "keeps no budget of propagations",
}
_NO_SIGNAL_HANDLER = 0
_WITHOUT_GIL = 1
_SAVE_ALL_PHASES = 2
_PROPAGATIONS_PER_CONFLICT = 200  # roughly, for CaDiCaL, which can only limit conflicts


@functools.lru_cache
def full_name(name: str | None) -> str:
    """Return PySAT's name for the solver that has this alias, or "" if there is none."""
    if not (name and solvers):
        return ""
    known = (pair for pair in vars(solvers.SolverNames).items() if isinstance(pair[1], tuple))
    return next((full for full, aliases in known if name.lower() in (full, *aliases)), "")


def backend_for(name: str | None, has_timeout: bool) -> str:
    """Return the solver that the user has named, or warn that it cannot work in slices."""
    if pysolvers is None:
        require("cdcl", "an incremental solver")
        raise ImportError("python-sat cannot be imported; install it again")
    full = full_name(name)
    if full.startswith("glu") and has_timeout:
        obstacle = "stops only at a restart, so it could overrun the timeout"
    elif full in _SOLVERS or not name:
        return full or DEFAULT
    else:
        obstacle = _OBSTACLES.get(full, "cannot be paused" if full else "is no solver of PySAT's")
    message = f"{name!r} {obstacle}; MiniSat answers the short calls in its place"
    warnings.warn(message, RuntimeWarning, stacklevel=3)
    return DEFAULT


class Backend:
    """One of MiniSat's family. It is freed with the last reference to this object."""

    def __init__(self, name: str) -> None:
        kind, attribute, prefix = _SOLVERS[name]
        self._owner = _freed_class(kind)()
        self.handle: Any = getattr(self._owner, attribute)
        self.earlier: dict[str, int] = {}  # what to add to its counts for those that it replaced
        self.keeps_phases = name == DEFAULT
        self._calls = _functions_of(prefix)
        proof_file = [None] if attribute in ("cadical", "ergo") else []
        self._owner.free = functools.partial(self._calls["del"], self.handle, *proof_file)
        self.add = self._calls["add_cl"]  # takes the handle and a clause

    def call(self, function: str, *arguments: Any) -> Any:
        return self._calls[function](self.handle, *arguments)

    def counts(self) -> dict[str, int]:
        own: dict[str, int] = self._calls["acc_stats"](self.handle)
        if self.earlier:
            return {name: count + self.earlier[name] for name, count in own.items()}
        return own

    def declare(self, variable: int) -> None:
        if variable:
            self.add(self.handle, [variable, -variable])

    def set_phases(self, literals: list[int]) -> None:
        self.call("setphases", literals)

    def solve(self, assumed: list[int], conflicts: int, propagations: int) -> bool | None:
        calls, handle = self._calls, self.handle
        calls["cbudget"](handle, conflicts)
        calls["pbudget"](handle, propagations)
        answer: bool | None = calls["solve_lim"](handle, assumed, _NO_SIGNAL_HANDLER, _WITHOUT_GIL)
        return answer

    def propagate(self, assumed: list[int], phase_saving: int) -> tuple[bool, list[int]]:
        holds, implied = self.call("propagate", assumed, phase_saving, _NO_SIGNAL_HANDLER)
        return bool(holds), implied or []

    def save_phases(self, model: list[int]) -> None:
        self.propagate(model, _SAVE_ALL_PHASES)

    def model(self) -> list[int]:
        return self._calls["model"](self.handle) or []

    def core(self) -> list[int]:
        return self._calls["core"](self.handle) or []

    def interrupt(self) -> None:
        self.call("interrupt")

    def clear_interrupt(self) -> None:
        self._calls["clearint"](self.handle)


class _Cadical(Backend):
    """It holds the GIL and cannot be interrupted, so a slice always runs to its end.

    It ends the process if asked for a model or a core after any change, so both are kept here.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.keeps_phases = True
        self._answer: list[int] = []
        add = self.add
        self.add = lambda handle, clause: add(handle, clause) and bool(clause)

    def set_phases(self, literals: list[int]) -> None:
        if literals:  # its lucky guesses, and the trail of the last call, would go before them
            self._owner.configure({"lucky": 0, "ilb": 0})
            super().set_phases(literals)

    def solve(self, assumed: list[int], conflicts: int, propagations: int) -> bool | None:
        if (status := self._search(assumed, conflicts, propagations)) is not None:
            self._answer = (self.call("model") if status else self.call("core", assumed)) or []
        return status

    def _search(self, assumed: list[int], conflicts: int, propagations: int) -> bool | None:
        self.call("cbudget", min(conflicts, propagations // _PROPAGATIONS_PER_CONFLICT + 1))
        status: int = self.call("solve_lim", assumed, _NO_SIGNAL_HANDLER)
        return status > 0 if status else None

    def propagate(self, assumed: list[int], phase_saving: int) -> tuple[bool, list[int]]:
        if self.call("nof_vars") > 0:
            return super().propagate(assumed, phase_saving)
        return self._search([], 1, 0) is not False, []  # without a variable, it claims a conflict

    def save_phases(self, model: list[int]) -> None:
        self._search(model, 1, 0)

    def model(self) -> list[int]:
        return list(self._answer)

    core = model

    def interrupt(self) -> None:
        pass

    clear_interrupt = interrupt


@functools.cache
def _freed_class(kind: str) -> Any:
    return type(kind, (Freed, getattr(solvers, kind)), {})


@functools.cache
def _functions_of(prefix: str) -> dict[str, Any]:
    named = ((*name.split("_", 1), each) for name, each in vars(pysolvers).items() if "_" in name)
    return {function: each for owner, function, each in named if owner == prefix}


def new_backend(name: str) -> Backend:
    return _Cadical(name) if name.startswith("cadical") else Backend(name)
