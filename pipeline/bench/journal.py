"""The stored results of an experiment. docs/experiments.md has the formats."""

import contextlib
import csv
import io
import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, fields
from decimal import Decimal
from pathlib import Path

from formula.weights import Cost, cost_text
from pipeline.engine.answer import json_text
from sls_runtime.errors import InputError

FORMAT = 1
SOLVED = ("SATISFIABLE", "UNSATISFIABLE", "OPTIMUM")
FAULTS = ("WRONG", "CRASH", "UNVERIFIED")
EXACT = ("cost", "lower_bound")  # the fields that are sums of weights, and never floats


@dataclass(frozen=True)
class Row:
    """One run."""

    instance: str
    family: str
    solver: str
    seed: int
    threads: int
    status: str  # one of SOLVED or FAULTS, or FEASIBLE, TIMEOUT or UNKNOWN
    seconds: float
    timeout: float
    flips: int | None = None
    flip_rate: float | None = None
    cost: Cost | None = None
    clauses: int | None = None
    blocks: int | None = None
    cut_clauses: int | None = None
    greedy_share: float | None = None
    detail: str = ""
    software: str = ""
    hardware: str = ""
    key: str = ""  # a digest of all that decides the run
    is_maxsat: bool = False
    phases: str = ""  # of our runs: "stage seconds flips", joined by semicolons
    partition_method: str = ""  # that made the blocks, which may not be the one that was asked for
    lower_bound: Cost | None = None  # of our runs on MaxSAT
    charged_seconds: float | None = None  # the part of `seconds` for a partition that runs share

    @property
    def solved(self) -> bool:
        return self.status in SOLVED

    @property
    def has_model(self) -> bool:
        return self.status in ("SATISFIABLE", "FEASIBLE", "OPTIMUM")


COLUMNS = [field.name for field in fields(Row)]


def _cell(value: object) -> object:
    """Keep a spreadsheet from taking text for a formula."""
    if isinstance(value, str) and (value.lstrip()[:1] in (*"=+-@",) or value[:1] in (*"\t\r",)):
        return "'" + value
    return cost_text(value) if isinstance(value, Decimal) else value


def csv_text(rows: Iterable[Row], with_header: bool = True) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    if with_header:
        writer.writerow(COLUMNS)
    writer.writerows([_cell(getattr(row, column)) for column in COLUMNS] for row in rows)
    return text.getvalue()


class Journal:
    """Every run ever made in a folder, one JSON object a line. Nothing is removed from it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.rows: dict[str, Row] = {}
        self.damaged = 0
        lines = path.read_bytes().splitlines(keepends=True)
        self._ends_in_mid_line = bool(lines) and not lines[-1].endswith(b"\n")
        for line in filter(bytes.strip, lines):
            try:
                stored = json.loads(line)
                version = stored.pop("format")
                for name in EXACT:
                    if isinstance(stored.get(name), float):
                        stored[name] = json.loads(line, parse_float=Decimal)[name]
                row = Row(**stored) if version == FORMAT else None
            except (ValueError, TypeError, KeyError, AttributeError):
                self.damaged += 1
                continue
            if row is None:
                raise InputError(f"{path} has results of format {version}; upgrade sls-pipeline")
            self.rows[row.key] = row

    def add(self, row: Row) -> None:
        line = json_text({"format": FORMAT, **asdict(row)}) + "\n"
        with self._path.open("a") as file:
            file.write(f"\n{line}" if self._ends_in_mid_line else line)
            file.flush()
            os.fsync(file.fileno())
        self._ends_in_mid_line = False
        self.rows[row.key] = row


@contextlib.contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    """Open the folder's journal for this process alone."""
    path = folder / "runs.jsonl"
    for name in ("results.csv", "report.html"):
        if (folder / name).exists() and not path.exists():
            raise InputError(
                f"{folder} has a {name} that is not of an experiment; use a new folder"
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = path.open("a")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; name another") from None
    with lock:
        try:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another experiment is running in {folder}; use another") from None
        except (ImportError, OSError):
            pass  # this system, or this file system, has no locks
        yield Journal(path)
