"""Writing a file so that it is either whole or untouched."""

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from sls_runtime.errors import InputError, shown_path

STANDARD_OUTPUT = Path("-")


def is_stream(path: Path) -> bool:
    """Tell whether the path is a pipe or a device, which must be written and never replaced."""
    return (
        path == STANDARD_OUTPUT
        or str(path).startswith(("/dev/std", "/dev/fd/"))
        or (path.exists() and not path.is_file() and not path.is_dir())
    )


def _draft_for(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a draft that takes the place of `path` when the block ends without an error."""
    if path == STANDARD_OUTPUT:
        with open(1, "wb", closefd=False) as stream:
            yield stream
        return
    if is_stream(path):
        with path.open("ab") as stream:
            yield stream
        return
    target = path.resolve()
    draft = _draft_for(target)
    try:
        with draft.open("xb") as file:
            yield file
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def check_writable(path: Path, *inputs: Path | None) -> None:
    """Fail now, before any work, if `path` could not be written or would destroy an input."""
    try:
        fault = None if is_stream(path) else _fault_of(path, inputs)
    except (OSError, ValueError) as error:
        fault = getattr(error, "strerror", "no file can have this name")
    if fault:
        raise InputError(f"cannot write {shown_path(path)}: {fault}; name another file")


def _fault_of(path: Path, inputs: Iterable[Path | None]) -> str | None:
    if path.is_dir():
        return "it is a directory"
    if path.exists():
        if any(source and os.path.exists(source) and path.samefile(source) for source in inputs):
            return "it is also an input"
        if not os.access(path, os.W_OK):
            return "it is read-only"
    draft = _draft_for(path.resolve())
    draft.touch(exist_ok=False)
    draft.unlink()
    return None


def save(path: Path, chunks: Iterable[str | bytes]) -> None:
    try:
        with replacing(path) as file:
            for chunk in chunks:
                file.write(chunk.encode() if isinstance(chunk, str) else chunk)
    except OSError as error:
        if not (path == STANDARD_OUTPUT and isinstance(error, BrokenPipeError)):
            raise InputError(f"cannot write {path}: {error.strerror}") from error
