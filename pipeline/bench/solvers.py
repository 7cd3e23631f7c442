"""The solvers of an experiment: our own configurations, and external programs."""

import os
import re
import shlex
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pipeline.api.options import checked_options
from pipeline.api.workflow import Table, shipped, spelling
from pipeline.bench.partitions import PartitionFile, partition_paths
from pipeline.engine.options import MAX_THREADS
from pipeline.engine.stage import StageChoice
from pipeline.stages.table import uses_cdcl
from sls_runtime.errors import InputError, UsageError, quoted
from sls_runtime.extras import lack_of

_TAKERS = "it needs stages such as partition,coupled that name no method"


@dataclass(frozen=True)
class Contender:
    name: str
    threads: int
    options: tuple[str, ...] = ()  # of `pipeline run`
    command: tuple[str, ...] | None = None  # of an external solver; empty until it is supplied
    arguments: tuple[str, ...] = ()  # that follow a command without {file}
    flips_pattern: str | None = None
    lack: str | None = None  # of an extra that it needs
    suffix: str = ""  # of the name, where one entry has several numbers of threads
    takes_partition: bool = False  # whether its stages would search the blocks of a partition file
    partition_paths: tuple[Path, ...] = ()  # among which each instance has its file
    partition: PartitionFile | None = None  # that file, once the instance is known
    stored_as: str = ""  # the name by which its stored runs are found, if that is another

    @property
    def stem(self) -> str:
        return self.name.removesuffix(self.suffix)

    @property
    def template(self) -> tuple[str, ...]:
        command = self.command or ()
        if any("{file}" in word for word in command):
            return command
        return command + (self.arguments or ("{file}",))


def solvers_in(table: Table, path: Path, threads: list[int]) -> list[Contender]:
    external = ("command", "arguments", "flips_pattern")
    if set(external) & set(table.content):
        table.allow("name", "threads", *external)
        solver = _external(table, path.parent)
    else:
        own = ("stages", "algorithm", "workflow", "deterministic", "partition_file")
        table.allow("name", "threads", *own)
        solver = _own(table, path.parent)
    threads = table.counts("threads", threads, 1, MAX_THREADS)
    suffixes = {count: f" x{count}" if threads[1:] else "" for count in threads}
    return [
        replace(solver, threads=count, name=solver.name + suffix, suffix=suffix)
        for count, suffix in suffixes.items()
    ]


def _own(table: Table, folder: Path) -> Contender:
    given: dict[str, Any] = {key: spelling(table, key) for key in ("stages", "algorithm")}
    if workflow := table.one("workflow", str):
        given["workflow"] = (
            workflow if workflow in shipped() else str((folder / workflow).resolve())
        )
    given = {key: value for key, value in given.items() if value is not None}
    try:
        checked = checked_options(**given)
    except UsageError as error:
        raise table.error(str(error)) from None
    # Spelled out, so that an edit to a workflow file counts as a change of the experiment.
    chosen = {"--stages": checked.stages, "--algorithm": checked.algorithm}
    options = [f"{flag}={','.join(map(str, value))}" for flag, value in chosen.items() if value]
    if table.one("deterministic", bool):
        options.append("--deterministic")
    name = table.one("name", str, " ".join(given.values()) or "default")
    lack = lack_of("cdcl", "it") if any(map(uses_cdcl, checked.stages or ())) else None
    paths = tuple(partition_paths(table.many("partition_file", str), folder))
    takes_partition = _takes_partition(checked.stages or ())
    if paths and checked.stages and not takes_partition:
        raise table.error(f"its stages would not use partition_file; {_TAKERS}")
    return Contender(
        name, 1, tuple(options), lack=lack, takes_partition=takes_partition, partition_paths=paths
    )


def _takes_partition(stages: Sequence[StageChoice]) -> bool:
    for stage in stages:
        if stage.name == "partition":
            return stage.settings["method"] in ("auto", "metadata")
        if stage.entry.uses_partition or stage.entry.optimises:
            return True
    return False


def with_partition_files(solvers: list[Contender], patterns: Sequence[str]) -> list[Contender]:
    """Give the command line's files to the solvers that would use them and have none."""
    if not (paths := tuple(partition_paths(patterns, Path()))):
        return solvers
    takers = [s for s in solvers if s.takes_partition and not (s.partition_paths or s.command)]
    if not takers:
        raise UsageError(f"no solver would use --partition-file; {_TAKERS}")
    return [replace(s, partition_paths=paths) if s in takers else s for s in solvers]


def _external(table: Table, folder: Path) -> Contender:
    if isinstance(table.content.get("command"), str):
        raise table.error('command is a list of arguments, such as ["kissat", "{file}"]')
    command, pattern = table.many("command", str), table.one("flips_pattern", str)
    if command and os.sep in command[0]:
        command[0] = str((folder / Path(command[0]).expanduser()).absolute())
    try:
        if pattern is not None and re.compile(pattern).groups != 1:
            raise re.error("it needs one group")
    except re.error as error:
        raise table.error(f"flips_pattern is no use: {error}") from None
    name = table.one("name", str, Path(command[0]).name if command else None)
    if name is None:
        raise table.error("a solver without a command needs a name")
    return Contender(name, 1, (), tuple(command), tuple(table.many("arguments", str)), pattern)


def supplied(solvers: list[Contender], assignments: Sequence[str], threads: int) -> list[Contender]:
    for assignment in assignments:
        name, _, text = assignment.partition("=")
        try:
            command = shlex.split(text)
        except ValueError as error:
            raise UsageError(f"--solver {quoted(assignment)}: {error}") from None
        if not (name and command):
            raise UsageError(f"--solver takes NAME=COMMAND, not {quoted(assignment)}")
        command[0] = os.path.expanduser(command[0])
        if not shutil.which(command[0]):
            raise InputError(f"--solver {name}: cannot run {command[0]!r}; check the path")
        peers = [s for s in solvers if s.command is not None and s.stem.lower() == name.lower()]
        known = peers or [solver for solver in solvers if name in (solver.name, solver.stem)]
        if not known:
            known = [Contender(name, threads)]
            solvers = [*solvers, *known]
        solvers = [
            replace(s, command=tuple(command), options=(), lack=None, partition_paths=())
            if s in known
            else s
            for s in solvers
        ]
    return solvers


def runnable(solvers: list[Contender], notices: list[str]) -> list[Contender]:
    missing = [
        s for s in solvers if s.command is not None and not shutil.which("".join(s.command[:1]))
    ]
    for solver in missing:
        notices.append(f"skipping {solver.name}; supply it with --solver {solver.stem}=COMMAND")
    notices += [f"skipping {solver.name}; {solver.lack}" for solver in solvers if solver.lack]
    return [solver for solver in solvers if solver not in missing and not solver.lack]
