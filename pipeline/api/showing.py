"""`pipeline.plot` and `pipeline.write`."""

from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from formula.io.archives import ZSTD
from formula.io.writer import chunks_for
from partition.export import partition_chunks
from pipeline.api.kinds import Problem
from pipeline.api.partitioning import Partition
from pipeline.engine.moments import Trace
from pipeline.engine.options import FilePath, Options, checked_path
from pipeline.engine.result import Result
from pipeline.running.prepare import load
from sls_runtime.atomic import check_writable, save
from sls_runtime.errors import UsageError
from sls_runtime.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PACKERS = {
    ".gz": ("zlib", "compressobj", {"wbits": 31}),
    ".bz2": ("bz2", "BZ2Compressor", {}),
    ".xz": ("lzma", "LZMACompressor", {"preset": 1}),
    ".lzma": ("lzma", "LZMACompressor", {"preset": 1, "format": 2}),  # FORMAT_ALONE
    ".zst": (ZSTD, "ZstdCompressor", {}),
}


def plot(subject: Partition | Result | Trace, ax: "Axes | None" = None) -> "Axes":
    """Draw a partition, or a run over time, onto the axes or a new figure of pyplot's."""
    require("plot", "pipeline.plot")
    from pipeline.plots.incidence import draw_incidence
    from pipeline.plots.trace import draw_trace

    drawn = subject.trace if isinstance(subject, Result) else subject
    if not isinstance(drawn, Partition | Trace):
        raise UsageError("plot takes a Partition, or the result of solve(..., trace=True)")
    axes: Axes = ax or import_module("matplotlib.pyplot").subplots()[1]
    if isinstance(drawn, Partition):
        draw_incidence(axes, drawn._inner)
    elif drawn.stage:
        draw_trace(axes, drawn)
        axes.legend()
    return axes


def write(subject: Problem | Partition, path: FilePath, *, comment: str = "") -> None:
    """Write a formula, or a partition as a partition file, in place of any file there.

    A formula is written as OPB or WBO if it is named .opb or .wbo, and otherwise as DIMACS. OPB and
    WBO have whole costs, so decimal ones are multiplied by a power of ten, which a comment gives.
    The file is packed if the name ends in .gz, .bz2, .xz, .lzma or .zst.
    """
    check_writable(target := Path(checked_path("the path", path)))
    if isinstance(subject, Partition):
        chunks = partition_chunks(subject._inner)
    else:
        chunks = chunks_for(target.name, load(Options(subject)), [comment])
    save(target, _packed(chunks, target.suffix.lower()))


def _packed(chunks: Iterable[bytes], suffix: str) -> Iterator[bytes]:
    if suffix not in _PACKERS:
        yield from chunks
        return
    module, name, settings = _PACKERS[suffix]
    packer = getattr(import_module(module), name)(**settings)
    yield from map(packer.compress, chunks)
    yield packer.flush()
