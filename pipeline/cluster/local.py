"""A cluster on this machine."""

import contextlib
import pickle
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
import distributed

from pipeline.cluster.serve import SECURITY_FILE
from sls_runtime.errors import InputError
from sls_runtime.launch import start_attached


@dataclass(frozen=True)
class LocalCluster:
    address: str
    scheduler: subprocess.Popen[str]
    workers: list[subprocess.Popen[str]]
    security: Any  # where Dask is configured to require encryption


def _temporary_security() -> Any:
    try:
        return distributed.Security.temporary()
    except ImportError:
        raise InputError("Dask is set to require encryption; pip install cryptography") from None


@contextlib.contextmanager
def local_cluster(workers: int) -> Iterator[LocalCluster]:
    """Start a scheduler and workers of one thread each on 127.0.0.1.

    Dask's own LocalCluster would start them by multiprocessing, which runs the user's script again.
    """
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        security = None
        if dask.config.get("distributed.comm.require-encryption", None):
            security = _temporary_security()
            Path(scratch, SECURITY_FILE).write_bytes(pickle.dumps(security))

        def start(*arguments: str) -> subprocess.Popen[str]:
            try:
                process = start_attached(
                    "pipeline.cluster.serve",
                    [scratch, *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    text=True,
                )
            except OSError as error:
                raise InputError(f"cannot start a local cluster: {error.strerror}") from None
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        def address_of(process: subprocess.Popen[str]) -> str:
            address = process.stdout.readline().strip() if process.stdout else ""
            if not address:
                raise InputError("cannot start a local cluster; check that `dask scheduler` works")
            return address

        address = address_of(scheduler := start())
        processes = [start(address) for _ in range(workers)]
        for process in processes:
            address_of(process)
        yield LocalCluster(address, scheduler, processes, security)
