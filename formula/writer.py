"""Writing formulas as DIMACS."""

from collections.abc import Iterable, Iterator

import numpy as np

from formula.formula import HARD, Formula

_CLAUSES_AT_ONCE = 2**15


def dimacs_chunks(formula: Formula, comments: Iterable[str] = ()) -> Iterator[bytes]:
    """Yield the formula's text piece by piece: CNF, or WCNF of 2022 if it has weights."""
    lines = [f"c {line}" for comment in comments for line in comment.splitlines()]
    if formula.weights is None:
        if formula.block_sizes:
            lines.append(" ".join(["c blocks", *map(str, formula.block_sizes)]))
        lines.append(f"p cnf {formula.num_variables} {formula.num_clauses}")
    yield "".join(f"{line}\n" for line in lines).encode(errors="backslashreplace")
    for first in range(0, formula.num_clauses, _CLAUSES_AT_ONCE):
        starts = formula.starts[first : first + _CLAUSES_AT_ONCE + 1]
        # One format operation for the whole piece is several times faster than a join per clause.
        shapes = [b"%d " * length + b"0\n" for length in np.diff(starts).tolist()]
        if formula.weights is not None:
            weights = formula.weights[first : first + _CLAUSES_AT_ONCE].tolist()
            marks = (b"h " if weight == HARD else b"%d " % weight for weight in weights)
            shapes = [mark + shape for mark, shape in zip(marks, shapes, strict=True)]
        yield b"".join(shapes) % tuple(formula.literals[starts[0] : starts[-1]].tolist())
