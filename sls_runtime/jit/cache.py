"""The disk cache of compiled kernels.

An entry is object code, named after everything that went into it, checksummed and written
atomically. It will be run, so only what no other user could have written is read. A file that
cannot be read or written only costs a compilation.
"""

import contextlib
import functools
import hashlib
import os
import stat
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

SUFFIX = ".kernel"
MOST_ENTRIES = 600  # several releases' or processors' worth
_DAY = 86_400
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH
_CHECKSUM_BYTES = 32


class Compiled(NamedTuple):
    returns: str  # int, float, bool or none
    code: bytes


def directory() -> Path:
    """Return where the user wants compiled kernels kept."""
    base = (
        os.environ.get("NUMBA_CACHE_DIR")
        or os.environ.get("XDG_CACHE_HOME")
        or os.path.expanduser("~/.cache")
    )
    return Path(os.path.abspath(base)) / "sls-pipeline"


def folders() -> Iterator[Path]:
    """Yield that folder, then the private ones that stand in if it is no use."""
    yield directory()
    yield Path(os.path.abspath(os.environ.get("TMPDIR") or "/tmp")) / f"sls-pipeline-{os.geteuid()}"
    yield from _made_here


_made_here: list[Path] = []


@functools.cache
def last_resort() -> Path:
    import tempfile

    _made_here.append(Path(tempfile.mkdtemp(prefix="sls-pipeline-")))
    return _made_here[-1]


def _is_trusted(status: os.stat_result) -> bool:
    return status.st_uid in (0, os.geteuid()) and not status.st_mode & _OTHERS_WRITE


def make_folder(folder: Path) -> None:
    """Raise OSError unless the folder is now there, and closed to other users' writing."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    folder.mkdir(0o755, exist_ok=True)
    if not _is_trusted(folder.stat()):
        raise PermissionError(0, "another user can write to it")


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(os.fsencode(path.name) + content).digest()


def read(path: Path) -> bytes | None:
    """Return what `write` put there, unless it is missing, damaged or not to be trusted."""
    try:
        # Without blocking, in case someone has put a pipe there.
        with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            status = os.fstat(file.fileno())
            is_sound = stat.S_ISREG(status.st_mode) and _is_trusted(status)
            data = file.read() if is_sound and _is_trusted(path.parent.stat()) else b""
    except OSError:
        return None
    content = data[_CHECKSUM_BYTES:]
    if data[:_CHECKSUM_BYTES] != _checksum(path, content):
        return None
    if path.suffix == SUFFIX and status.st_mtime < time.time() - _DAY:
        with contextlib.suppress(OSError):
            os.utime(path)  # it is in use, so `prune` takes others first
    return content


def write(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644), "wb") as file:
            file.write(_checksum(path, content) + content)
        with contextlib.suppress(OSError):
            path.rmdir()
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def load(name: str) -> Compiled | None:
    for folder in folders():
        if content := read(folder / (name + SUFFIX)):
            returns, _, code = content.partition(b"\n")
            return Compiled(returns.decode(), code)
    return None


def store(folder: Path, name: str, compiled: Compiled) -> None:
    write(folder / (name + SUFFIX), compiled.returns.encode() + b"\n" + compiled.code)


def prune(folder: Path) -> None:
    """Remove all but the most recently used files, and queues that are long out of use."""
    files = []
    for path in [*folder.glob("queue-*/*"), *folder.iterdir()]:
        with contextlib.suppress(OSError):
            used = path.stat().st_mtime
            if path.parent == folder and not path.is_dir():
                files.append((used, path))
            elif used < time.time() - 30 * _DAY:
                path.rmdir() if path.is_dir() else path.unlink()
    for _, path in sorted(files, reverse=True)[MOST_ENTRIES:]:
        with contextlib.suppress(OSError):
            path.unlink()
