"""Checking the files that a run or a command is to write."""

import os
from collections.abc import Iterable
from pathlib import Path

from formula.io.protect import check_output
from sls_runtime.atomic import STANDARD_OUTPUT, check_writable, is_stream
from sls_runtime.errors import UsageError
from sls_runtime.extras import require


def check_outputs(
    outputs: Iterable[Path | None], inputs: Iterable[object], start: Path | None = None
) -> None:
    """Fail before any work. A report may replace its `start`, which can look like a clause."""
    given = [path for path in outputs if path]
    read = [Path(each) for each in inputs if isinstance(each, str | os.PathLike)]
    for path in given:
        (check_writable if path is start else check_output)(path, *read)
    files = [path.resolve() for path in given if path == STANDARD_OUTPUT or not is_stream(path)]
    if len(set(files)) < len(files):
        raise UsageError("two outputs would go to one place; give each its own")


def check_folder(folder: Path) -> None:
    if folder == STANDARD_OUTPUT:
        raise UsageError("several files cannot go to standard output; name a folder")


def picture_format(path: Path) -> str:
    require("plot", "--plot")
    format = "svg" if path == STANDARD_OUTPUT else path.suffix.lower()[1:]
    if format not in ("png", "svg", "pdf"):
        raise UsageError("--plot takes a file that ends in .png, .svg or .pdf")
    return format
