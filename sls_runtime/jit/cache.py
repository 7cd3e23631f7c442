"""The disk cache of compiled kernels.

numba's own cache misses an edit to a callee in another file, fails on a read-only installation,
trusts a damaged file, and lets two first runs overwrite each other's index. This one keeps each
compiled kernel in a file of its own, named after everything that went into it, checksummed and
written atomically. A file that cannot be read or written only costs a compilation.
"""

import functools
import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sls_runtime.atomic import replacing

_ROOT = Path(__file__).parent.parent.parent
_OUR_IMPORT = re.compile(
    r"^(?:from|import) ((?:sls_runtime|formula|partition|sls|combine)\.[\w.]+)", re.M
)
_DIGEST_BYTES = 32


@dataclass
class Activity:
    """What the cache has been doing in this process, for telling the user why a run waits."""

    started: int = 0  # compilations
    finished: int = 0
    failed_write: str | None = None


activity = Activity()


def directory() -> Path:
    """Return where compiled kernels are kept."""
    base = (
        os.environ.get("NUMBA_CACHE_DIR")
        or os.environ.get("XDG_CACHE_HOME")
        or os.path.expanduser("~/.cache")
    )
    return Path(base) / "sls-pipeline"


@functools.cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8")


def _sources(module: str) -> list[str]:
    """Return the text of a module and of all that it imports from us, however indirectly."""
    modules = [module]
    for name in modules:
        modules += sorted(set(_OUR_IMPORT.findall(_source(name))) - set(modules))
    return [_source(name) for name in modules]


class KernelCache:
    """Stands in for the cache of one numba dispatcher."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = function.__qualname__

    @property
    def cache_path(self) -> str:
        return str(directory())

    def _path(self, signature: Any, context: Any) -> Path:
        import numba

        compiler = (sys.version, numba.__version__, numba.config.BOUNDSCHECK, numba.config.OPT)
        key = (compiler, context.codegen().magic_tuple(), _sources(self._module), str(signature))
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return directory() / f"{self._module}.{self._name}-{digest}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None to have numba compile it."""
        from numba.core.compiler import CompileResult

        try:
            stored = self._path(signature, context).read_bytes()
        except OSError:
            stored = b""
        checksum, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            activity.started += 1
            return None
        # numba would refresh the context here. That imports its whole compiler, which takes
        # longer than all the rest of a small run and which finished machine code does not need.
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        activity.finished += 1
        payload = dumps(compiled._reduce())
        try:
            path = self._path(signature, compiled.target_context)
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as file:
                file.write(hashlib.sha256(payload).digest() + payload)
        except OSError as error:
            activity.failed_write = f"{directory()}: {error.strerror}"
