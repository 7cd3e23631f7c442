"""Which workers answer, as far as the scheduler knows, and whether that answers itself."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import distributed

ANSWER_SECONDS = 4
FAILURES = (OSError, CancelledError, distributed.KilledWorker, distributed.client.ClosedClientError)
_SECONDS_BETWEEN_CALLS = 0.5
_WORKERS_PER_SECOND = 10  # of further patience, since Dask's heartbeats slow down as workers join
_MOST_SILENT_SECONDS = 30
_SCHEDULER_TRIES = 3


class Roll:
    def __init__(self, client: Any, warn: Callable[[str], None]) -> None:
        self._client, self._warn = client, warn
        self._lock = threading.Lock()
        self._asked_at = -float("inf")
        self._threads: dict[str, int] = {}
        self._heard: dict[str, tuple[float, float]] = {}  # the last heartbeat, and when we saw it
        self._failed_at: dict[str, float] = {}
        self._absent: set[str] = set()  # of whom the user has been warned
        self.scheduler_has_gone = False

    @property
    def has_members(self) -> bool:
        return bool(self._heard)

    def workers(self) -> dict[str, int]:
        with self._lock:
            if time.monotonic() > self._asked_at + _SECONDS_BETWEEN_CALLS:
                self._call()
            return self._threads

    def note_failure(self, worker: str) -> None:
        """Leave the worker alone for a moment."""
        with self._lock:
            self._failed_at[worker] = time.monotonic()
            self._call()

    def _members(self) -> dict[str, Any] | None:
        client = self._client
        for _ in range(0 if self.scheduler_has_gone else _SCHEDULER_TRIES):
            if client.status != "running" or client.scheduler is None:
                break
            try:
                ask = client.scheduler.identity
                return dict(
                    client.sync(ask, n_workers=-1, callback_timeout=ANSWER_SECONDS)["workers"]
                )
            except (*FAILURES, RuntimeError, AttributeError):
                continue
        return None

    def _call(self) -> None:
        members, now = self._members(), time.monotonic()
        self._asked_at = now
        if members is None:
            if not self.scheduler_has_gone:
                self._warn("the scheduler has gone, or does not answer")
            self.scheduler_has_gone, self._threads, self._heard = True, {}, {}
            return
        faults = dict.fromkeys(self._heard.keys() - members.keys(), "")
        self._heard = {
            address: old
            if (old := self._heard.get(address)) and old[0] == facts["last_seen"]
            else (facts["last_seen"], now)
            for address, facts in members.items()
        }
        patience = min(ANSWER_SECONDS + len(members) / _WORKERS_PER_SECOND, _MOST_SILENT_SECONDS)
        for address, facts in members.items():
            if now < self._failed_at.get(address, -float("inf")) + ANSWER_SECONDS:
                faults[address] = ""
            elif facts["status"] == "paused":
                faults[address] = ", which Dask has paused for lack of memory"
            elif now > self._heard[address][1] + patience:
                faults[address] = ", which does not answer"
        for address in faults.keys() - self._absent:
            self._warn(f"lost the worker {address}{faults[address]}; the others take over")
        self._threads = {
            a: facts["nthreads"] for a, facts in sorted(members.items()) if a not in faults
        }
        self._absent = (self._absent | faults.keys()) - self._threads.keys()
