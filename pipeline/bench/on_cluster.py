"""Spreading the runs of an experiment over the workers."""

import tempfile
import threading
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from pipeline.bench.journal import Row
from pipeline.bench.trial import Trial, make_run
from pipeline.cluster.connection import Connection, WorkerLostError
from pipeline.cluster.tasks import ForgottenError
from sls_runtime.errors import InputError
from sls_runtime.mailbox import Mailbox

_POLL_SECONDS = 0.2
# On a worker: for each experiment, the folder with the one instance that it is working on.
_folders: dict[str, tempfile.TemporaryDirectory[str]] = {}


def _drop_files(experiment: str) -> None:
    if folder := _folders.pop(experiment, None):
        folder.cleanup()


def _keep_files(experiment: str, contents: Sequence[tuple[str, bytes]]) -> str:
    _drop_files(experiment)
    folder = _folders[experiment] = tempfile.TemporaryDirectory()
    for name, content in contents:
        (Path(folder.name) / name).write_bytes(content)
    return folder.name


def _run_if_kept(experiment: str, trial: Trial) -> Row:
    if experiment not in _folders:
        raise ForgottenError
    return make_run(trial)


class _Courier:
    """Has one worker make runs, one at a time so that they do not disturb each other's clocks."""

    def __init__(self, connection: Connection, worker: str, experiment: str) -> None:
        self.connection, self.worker, self.experiment = connection, worker, experiment
        self.digest, self.paths = "", (Path(), Path())

    def make_run(self, trial: Trial) -> Row:
        files = trial.files
        if files.digest != self.digest:
            paths = {files.path, files.clean_path}
            contents = tuple((path.name, path.read_bytes()) for path in paths if path.exists())
            sent = self.connection.send(self.worker, contents)
            folder = Path(self.connection.call(self.worker, _keep_files, self.experiment, sent))
            self.digest = files.digest
            self.paths = folder / files.path.name, folder / files.clean_path.name
        there = replace(files, path=self.paths[0], clean_path=self.paths[1])
        return self.connection.call(
            self.worker, _run_if_kept, self.experiment, replace(trial, files=there)
        )


def run_on_cluster(connection: Connection, trials: Sequence[Trial]) -> Iterator[Row]:
    """Yield the rows as they come. A lost worker's run is made again, and new workers join in."""
    waiting, experiment = deque(trials), uuid.uuid4().hex
    results: Mailbox[Row | Exception] = Mailbox()
    couriers: dict[str, threading.Thread] = {}

    def serve(courier: _Courier) -> None:
        while True:
            try:
                trial = waiting.popleft()
            except IndexError:
                return
            try:
                results.put(courier.make_run(trial))
            except WorkerLostError:
                waiting.appendleft(trial)
                return
            except Exception as error:
                results.put(error)
                return

    left = len(trials)
    try:
        while left:
            if not results and (reason := connection.await_workers()):
                raise InputError(f"{reason}; start the cluster again, and the same command resumes")
            for worker in connection.workers():
                if waiting and not (worker in couriers and couriers[worker].is_alive()):
                    courier = _Courier(connection, worker, experiment)
                    couriers[worker] = threading.Thread(target=serve, args=(courier,), daemon=True)
                    couriers[worker].start()
            for result in results.take_all(_POLL_SECONDS):
                if isinstance(result, Exception):
                    raise result
                left -= 1
                yield result
    finally:
        connection.halt.request("the experiment has ended")
        connection.tell_all(_drop_files, experiment)
