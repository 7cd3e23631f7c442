"""The `s` and `v` lines."""

from collections.abc import Iterator

from pipeline.cli import process
from pipeline.engine.result import Result
from sls_runtime.arrays import Ints

_LITERALS_PER_LINE = 16
_LINES_AT_ONCE = 2**12


def _value_lines(literals: Ints) -> Iterator[bytes]:
    step = _LITERALS_PER_LINE * _LINES_AT_ONCE
    for first in range(0, len(literals) + 1, step):
        piece = literals[first : first + step].tolist()
        lines, rest = divmod(len(piece), _LITERALS_PER_LINE)
        shape = (b"v" + b" %d" * _LITERALS_PER_LINE + b"\n") * lines
        if len(piece) < step:
            shape += b"v" + b" %d" * rest + b" 0\n"
        yield shape % tuple(piece)


def print_answer(result: Result) -> None:
    status = "OPTIMUM FOUND" if result.status == "OPTIMUM" else result.status
    literals = result._literals if result.status in ("SATISFIABLE", "OPTIMUM") else None
    if literals is not None and result._is_maxsat:
        # In one write, since after SIGTERM the evaluation's SIGKILL follows quickly.
        bits = ((literals > 0).astype("u1") + ord("0")).tobytes()
        process.write(f"s {status}\nv ".encode() + bits + b"\n")
        return
    process.write(f"s {status}\n")
    for lines in () if literals is None else _value_lines(literals):
        process.write(lines)


def minisat_chunks(result: Result) -> Iterator[str]:
    """Yield the text of MiniSat's result file."""
    if result.model is None:
        yield "UNSAT\n" if result.status == "UNSATISFIABLE" else "INDET\n"
    else:
        yield from ("SAT\n", " ".join(map(str, [*result.model, 0])), "\n")
