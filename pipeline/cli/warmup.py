"""`pipeline warmup`."""

import time

from formula import kernel_cache
from formula.atomic import check_writable
from formula.errors import InputError
from pipeline.cli import process


def warmup() -> None:
    """Compile every kernel now, for images and clusters."""
    from pipeline.warmup import warm_up

    directory = kernel_cache.directory()
    try:
        directory.mkdir(parents=True, exist_ok=True)
        check_writable(directory / "probe")
    except (OSError, InputError):
        raise InputError(f"cannot write to {directory}; set NUMBA_CACHE_DIR") from None
    process.complain("note", "compiling kernels; this takes a few minutes the first time")
    warm_up()
    process.write(f"the kernels are in {directory} ({time.monotonic() - process.BEGAN:.0f} s)\n")
