"""`pipeline warmup`."""

import time

from pipeline.cli import process
from sls_runtime.atomic import check_writable
from sls_runtime.errors import InputError
from sls_runtime.jit import cache


def warmup() -> None:
    """Compile every kernel now, for images and clusters."""
    from pipeline.api.warmup import warm_up

    directory = cache.directory()
    try:
        directory.mkdir(parents=True, exist_ok=True)
        check_writable(directory / "probe")
    except (OSError, InputError):
        raise InputError(f"cannot write to {directory}; set NUMBA_CACHE_DIR") from None
    process.complain("note", "compiling kernels; this takes a few minutes the first time")
    warm_up()
    process.write(f"the kernels are in {directory} ({time.monotonic() - process.BEGAN:.0f} s)\n")
