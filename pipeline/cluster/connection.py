"""Calling a function on a chosen worker, which may be lost, freeze or come back at any moment."""

import contextlib
import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from typing import Any, TypeVar

import distributed

from pipeline.cluster import tasks
from pipeline.cluster.local import local_cluster
from pipeline.cluster.roll import ANSWER_SECONDS, FAILURES, Roll
from sls_runtime import VERSION
from sls_runtime.errors import InputError, shown_path
from sls_runtime.halt import Halt

Returned = TypeVar("Returned")

_POLL_SECONDS = 0.05
_RESTART_SECONDS = 10  # that Dask gets to bring back a last worker
_TELLING_SECONDS = 1


class WorkerLostError(Exception):
    pass


def _in_background(action: Callable[[], Returned]) -> Future[Returned]:
    """Dask would wait for ever for a frozen worker, or for one of that address to come back."""
    future: Future[Returned] = Future()

    def act() -> None:
        try:
            future.set_result(action())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=act, daemon=True).start()
    return future


class Connection:
    def __init__(self, client: Any, halt: Halt, warn: Callable[[str], None]) -> None:
        self.client, self.halt = client, halt
        self.roll = Roll(client, warn)
        self._checked: set[str] = set()

    def workers(self) -> dict[str, int]:
        """Return the threads of each worker that answers, by its address."""
        return self.roll.workers()

    def await_workers(self) -> str | None:
        """Return once a worker answers, or else say why none will."""
        deadline = time.monotonic() + _RESTART_SECONDS
        while not self.workers():
            self.halt.check()
            if self.roll.scheduler_has_gone:
                return "the scheduler has gone"
            if self.roll.has_members:  # a paused or frozen one may go on
                deadline = time.monotonic() + _RESTART_SECONDS
            elif time.monotonic() > deadline:
                return "no worker is left"
            time.sleep(_POLL_SECONDS)
        return None

    def call(self, worker: str, function: Callable[..., Returned], *arguments: Any) -> Returned:
        """Raise WorkerLostError if the worker goes, and HaltedError if the run does."""
        self.check_version(worker)
        futures = []

        def call() -> Any:
            futures.append(self.client.submit(function, *arguments, workers=[worker], pure=False))
            return futures[0].result()

        try:
            return self._awaited(worker, call)  # type: ignore[no-any-return]
        finally:
            for future in futures:
                if not future.done():
                    _in_background(future.cancel)

    def send(self, worker: str, data: Any) -> Any:
        """Put something large on a worker, and return the future that stands for it in a call."""
        self.check_version(worker)

        def send() -> Any:
            try:
                return self.client.scatter([data], [worker], hash=False, timeout=ANSWER_SECONDS)[0]
            except (KeyError, ValueError) as error:  # Dask no longer knows the address
                raise OSError from error

        return self._awaited(worker, send)

    def tell_all(self, function: Callable[..., None], *arguments: Any) -> None:
        """It does not matter much if a worker never hears."""
        if workers := list(self.workers()):
            telling = _in_background(
                lambda: self.client.run(function, *arguments, workers=workers, on_error="ignore")
            )
            wait([telling], _TELLING_SECONDS)

    def check_version(self, worker: str) -> None:
        if worker in self._checked:
            return
        run = self.client.run
        answers = self._awaited(
            worker, lambda: run(tasks.version, workers=[worker], on_error="return")
        )
        version = answers.get(worker, OSError())
        if isinstance(version, OSError):
            raise self._lost(worker)
        if version != VERSION:
            raise InputError(
                f"the worker {worker} does not have sls-pipeline {VERSION} "
                f"({version}); install it there and at the scheduler"
            )
        self._checked.add(worker)

    def _awaited(self, worker: str, action: Callable[[], Returned]) -> Returned:
        self.halt.check()
        future = _in_background(action)
        while not wait([future], _POLL_SECONDS).done:
            self.halt.check()
            if worker not in self.workers():
                raise WorkerLostError(worker)
        try:
            return future.result()
        except tasks.ForgottenError:
            raise WorkerLostError(worker) from None
        # Dask can trip over a variable of its own when a worker dies with a result.
        except (*FAILURES, CancelledError, UnboundLocalError):
            raise self._lost(worker) from None

    def _lost(self, worker: str) -> WorkerLostError:
        self.roll.note_failure(worker)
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
        security = None
        if address == "local":
            cluster = stack.enter_context(local_cluster(local_workers))
            address, security = cluster.address, cluster.security
        client = _client(address, security, warn)
        stack.callback(_close, client)
        connection = Connection(client, halt, warn)
        if not connection.workers():
            warn(f"the scheduler at {address} has no workers yet; waiting for one")
        while connection.await_workers():
            if connection.roll.scheduler_has_gone:
                raise InputError(f"the scheduler at {address} has gone; start it again")
        yield connection


def _client(address: str, security: Any, warn: Callable[[str], None]) -> Any:
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            client = distributed.Client(
                address, timeout=ANSWER_SECONDS, set_as_default=False, security=security
            )
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {shown_path(address)} ({shown_path(error)}); "
            "check the address"
        ) from None
    for warning in caught:
        if issubclass(warning.category, distributed.versions.VersionMismatchWarning):
            warn(f"Dask says: {warning.message}".strip())
    return client


def _close(client: Any) -> None:
    with contextlib.suppress(*FAILURES):
        client.close(timeout=ANSWER_SECONDS)
