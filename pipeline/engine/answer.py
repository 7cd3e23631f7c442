"""A result in the forms that other programs read. Each comes in pieces, since it can be long."""

import json
from collections.abc import Iterator
from decimal import Decimal

from formula.opb.answers import named_value_lines
from pipeline.engine.result import Result
from sls_runtime.arrays import Ints

REPORT_FORMAT = 1
_NUMBERS_AT_ONCE = 2**16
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


def answer_chunks(result: Result) -> Iterator[bytes]:
    """Yield the `s` line and the `v` lines."""
    status = f"s {'OPTIMUM FOUND' if result.status == 'OPTIMUM' else result.status}\n".encode()
    literals = result._literals if result.status in ("SATISFIABLE", "OPTIMUM") else None
    if literals is None:
        yield status
    elif result._notation:
        yield status
        yield from named_value_lines(literals, result._notation)
    elif result.lower_bound is None:
        yield status
        yield from _value_lines(literals)
    else:  # MaxSAT, in one piece: after SIGTERM the evaluation's SIGKILL follows quickly
        yield status + b"v " + ((literals > 0).astype("u1") + ord("0")).tobytes() + b"\n"


def minisat_chunks(result: Result) -> Iterator[str]:
    """Yield the text of MiniSat's result file."""
    if result.model is None:
        yield "UNSAT\n" if result.status == "UNSATISFIABLE" else "INDET\n"
    else:
        yield from ("SAT\n", " ".join(map(str, [*result.model, 0])), "\n")


def json_text(value: object, indent: int | None = None) -> str:
    """Write JSON in which a decimal cost keeps all its digits, which a float would not."""
    # The encoder sets a Decimal aside here, and its next chunk is the null that stands for it.
    aside: list[Decimal] = []
    chunks = json.JSONEncoder(indent=indent, default=aside.append).iterencode(value)
    return "".join(f"{aside.pop():f}" if aside else chunk for chunk in chunks)


def report_chunks(result: Result) -> Iterator[str]:
    """Yield the JSON report."""
    names = ("status", "cost", "seed", "threads", "flips", "steps", "seconds", "stages")
    more = ("partition", "warnings", "found_by", "core", "lower_bound", "gap")
    fields = {name: getattr(result, name) for name in (*names, *more)}
    yield json_text({"format": REPORT_FORMAT, **fields}, indent=1).removesuffix("\n}")
    for name, numbers in (("falsified", result._falsified), ("assignment", result._literals)):
        yield f',\n "{name}": '
        if numbers is None:
            yield "null"
            continue
        yield "["
        for first in range(0, len(numbers), _NUMBERS_AT_ONCE):
            piece = numbers[first : first + _NUMBERS_AT_ONCE].tolist()
            yield (", " if first else "") + str(piece)[1:-1]
        yield "]"
    yield "\n}\n"
