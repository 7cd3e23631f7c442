"""Partition files: one block number a line, as KaHyPar and hMETIS write them."""

import re

import numpy as np

from formula.io.assignment import without_title
from formula.io.text import Source, content_lines, name_of, read_text
from sls_runtime.arrays import Ints
from sls_runtime.errors import InputError, quoted

MAX_BLOCKS = 65_535
_BLOCK = re.compile(r"[0-9]{1,5}")


def read_blocks(source: Source, num_variables: int, warnings: list[str]) -> Ints:
    """Return the block of each variable."""
    name = name_of(source)
    blocks = []
    for number, line in without_title(list(content_lines(read_text(source))), name, warnings):
        if not _BLOCK.fullmatch(line) or int(line) >= MAX_BLOCKS:
            raise InputError(
                f"{name}, line {number}: {quoted(line)} is not a block; "
                f"write one number from 0 to {MAX_BLOCKS - 1} on each line"
            )
        blocks.append(int(line))
    if len(blocks) != num_variables:
        raise InputError(
            f"{name}: {len(blocks)} block numbers for {num_variables} variables; "
            "write one line for each variable"
        )
    return np.array(blocks, np.int32)
