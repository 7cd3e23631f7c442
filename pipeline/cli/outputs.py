"""The files that commands write."""

from collections.abc import Iterable
from pathlib import Path

from formula.io.protect import check_output
from pipeline.cli import process
from sls_runtime.atomic import STANDARD_OUTPUT, check_writable, is_stream
from sls_runtime.errors import UsageError
from sls_runtime.extras import require


def check_outputs(
    outputs: Iterable[Path | None], inputs: Iterable[str | Path | None], start: Path | None = None
) -> None:
    """Fail before any work. If one is "-", nothing else goes to standard output from now on.

    A report may replace its own `start`, though a list of literals looks like a clause.
    """
    given, read = [path for path in outputs if path], [Path(name) for name in inputs if name]
    for path in given:
        (check_writable if path is start else check_output)(path, *read)
    files = [path.resolve() for path in given if path == STANDARD_OUTPUT or not is_stream(path)]
    if len(set(files)) < len(files):
        raise UsageError("two outputs would go to one place; give each its own")
    if STANDARD_OUTPUT in given:
        process.flags.output_is_taken = True


def check_folder(folder: Path) -> None:
    if folder == STANDARD_OUTPUT:
        raise UsageError("several files cannot go to standard output; name a folder")


def picture_format(path: Path) -> str:
    require("plot", "--plot")
    format = "svg" if path == STANDARD_OUTPUT else path.suffix.lower()[1:]
    if format not in ("png", "svg", "pdf"):
        raise UsageError("--plot takes a file that ends in .png, .svg or .pdf")
    return format
