"""The user's partition files: finding them, and which formula each is of."""

import glob
import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from formula.io.archives import FORMULA_NAME
from partition.files import read_blocks
from sls_runtime.arrays import Ints
from sls_runtime.errors import InputError


@dataclass(frozen=True, eq=False)
class PartitionFile:
    path: Path
    labels: Ints  # the block of each variable
    warnings: tuple[str, ...]

    @classmethod
    def read(cls, path: Path, num_variables: int) -> "PartitionFile":
        warnings: list[str] = []
        return cls(path, read_blocks(path, num_variables, warnings), tuple(warnings))

    @cached_property
    def digest(self) -> str:
        """Of the blocks, so that an edited file is a changed experiment and a moved one is not."""
        return hashlib.sha256(self.labels.astype("<i4").tobytes()).hexdigest()


def partition_paths(patterns: Sequence[str], folder: Path) -> list[Path]:
    """Return the files that these paths and globs name, relative to `folder`."""
    paths = []
    for pattern in map(os.path.expanduser, patterns):
        is_literal = os.path.exists(folder / pattern)
        names = [pattern] if is_literal else glob.glob(pattern, root_dir=folder, recursive=True)
        if not (found := [folder / name for name in sorted(names) if (folder / name).is_file()]):
            raise InputError(f"no partition file matches {pattern!r}; check the path")
        paths += found
    return list(dict.fromkeys(paths))


def _likeness(formula: Path, file: Path) -> tuple[int, bool]:
    """Return how much of the formula's name begins the file's, and whether they share a folder.

    For f.cnf, KaHyPar writes f.hgr.part2.epsilon0.03.seed1.KaHyPar, hMETIS f.hgr.part.2, and METIS
    f.graph.part.2.
    """
    suffix = FORMULA_NAME.search(formula.name)
    stem = formula.name[: suffix.start()] if suffix else formula.stem
    names = (stem, f"{stem}.{suffix[1]}" if suffix else formula.name)
    length = max((len(name) for name in names if f"{file.name}.".startswith(f"{name}.")), default=0)
    return length, os.path.abspath(formula.parent) == os.path.abspath(file.parent)


def _namesakes(formulas: Sequence[Path], file: Path) -> list[int]:
    likeness = [_likeness(formula, file) for formula in formulas]
    best = max(likeness)
    return [place for place, each in enumerate(likeness) if each == best and best[0]]


def paired(formulas: Sequence[Path], files: Sequence[Path]) -> list[list[Path]]:
    """Return the files of each formula. One that fits no formula, or several, is in no list.

    Names decide if they can. If not, one file is of all formulas, and as many files as formulas go
    in order, unless a name speaks against it.
    """
    namesakes = [_namesakes(formulas, file) for file in files]
    if len(files) == 1 and not namesakes[0]:
        return [list(files) for _ in formulas]
    fits_in_order = not any(namesakes) or all(place in own for place, own in enumerate(namesakes))
    if len(files) == len(formulas) and fits_in_order:
        return [[file] for file in files]
    return [
        [file for file, own in zip(files, namesakes, strict=True) if own == [place]]
        for place in range(len(formulas))
    ]


def shared_names(
    formulas: Sequence[Path], files: Sequence[Sequence[Path]]
) -> list[dict[str, Path]]:
    """Return each formula's files by name. In a family, a star stands for the formula's name.

    So f.metis.part and g.metis.part are both *.metis.part. Folders tell equal names apart.
    """

    def named(formula: Path, own: Sequence[Path]) -> dict[str, Path]:
        cuts = [_likeness(formula, file)[0] if len(formulas) > 1 else 0 for file in own]
        names = [f"*{f.name[cut:]}" if cut else f.name for f, cut in zip(own, cuts, strict=True)]
        folders = [file.absolute().parent.parts for file in own]
        for depth in range(1, max(map(len, folders), default=0) + 1):
            if len(set(names)) < len(names):
                names = [
                    os.path.join(*f[-depth:][:1], n) for f, n in zip(folders, names, strict=True)
                ]
        return dict(zip(names, own, strict=True))

    found = [named(formula, own) for formula, own in zip(formulas, files, strict=True)]
    if max(map(len, found)) == 1 and len({name for each in found for name in each}) > 1:
        return [{"your file": own[0]} if own else {} for own in files]  # they are still pooled
    return found
