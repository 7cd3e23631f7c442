"""Telling long work to end."""

import time
from dataclasses import dataclass


class HaltedError(Exception):
    """Unwinds work that has nothing to hand in."""


@dataclass
class Halt:
    """Set once, by any thread; long work looks at it every few milliseconds."""

    deadline: float | None = None  # on the clock of time.monotonic
    reason: str | None = None
    parent: "Halt | None" = None  # of the work that this is a part of

    def request(self, reason: str) -> None:
        self.reason = self.reason or reason

    @property
    def requested(self) -> bool:
        if self.deadline is not None and time.monotonic() >= self.deadline:
            self.request("time limit")
        return self.reason is not None or (self.parent is not None and self.parent.requested)

    def check(self) -> None:
        if self.requested:
            raise HaltedError

    def after_share(self, share: float) -> float | None:
        """Return when this fraction of the remaining time will have passed."""
        now = time.monotonic()
        return None if self.deadline is None else now + share * (self.deadline - now)
