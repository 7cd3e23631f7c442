"""The user's own blocks: labels, or a file with one a line as KaHyPar and hMETIS write it."""

import re

import numpy as np
from numpy.typing import ArrayLike

from formula.io.assignment import without_title
from formula.io.text import Source, content_lines, name_of, read_text
from sls_runtime.arrays import Ints
from sls_runtime.errors import InputError, UsageError, quoted

MAX_BLOCKS = 65_535
_NUMBER = re.compile(r"[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?")  # numpy.savetxt writes floats


def read_blocks(source: Source, num_variables: int, warnings: list[str]) -> Ints:
    """Return the block of each variable."""
    name = name_of(source)
    blocks = []
    for number, line in without_title(list(content_lines(read_text(source))), name, warnings):
        block = float(line) if _NUMBER.fullmatch(line) else MAX_BLOCKS
        if block >= MAX_BLOCKS or block % 1:
            raise InputError(
                f"{name}, line {number}: {quoted(line)} is not a block; "
                f"write one whole number from 0 to {MAX_BLOCKS - 1} on each line"
            )
        blocks.append(int(block))
    if len(blocks) != num_variables:
        raise InputError(
            f"{name}: {len(blocks)} block numbers for {num_variables} variables; "
            "write one line for each variable"
        )
    return from_zero(np.array(blocks, np.int32), name, warnings)


def checked_labels(labels: ArrayLike, num_variables: int) -> Ints:
    """Return a copy of the user's block for each variable."""
    given = np.asarray(labels)
    kind = given.dtype.kind
    is_whole = kind in "iub" or (kind == "f" and (given == given.round()).all())
    if given.ndim != 1 or (len(given) and not is_whole):
        raise UsageError(
            "the labels must be a flat list or array of integers, one for each variable"
        )
    if len(given) != num_variables:
        raise UsageError(f"there are {len(given)} labels for {num_variables} variables")
    if not 0 <= given.min(initial=0) <= given.max(initial=0) < MAX_BLOCKS:
        raise UsageError(f"a label is a block from 0 to {MAX_BLOCKS - 1}")
    return given.astype(np.int32)


def from_zero(blocks: Ints, name: str, warnings: list[str]) -> Ints:
    """Return the blocks numbered from 0, if they were numbered from 1. Warn of empty ones."""
    if len(blocks) and blocks.min() == 1:
        warnings.append(f"{name}: the blocks are numbered from 1, so 1 is taken from each number")
        blocks = blocks - 1
    warnings += empty_blocks(blocks, name)
    return blocks


def empty_blocks(blocks: Ints, name: str) -> list[str]:
    """Return a warning if a number below the largest has no variable."""
    sizes = np.bincount(blocks)
    if not len(empty := np.flatnonzero(sizes == 0)):
        return []
    return [
        f"{name}: no variable is in {len(empty)} of the {len(sizes)} blocks, such as block "
        f"{empty[0]}; number the blocks from 0, without gaps"
    ]
