"""`pipeline warmup`."""

import sys
import time

from pipeline.cli import process
from pipeline.cli.commands.common import progress_bar
from sls_runtime.atomic import check_writable
from sls_runtime.errors import InputError


def warmup() -> None:
    """Compile every kernel now, for images and clusters."""
    from pipeline.api.warmup import warm_up
    from sls_runtime.jit import cache

    directory = cache.directory()
    try:
        cache.make_folder(directory)
        check_writable(directory / "probe")
    except (OSError, InputError) as error:
        cause = getattr(error, "strerror", "it is read-only")
        raise InputError(f"cannot use {directory}: {cause}; set NUMBA_CACHE_DIR") from None
    is_logged = not (sys.stderr and sys.stderr.isatty())
    with progress_bar() as draw:

        def show(done: int, total: int) -> None:
            draw("compiling kernels", done, total)
            if is_logged and 10 * done // total > 10 * (done - 1) // total:
                process.complain("note", f"compiling kernels, {done / total:.0%} done")

        warm_up(show)
    process.write(f"the kernels are in {directory} ({time.monotonic() - process.BEGAN:.0f} s)\n")
