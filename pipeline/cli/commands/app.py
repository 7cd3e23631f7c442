"""The commands. Their modules import numpy only once they have work to do."""

from typing import Annotated

import typer

from pipeline.cli import process
from pipeline.cli.commands import bench, generate, listing, partition, run, study, verify, warmup
from sls_runtime import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        process.write(f"sls-pipeline {VERSION}\n")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """A SAT solver that partitions a formula and searches it in parallel.

    `pipeline FILE` is short for `pipeline run FILE`.
    """


app.command("run")(run.run)
app.command("verify")(verify.verify)
app.command("partition")(partition.partition)
app.add_typer(generate.app, name="generate")
app.command("bench")(bench.bench)
app.command("study")(study.study)
app.command("warmup")(warmup.warmup)
app.command("list")(listing.list_all)
