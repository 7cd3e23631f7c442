"""The DRAT proof of a refutation. It appears whole, or not at all."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from formula.formula import Formula
from formula.io.writer import row_chunks
from sls_runtime.atomic import is_stream, replacing
from sls_runtime.errors import InputError

_EMPTY_CLAUSE = b"0\n"


@dataclass
class Proof:
    path: Path
    lemmas: list[Formula] = field(default_factory=list)  # of `simplify`, in their order
    files: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)

    def new_file(self) -> IO[bytes]:
        """Return a nameless file for a solver's proof, on the disk that must hold it anyway."""
        folder = None if is_stream(self.path) else self.path.resolve().parent
        with self._failures_explained(), contextlib.ExitStack() as too_low:
            # It may take the place of a closed standard stream, which a child would replace.
            while (file := tempfile.TemporaryFile(dir=folder)).fileno() <= 2:  # noqa: SIM115
                too_low.enter_context(file)
            return self.files.enter_context(file)

    def remove_earlier(self) -> None:
        """An earlier run's proof would pass for this one's. Any other file stays until the end."""
        if not is_stream(self.path) and self.path.is_file():
            with self._failures_explained(), self.path.open("rb") as file:
                if _is_complete(file):
                    self.path.resolve().unlink()

    def write(self, solver_proof: IO[bytes] | None) -> None:
        with self._failures_explained(), replacing(self.path) as file:
            if solver_proof is None:
                for lemmas in self.lemmas:
                    file.writelines(row_chunks(lemmas.literals, lemmas.starts, b"0\n"))
            else:  # the solver had the original formula, and needs no lemma of ours
                solver_proof.seek(0)
                shutil.copyfileobj(solver_proof, file)
            if solver_proof is None or not _is_complete(solver_proof):
                file.write(_EMPTY_CLAUSE)

    @contextlib.contextmanager
    def _failures_explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot write the proof {self.path}: {error.strerror}") from error


def _is_complete(file: IO[bytes]) -> bool:
    file.seek(max(file.seek(0, os.SEEK_END) - 3, 0))
    return file.read() in (_EMPTY_CLAUSE, b"\n" + _EMPTY_CLAUSE)
