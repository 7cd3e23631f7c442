"""Calling a function on a chosen worker, which may be lost at any moment."""

import contextlib
import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any, TypeVar

import distributed

from pipeline.cluster import tasks
from pipeline.cluster.local import local_cluster
from sls_runtime import VERSION
from sls_runtime.errors import InputError
from sls_runtime.halt import Halt

Returned = TypeVar("Returned")

_CONNECT_SECONDS = 4
_POLL_SECONDS = 0.05
_ROLL_CALL_SECONDS = 1.0
_FAILURES = (
    OSError,
    CancelledError,
    distributed.KilledWorker,
    distributed.client.ClosedClientError,
)


class WorkerLostError(Exception):
    pass


class Connection:
    def __init__(self, client: Any, halt: Halt, warn: Callable[[str], None]) -> None:
        self.client, self.halt, self._warn = client, halt, warn
        self._lock = threading.Lock()
        self._threads: dict[str, int] = {}
        self._asked_at = -_ROLL_CALL_SECONDS
        self._lost: set[str] = set()

    def workers(self) -> dict[str, int]:
        """Return the threads of each live worker, by its address."""
        with self._lock:
            if time.monotonic() > self._asked_at + _ROLL_CALL_SECONDS:
                self._threads = {}
                if self.client.status == "running":
                    with contextlib.suppress(*_FAILURES):
                        self._threads = dict(sorted(self.client.nthreads().items()))
                self._asked_at = time.monotonic()
            return {address: n for address, n in self._threads.items() if address not in self._lost}

    def call(self, worker: str, function: Callable[..., Returned], *arguments: Any) -> Returned:
        """Raise WorkerLostError if the worker goes, and HaltedError if the run does."""
        self.halt.check()
        try:
            future = self.client.submit(function, *arguments, workers=[worker], pure=False)
            done = threading.Event()
            future.add_done_callback(lambda _: done.set())
            # Dask would wait for ever for a worker of that address to come back.
            while worker in self.workers():
                if done.wait(_POLL_SECONDS):
                    # The worker may die before the result is fetched. Dask then times out, or
                    # trips over a variable of its own.
                    with contextlib.suppress(TimeoutError, UnboundLocalError):
                        return future.result(_CONNECT_SECONDS)  # type: ignore[no-any-return]
                self.halt.check()
        except (*_FAILURES, tasks.ForgottenError):
            pass
        raise self._lose(worker)

    def send(self, worker: str, data: Any) -> Any:
        """Put something large on a worker, and return the future that stands for it in a call."""
        try:
            return self.client.scatter([data], [worker], hash=False, timeout=_CONNECT_SECONDS)[0]
        except (*_FAILURES, KeyError, ValueError):
            raise self._lose(worker) from None

    def _lose(self, worker: str) -> WorkerLostError:
        with self._lock:
            if worker not in self._lost:
                self._lost.add(worker)
                self._warn(f"lost the worker {worker}; the others take over")
        return WorkerLostError(worker)


@contextlib.contextmanager
def connect(
    address: str, local_workers: int, halt: Halt, warn: Callable[[str], None]
) -> Iterator[Connection]:
    """Reach the scheduler, or start one for "local", and wait until it has a worker."""
    with contextlib.ExitStack() as stack:
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)  # we tell the user what matters
        if address == "local":
            address = stack.enter_context(local_cluster(local_workers)).address
        try:
            with warnings.catch_warnings(action="ignore"):
                client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address} ({error}); check the address"
            ) from None
        stack.callback(_close, client)
        connection = Connection(client, halt, warn)
        if not connection.workers():
            warn(f"the scheduler at {address} has no workers yet; waiting for one")
        while not connection.workers():
            halt.check()
            if client.status != "running":
                raise InputError(f"the scheduler at {address} has gone; start it again")
            time.sleep(_POLL_SECONDS)
        for worker, version in client.run(tasks.version, on_error="return").items():
            if version != VERSION:
                raise InputError(
                    f"the worker {worker} does not have sls-pipeline {VERSION} "
                    f"({version}); install it there and at the scheduler"
                )
        yield connection


def _close(client: Any) -> None:
    with contextlib.suppress(*_FAILURES):
        client.close(timeout=_CONNECT_SECONDS)
