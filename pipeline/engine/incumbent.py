"""The best checked answer of a run so far."""

import threading
from dataclasses import dataclass, field

from pipeline.engine.working import Checked


class WrongAnswerError(RuntimeError):
    """A solver made a claim that the recount refutes. It is never reported."""


@dataclass
class Incumbent:
    """Any thread may offer to it."""

    best: Checked | None = None
    refutation: str | None = None  # why the formula is unsatisfiable, once that is known
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def offer(self, checked: Checked) -> None:
        with self._lock:
            if self.best is None or checked.rank < self.best.rank:
                self.best = checked
