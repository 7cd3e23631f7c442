"""What a kind of subsolver can do. This imports no numerics, since the command line reads it."""

import enum
from importlib import import_module
from typing import Any, NamedTuple


class Role(enum.Enum):
    """What a subsolver is for. This decides which stage offers it, and how it earns its time."""

    SEARCH = enum.auto()  # local search on the whole view. Its costs show how near a model is.
    HEURISTIC = enum.auto()  # any other way to lower the cost of MaxSAT without a SAT solver
    OPTIMISER = enum.auto()  # a MaxSAT method that first loads the formula into another solver
    BOUND = enum.auto()  # it raises the lower bound, and its gains come in lumps
    COMPLETE = enum.auto()  # `cdcl:solver=`. Given time, it decides any CNF formula.
    SPECIALIST = enum.auto()  # a stage of its own, which soon settles formulas of one structure

    @property
    def is_method(self) -> bool:
        """Whether `optimise:methods=` offers it, so that it must honour the weights of MaxSAT."""
        return self not in (Role.COMPLETE, Role.SPECIALIST)


class Kind(NamedTuple):
    name: str
    title: str  # for messages
    role: Role
    spec: str  # "module:class" of its `Spec` within `combine.subsolvers`, imported on first use
    backend: str = ""  # "module:class" that its child process runs, if it has one
    # This replaces `backend` on the hard clauses of MaxSAT, which are expected to have a model.
    backend_for_models: str = ""
    # The rest say what else it can do, and what it needs.
    reads_sums: bool = False  # if not, it is given their encoding
    needs_sums: bool = False  # it has nothing to do on a formula without any
    bounds: bool = False  # it works at raising the lower bound
    writes_proof: bool = False
    names_core: bool = False
    repeats: bool = True  # it can be paused after counted work, so that a run repeats
    needs_start: bool = False  # the stage must have a candidate before the first time slice
    needs_model: bool = False  # it waits until another subsolver has found a model
    fills_threads: bool = False  # several threads can give it time slices at once
    slice_work: tuple[int, int] = (2**18, 2**20)  # the work of its first and longest slices
    start_work: int = 0  # that the others may do first, since its start takes about as long
    weight_on_clauses: float = 1.0  # on its share, where there are no sums
    bytes_per_literal: int = 0  # the memory that must be free for the pool to start it

    def spec_class(self) -> Any:
        module, _, name = self.spec.partition(":")
        return getattr(import_module(f"combine.subsolvers.{module}"), name)

    @property
    def served_for_models(self) -> str:
        return f"combine.subsolvers.{self.backend_for_models or self.backend}"

    @property
    def served(self) -> str:
        """The argument of `Child` that starts its backend."""
        return f"combine.subsolvers.{self.backend}"
