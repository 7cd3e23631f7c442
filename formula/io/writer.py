"""Writing formulas as DIMACS, or in the format that a name asks for."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from formula.constraints.kinds import Constraint, Group
from formula.constraints.limits import MAX_WEIGHT
from formula.formula import HARD, Formula
from formula.io.dialects import PSEUDO_BOOLEAN
from formula.weights import Cost, cost_text, in_user_units
from sls_runtime.arrays import Ints
from sls_runtime.errors import InputError, UsageError, shown_path

_ROWS_AT_ONCE = 2**15
_LAST_SUFFIX = re.compile(r"\.(\w+)(\.(gz|bz2|xz|lzma|zst))?$")
_NOT_WRITTEN = re.compile(
    r"mps|lp|nl|osil|gms|cip|pip|qubo|fzn|mzn|dzn|xcsp3?|wcsp|cfn|uai|smt2?|a[ai]g|blif|btor2?"
    r"|qdimacs|qcir|[gimx]cnf|pwcnf|w?knf|w?card|xnf|nnf|pb|hgr|graph|col"
    r"|[dlf]?rat|json|xml|ya?ml|toml|[ct]sv|xlsx?|pkl|pickle|np[yz]|parquet"
    r"|zip|tar|tgz|7z|rar|lz4"
)


def row_chunks(
    items: Ints,
    starts: Ints,
    ending: bytes,
    weights: Ints | None = None,
    spell: Callable[[int], str] = str,
) -> Iterator[bytes]:
    """Yield the rows of a ragged array as lines, each led by its weight if there are any."""
    for first in range(0, len(starts) - 1, _ROWS_AT_ONCE):
        bounds = starts[first : first + _ROWS_AT_ONCE + 1]
        # One format operation for the whole piece is several times faster than a join per row.
        shapes = [b"%d " * length + ending for length in np.diff(bounds).tolist()]
        if weights is not None:
            leads = weights[first : first + _ROWS_AT_ONCE].tolist()
            marks = (f"{spell(weight)} ".encode() for weight in leads)
            shapes = [mark + shape for mark, shape in zip(marks, shapes, strict=True)]
        yield b"".join(shapes) % tuple(items[bounds[0] : bounds[-1]].tolist())


def chunks_for(name: str, formula: Formula, comments: Iterable[str] = ()) -> Iterator[bytes]:
    """Return the text for a file of this name, which is DIMACS unless the name says otherwise."""
    found = _LAST_SUFFIX.search(name.lower())
    suffix = found[1] if found else ""
    if _NOT_WRITTEN.fullmatch(suffix):
        raise UsageError(
            f"cannot write {shown_path(name)}: formulas are not written as .{suffix}; "
            "end the name in .cnf, .wcnf, .opb or .wbo"
        )
    if suffix not in PSEUDO_BOOLEAN:
        return dimacs_chunks(formula, comments)
    from formula.opb.writer import opb_chunks, wbo_chunks

    return (opb_chunks if suffix == "opb" else wbo_chunks)(formula, comments)


def dimacs_chunks(formula: Formula, comments: Iterable[str] = ()) -> Iterator[bytes]:
    """Yield the formula's text piece by piece: CNF, or WCNF with a header if it has weights.

    With sums it is PySAT's `cnf+` or `wcnf+`.
    """
    formula = _without_offset(formula)
    sums = [line for pair in enumerate(formula.constraints, 1) for line in _sum_lines(*pair)]
    plus = "+" if sums else ""
    lines = [f"c {line}" for comment in comments for line in comment.splitlines()]
    if formula.block_sizes:
        lines.append(" ".join(["c blocks", *map(str, formula.block_sizes)]))
    sizes, top = f"{formula.num_variables} {formula.num_clauses + len(sums)}", 0
    if formula.weights is None:
        lines.append(f"p cnf{plus} {sizes}")
    else:
        total = formula.total_weight + sum(formula.held(weight or 0) for weight, _ in sums)
        top = total // 10**formula.decimals + 1
        lines.append(f"p wcnf{plus} {sizes} {top}")

    def spell(weight: int) -> str:
        return cost_text(top if weight == HARD else in_user_units(weight, formula.decimals))

    yield "".join(f"{line}\n" for line in lines).encode(errors="backslashreplace")
    yield from row_chunks(formula.literals, formula.starts, b"0\n", formula.weights, spell)
    for weight, text in sums:
        lead = "" if formula.weights is None else f"{cost_text(top if weight is None else weight)} "
        yield f"{lead}{text}\n".encode()


def _without_offset(formula: Formula) -> Formula:
    """Return it with an empty soft clause in place of its offset."""
    if not formula.offset or formula.weights is None:
        return formula
    if not 0 < formula.offset <= MAX_WEIGHT:
        constant = cost_text(in_user_units(formula.offset, formula.decimals))
        raise InputError(
            f"every cost of this formula includes {constant}, which no weight of WCNF can be; "
            "write it to a file named .opb"
        )
    starts = np.append(formula.starts, formula.starts[-1])
    return replace(
        formula, starts=starts, weights=np.append(formula.weights, formula.offset), offset=0
    )


def _sum_lines(number: int, constraint: Constraint) -> list[tuple[Cost | None, str]]:
    """Return a line for each bound, with its weight. No assignment misses both."""
    if isinstance(constraint, Group) or constraint.per_unit:
        raise InputError(
            f"constraint {number} ({constraint}) cannot be written, since DIMACS has neither soft "
            "groups nor a cost per unit; write the formula to a file named .opb or .wbo"
        )
    words = [str(literal) for literal in constraint.literals]
    if constraint.coefficients:
        words = ["w", *(f"{coefficient}*{literal}" for literal, coefficient in constraint.terms())]
    low, high = constraint.at_least, constraint.at_most
    if low is not None and high is not None and low > high:
        return [(constraint.weight, "<= -1")]
    bounds = [f"{sign} {bound}" for sign, bound in ((">=", low), ("<=", high)) if bound is not None]
    return [(constraint.weight, " ".join([*words, bound])) for bound in bounds]
