"""The best checked answer of a run so far."""

import threading
from dataclasses import dataclass, field
from typing import IO

from pipeline.engine.working import Checked
from sls_runtime.arrays import Ints


class WrongAnswerError(RuntimeError):
    """A solver made a claim that the recount refutes. It is never reported."""


@dataclass(frozen=True)
class Refutation:
    reason: str
    core: Ints | None = None  # assumptions that suffice for it, if that is known
    solver_proof: IO[bytes] | None = None


@dataclass
class Incumbent:
    """Any thread may offer to it."""

    best: Checked | None = None
    refutation: Refutation | None = None
    lower_bound: int = 0  # on the cost, for MaxSAT
    finder: str | None = None  # of either: an algorithm, a solver or a stage
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def offer(self, checked: Checked, finder: str | None) -> None:
        with self._lock:
            if self.best is None or checked.rank < self.best.rank:
                self.best, self.finder = checked, self.finder if self.refutation else finder

    def refute(self, refutation: Refutation, finder: str) -> None:
        with self._lock:
            if self.refutation is None:
                self.refutation, self.finder = refutation, finder
