"""Asking for a kernel to be compiled.

A job is a file in a queue inside the cache, and compiler processes take jobs until none is left.
So runs that start together share the work, and what a short run asked for is there for the next.
"""

import contextlib
import functools
import hashlib
import json
import os
import sys
import time
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import sls_runtime.jit.cache as cache
from sls_runtime.cpus import usable_cpus
from sls_runtime.errors import InputError
from sls_runtime.jit.processor import target
from sls_runtime.jit.sources import ROOT

MOST_COMPILERS = 8
# Compilers take the job whose file is oldest, so an urgent one is backdated by this many seconds.
AWAITED, NEEDED, SPARE = 7200, 3600, 0
_SETTINGS = ("BOUNDSCHECK", "OPT", "ENABLE_AVX", "LOOP_VECTORIZE", "SLP_VECTORIZE")
_SECONDS_BETWEEN_STARTS = 0.3
_MOST_FAILURES = 3  # of compilers in a row
_SECONDS_TO_RECOVER = 60  # after those, until another is tried


@dataclass
class Activity:
    """What this process has asked for, for telling the user why a run waits."""

    requests: int = 0
    given_up: int = 0  # waits that ended without the kernel
    trouble: str | None = None  # with the cache's folder


@dataclass
class _Compilers:
    running: int = 0
    last_start: float = -_SECONDS_BETWEEN_STARTS
    failures: list[str] = field(default_factory=list)  # since the last that ended well

    @property
    def are_failing(self) -> bool:
        is_recent = time.monotonic() < self.last_start + _SECONDS_TO_RECOVER
        return len(self.failures) >= _MOST_FAILURES and is_recent and not self.running


activity = Activity()
_compilers = _Compilers()
os.register_at_fork(after_in_child=lambda: vars(_compilers).update(vars(_Compilers())))


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]


@functools.cache
def _toolchain() -> str:
    spec, version = find_spec("numba"), b""
    with contextlib.suppress(OSError):
        if spec and spec.origin:
            version = Path(spec.origin).with_name("_version.py").read_bytes()
    settings = [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS]
    return _digest(version, sys.version_info[:2], object.__basicsize__, target(), settings)


class Job:
    def __init__(self, module: str, kernel: str, types: list[Any], sources: dict[str, str]) -> None:
        self._order = {"module": module, "kernel": kernel, "types": types, "sources": sources}
        texts = hashlib.sha256("".join(sources.values()).encode()).digest()
        self.name = f"{module}.{kernel}-{_digest(_toolchain(), types, texts)}"
        self._path: Path | None = None
        self._urgency = SPARE

    def poll(self, urgency: int) -> cache.Compiled | None:
        """Return the kernel if it is there. Otherwise see to it that it is being compiled."""
        is_queued = self._path is not None and self._path.exists()
        if compiled := cache.load(self.name):
            return compiled
        self._raise_failure(urgency)
        if not is_queued:
            self._submit()
        assert self._path
        if urgency > self._urgency:
            self._urgency = urgency
            with contextlib.suppress(OSError):
                os.utime(self._path, (time.time() - urgency,) * 2)
        # A thread that waits leaves its core idle. Otherwise the cores are the search's.
        wanted = min(usable_cpus(), MOST_COMPILERS) if urgency == AWAITED else 1
        _start_compiler(self._path.parent, wanted)
        return None

    def _submit(self) -> None:
        activity.requests += 1
        self._urgency = SPARE
        for folder in [*cache.folders(), None]:
            try:
                self._write_to(folder or cache.last_resort())
                return
            except OSError as error:
                if folder == cache.directory():
                    activity.trouble = f"{folder}: {error.strerror}"
        raise InputError(
            f"cannot keep compiled kernels in {activity.trouble}, nor in a temporary folder; "
            "set NUMBA_CACHE_DIR to a writable directory"
        )

    def _write_to(self, folder: Path) -> None:
        cache.make_folder(folder)
        if not os.access(folder, os.W_OK):
            raise PermissionError(0, "it is read-only")
        queue = folder / f"queue-{_digest(_toolchain(), os.uname().nodename, sys.prefix, ROOT)}"
        cache.make_folder(queue)
        path = queue / f"{self.name}.job"
        if cache.read(path) is None:  # a compiler may hold a lock on the one that is there
            path.with_suffix(".failed").unlink(missing_ok=True)
            cache.write(path, json.dumps(self._order).encode())
        self._path = path

    def _raise_failure(self, urgency: int) -> None:
        if self._path and (complaint := cache.read(self._path.with_suffix(".failed"))):
            self._path = None
            raise RuntimeError(f"{self.name} does not compile:\n{complaint.decode()}")
        if _compilers.are_failing and urgency != SPARE:
            raise InputError(
                f"the compiler of kernels {_compilers.failures[-1]}; it needs numba, about 1 GB "
                f"of memory, and room in {cache.directory()}"
            )


def _start_compiler(queue: Path, wanted: int) -> None:
    now = time.monotonic()
    if _compilers.running >= wanted or now < _compilers.last_start + _SECONDS_BETWEEN_STARTS:
        return
    if len(_compilers.failures) >= _MOST_FAILURES and (
        _compilers.running or _compilers.are_failing
    ):
        return
    if _compilers.running >= len(list(queue.glob("*.job"))):
        return
    from sls_runtime.launch import start_detached

    def ended(failure: str | None) -> None:
        _compilers.failures = [*_compilers.failures, failure] if failure else []
        _compilers.running -= 1

    _compilers.running += 1
    _compilers.last_start = now
    start_detached("sls_runtime.jit.compiler.worker", [str(queue), str(os.getpid())], ended)
