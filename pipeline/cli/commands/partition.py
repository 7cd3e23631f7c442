"""`pipeline partition`."""

import json as json_module
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from formula.io.protect import check_output, has_mark
from pipeline.api.options import partition_options
from pipeline.api.outputs import check_folder, check_outputs, picture_format
from pipeline.cli import process
from pipeline.cli.commands.common import FormatOption, FormulaFile, Seed, Strict
from pipeline.engine.options import DEFAULT_SEED
from pipeline.stages.table import PARTITION_METHODS
from sls_runtime.atomic import check_writable, save
from sls_runtime.errors import InputError

if TYPE_CHECKING:
    from partition.partition import Partition

_MOST_BLOCKS_SHOWN = 32
_EXPORTED_NAME = re.compile(r"(block-\d+|cut)\.w?cnf\+?")
_BLOCK_MARK = r"c original |p w?cnf\+? 0 "


def partition(
    file: FormulaFile,
    blocks: Annotated[
        str | None, Option(metavar="K|auto", help="Default: 2. Metadata keeps its own.")
    ] = None,
    method: Annotated[str, Option(metavar="M", help=", ".join(PARTITION_METHODS) + ".")] = "auto",
    imbalance: Annotated[
        float | None,
        Option(
            metavar="E",
            help="Allowed excess of a block. Default: 0.03, or more for whole communities.",
        ),
    ] = None,
    partition_file: Annotated[str | None, Option(metavar="F", help="Examine this one.")] = None,
    seed: Seed = DEFAULT_SEED,
    threads: Annotated[
        int | None, Option(metavar="N", help="That --blocks auto plans for.")
    ] = None,
    format: FormatOption = None,
    strict: Strict = False,
    out: Annotated[Path | None, Option(metavar="F", help="Write it in KaHyPar's format.")] = None,
    json: Annotated[Path | None, Option(metavar="F", help="Write a report.")] = None,
    plot: Annotated[Path | None, Option(metavar="F", help="Draw it, as PNG, SVG or PDF.")] = None,
    hypergraph: Annotated[
        Path | None, Option(metavar="F", help="Write the hypergraph in hMETIS format.")
    ] = None,
    export_blocks: Annotated[
        Path | None, Option(metavar="DIR", help="Write each block, and the cut, as CNF.")
    ] = None,
) -> None:
    """Partition a formula's variables, and show the cut."""
    options = partition_options(seed, threads, blocks=blocks, method=method, imbalance=imbalance)
    if plot:
        picture_format(plot)
    inputs = [Path(name) for name in (file, partition_file) if name]
    if export_blocks:
        _make_folder(export_blocks)
        _check_export(export_blocks, inputs)
    check_outputs((out, json, plot, hypergraph), inputs)
    process.make_way_for(out, json, plot, hypergraph)

    from partition import export
    from pipeline.api.partitioning import partition_only
    from pipeline.engine.answer import REPORT_FORMAT

    found, report = partition_only(
        replace(options, problem=file, format=format, strict=strict, partition_file=partition_file),
        warn=lambda text: process.complain("warning", text),
    )
    process.write(_statistics(found, report["seconds"], seed))
    if out:
        save(out, export.partition_chunks(found))
    if json:
        save(json, [json_module.dumps({"format": REPORT_FORMAT, **report}, indent=1), "\n"])
    if hypergraph:
        save(hypergraph, export.hmetis_chunks(found.formula))
    if export_blocks:
        for name, chunks in export.block_files(found):
            save(export_blocks / name, chunks)
    if plot:
        from pipeline.plots.incidence import incidence_picture

        save(plot, [incidence_picture(found, picture_format(plot))])


def _make_folder(folder: Path) -> None:
    check_folder(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


def _check_export(folder: Path, inputs: list[Path]) -> None:
    """An earlier export may be replaced. Its cut has no mark of its own."""
    files = [path for path in folder.iterdir() if _EXPORTED_NAME.fullmatch(path.name)]
    is_export = any(has_mark(path, _BLOCK_MARK) for path in files)
    check_writable(folder / "cut.cnf", *inputs)
    for path in files:
        mark = "c blocks|p " if is_export and path.stem == "cut" else _BLOCK_MARK
        check_output(path, *inputs, own_mark=mark)


def _statistics(found: "Partition", seconds: float, seed: int) -> str:
    import numpy as np

    from partition.methods.choose import is_useful, shuffled

    formula, by_chance = found.formula, shuffled(found, seed)
    boundary = np.bincount(found.block_of[found.boundary], minlength=found.count)
    word, heading = found.edge_word, f"{found.edge_word} (H_i)"
    sums = f", {formula.num_constraints} sums" if formula.has_sums else ""
    lines = [
        f"formula    {formula.num_variables} variables, {formula.num_clauses} clauses{sums}",
        f"method     {found.method}, {seconds:.2f} s",
        f"blocks     {found.count}, imbalance {found.imbalance:.3f}",
        f"cut (I)    {len(found.cut)} {word}, {found.cut_share:.2%}"
        + ("" if is_useful(found) else ": not a useful cut"),
        f"random cut {len(by_chance.cut)} {word}, {by_chance.cut_share:.2%}",
        f"boundary   {len(found.boundary)} variables",
        "",
        f"block   variables   {heading}   boundary",
        *(
            f"{block:5} {found.sizes[block]:11} {len(found.inside[block]):{len(heading) + 2}} "
            f"{boundary[block]:10}"
            for block in range(min(found.count, _MOST_BLOCKS_SHOWN))
        ),
    ]
    if found.count > _MOST_BLOCKS_SHOWN:
        lines.append(f"... and {found.count - _MOST_BLOCKS_SHOWN} more; --json has every size")
    return "\n".join(lines) + "\n"
