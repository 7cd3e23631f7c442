"""`pipeline list`."""

import shutil
import textwrap
from collections.abc import Iterable, Iterator

from pipeline.api.workflow import is_experiment, read_table, shipped
from pipeline.cli import process
from pipeline.stages.table import SEARCH, STAGES
from sls.table import ALGORITHMS, COMMON
from sls_runtime.parameters import Parameter, TableEntry

_NAME_COLUMN = 22


def _row(name: str, text: str) -> str:
    width = max(60, min(shutil.get_terminal_size((100, 0)).columns, 120))
    first = f"{name} ".ljust(_NAME_COLUMN)
    return textwrap.fill(text, width, initial_indent=first, subsequent_indent=" " * _NAME_COLUMN)


def _parameter_rows(parameters: Iterable[Parameter]) -> Iterator[str]:
    for parameter in parameters:
        default = "" if parameter.default is None else f"={parameter.shown_default}"
        implied = f". Default: {parameter.implied}" if parameter.implied else ""
        text = f"{parameter.help} ({parameter.range}){implied}"
        yield _row(f"    {parameter.name}{default}", text)


def _section(
    title: str, entries: Iterable[TableEntry], shared_by: str, shared: tuple[Parameter, ...]
) -> Iterator[str]:
    yield title
    for entry in entries:
        yield _row(f"  {entry.name}", entry.help)
        yield from _parameter_rows(each for each in entry.parameters if each not in shared)
    yield f"  {shared_by}:"
    yield from _parameter_rows(shared)
    yield ""


def _workflows(title: str, experiments: bool) -> Iterator[str]:
    yield title
    for name, path in shipped().items():
        table = read_table(path)
        if is_experiment(table) == experiments:
            yield _row(f"  {name}", table.one("description", str))
    yield ""


def list_all() -> None:
    """Show the stages, algorithms and workflows, with their parameters."""
    lines = [
        *_section("Stages", STAGES.values(), "Every stage that searches", SEARCH),
        *_section("Algorithms", ALGORITHMS.values(), "Every algorithm", COMMON),
        *_workflows("Workflows, for `pipeline run --workflow`", experiments=False),
        *_workflows("Experiments, for `pipeline bench`", experiments=True),
        "Write name:key=value:key=value, and join several with commas.",
    ]
    process.write("\n".join(lines) + "\n")
