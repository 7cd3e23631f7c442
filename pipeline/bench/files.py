"""The files that an experiment's runs read, kept in its folder."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from formula.formula import HARD, Formula
from formula.index import build_index, formula_of
from formula.io.dialects import format_by_name
from formula.io.reader import read_formula
from formula.io.text import open_text, plain
from formula.io.window import CHUNK_CHARACTERS
from formula.io.writer import dimacs_chunks
from pipeline.api import generators
from pipeline.bench.instances import Instance
from pipeline.running.prepare import with_soft_clauses
from sls_runtime.atomic import replacing
from sls_runtime.errors import InputError, UsageError

_GENERATOR_SECONDS = 3600.0


@dataclass(frozen=True)
class InstanceFiles:
    instance: Instance
    path: Path
    digest: str  # of the bytes, so that a changed file is a changed experiment
    clean_path: Path  # what external solvers are given
    warnings: tuple[str, ...] = ()


def digest_of(path: Path | str) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def prepare(instance: Instance, folder: Path, for_peers: bool, maxsat: bool) -> InstanceFiles:
    """Generate or check the instance, unless an earlier call has left its files in `folder`."""
    folder.mkdir(exist_ok=True)
    path = instance.path or folder / f"{Path(instance.name).name}.cnf"
    if not (instance.path or path.exists()):
        try:
            _save(path, _generated(instance.generator, dict(instance.settings)))
        except UsageError as error:
            raise InputError(f"{instance.name}: {error}") from None
    digest = digest_of(path)
    if not (instance.path or maxsat):
        return InstanceFiles(instance, path, digest, path)
    formula = with_soft_clauses(read_formula(path)) if maxsat else read_formula(path)
    if formula.notation:
        is_wbo = format_by_name(path.name) == "wbo" or (formula.sums.weights != HARD).any()
        clean = folder / f"{digest[:16]}.{'wbo' if is_wbo else 'opb'}"
        if for_peers and not clean.exists():
            _unpack(path, clean)
        return InstanceFiles(instance, path, digest, clean, formula.warnings)
    clean = folder / f"{digest[:16]}.{'cnf' if formula.weights is None else 'wcnf'}"
    if for_peers and not clean.exists():
        _save(clean, _cleaned(formula))
    return InstanceFiles(instance, path, digest, clean, formula.warnings)


def _generated(generator: Any, settings: dict[str, Any]) -> Formula:
    patience: dict[str, Any] = {"timeout": _GENERATOR_SECONDS} if generator == "combine" else {}
    return generators.generate(generator, **settings, **patience)


def _cleaned(formula: Formula) -> Formula:
    """Drop repeated literals and tautologies, which several peers miscount."""
    if formula.constraints or not formula.lengths.all():  # the index would drop these too
        return formula
    return replace(formula_of(build_index(formula)), decimals=formula.decimals)


def _unpack(path: Path, clean: Path) -> None:
    """OPB is not written anew, so that a peer answers with the file's own variables and costs."""
    with open_text(path) as text, replacing(clean) as file:
        while characters := text.read(CHUNK_CHARACTERS):
            file.write(plain(characters).encode(errors="surrogateescape"))


def _save(path: Path, formula: Formula) -> None:
    with replacing(path) as file:
        file.writelines(dimacs_chunks(formula))
