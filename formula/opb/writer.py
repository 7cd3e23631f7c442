"""Writing any formula as OPB or WBO, in the strict form that every solver reads."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formula.constraints.table import HARD, Sums
from formula.formula import Formula
from formula.opb.lowering import lowered, on_variables
from formula.opb.sides import at_least
from formula.weights import cost_text, in_user_units
from sls_runtime.arrays import Ints
from sls_runtime.errors import InputError

_ROWS_AT_ONCE = 2**13
_TERM = b"%+d x%d "


def opb_chunks(formula: Formula, comments: Iterable[str] = ()) -> Iterator[bytes]:
    """Yield the text piece by piece. Whatever is soft becomes a term of the objective."""
    variables, rows, literals, costs = lowered(formula, keeps_soft_rows=False)
    is_maximised = bool(formula.notation and formula.notation.is_maximised)
    # The objective is rewritten as a row is, and its side then holds the constant, negated.
    objective = on_variables(at_least(literals, costs, [0, len(literals)], [-formula.offset]))
    literals, costs = objective.literals, objective.coefficients.astype(object)
    variables = max(variables, int(literals.max()) if formula.weights is not None else 0)
    if constant := -int(objective.lows[0]):  # the format has none, so a true variable carries it
        variables += 1
        literals, costs = np.append(literals, variables), np.array([*costs, constant], object)
        rows = Sums.joined([rows, at_least([variables], [1], [0, 1], [1])])
    rows = on_variables(rows)
    yield _preamble(formula, _header(variables, rows, sum(map(abs, costs))), comments)
    if formula.weights is not None:
        shape = (b"max: " if is_maximised else b"min: ") + _TERM * len(literals) + b";\n"
        yield shape % _numbers(-costs if is_maximised else costs, literals)
    yield from _row_chunks(rows)


def wbo_chunks(formula: Formula, comments: Iterable[str] = ()) -> Iterator[bytes]:
    """Yield the text piece by piece. The top cost cannot be reached."""
    if formula.offset < 0:
        constant = cost_text(in_user_units(formula.offset, formula.decimals))
        raise InputError(
            f"every cost of this formula includes {constant}, and WBO has no negative costs; "
            "write it to a file named .opb"
        )
    variables, rows, literals, costs = lowered(formula, keeps_soft_rows=True)
    ones = np.ones(len(literals), np.int64)
    rows = Sums.joined([rows, at_least(-literals, ones, np.arange(len(literals) + 1), ones)])
    weights = rows.weights.tolist()
    weights[rows.num_rows - len(costs) :] = costs.tolist()
    if formula.offset:  # is the weight of a row that is always missed
        rows = Sums.joined([rows, at_least([], [], [0, 0], [1])])
        weights.append(formula.offset)
    # The format's weights are positive.
    rows = on_variables(rows.select(np.flatnonzero([weight != 0 for weight in weights])))
    weights = list(filter(None, weights))
    soft = [weight for weight in weights if weight != HARD]
    header = _header(variables, rows, sum(soft) + 1) + (
        f" #soft= {len(soft)} mincost= {min(soft, default=0)} maxcost= {max(soft, default=0)} "
        f"sumcost= {sum(soft)}"
    )
    yield _preamble(formula, header, comments) + b"soft: %d ;\n" % (sum(soft) + 1)
    yield from _row_chunks(rows, weights)


def _header(variables: int, rows: Sums, total_cost: int) -> str:
    variables = max(variables, int(rows.literals.max(initial=0)))
    sizes = rows.added_up(np.abs(rows.coefficients)) + np.abs(rows.lows)
    bits = max(int(sizes.max(initial=1)), total_cost).bit_length()
    return (
        f"#variable= {variables} #constraint= {rows.num_rows} "
        f"#equal= {np.count_nonzero(rows.has_high)} intsize= {bits}"
    )


def _preamble(formula: Formula, header: str, comments: Iterable[str]) -> bytes:
    lines = [header, *(line for comment in comments for line in comment.splitlines())]
    if formula.decimals:
        lines.append(f"All costs are multiplied by {10**formula.decimals}, to make them whole.")
    names = (formula.notation and formula.notation.names) or ()
    lines += [f"x{variable} is {name}" for variable, name in enumerate(names, 1)]
    return "".join(f"* {line}\n" for line in lines).encode(errors="backslashreplace")


def _numbers(coefficients: NDArray[Any], variables: Ints) -> tuple[int, ...]:
    numbers = [0] * (2 * len(variables))
    numbers[::2], numbers[1::2] = coefficients.tolist(), variables.tolist()
    return tuple(numbers)


def _row_chunks(rows: Sums, weights: list[int] | None = None) -> Iterator[bytes]:
    for first in range(0, rows.num_rows, _ROWS_AT_ONCE):
        some = slice(first, first + _ROWS_AT_ONCE)
        bounds = rows.starts[first : first + _ROWS_AT_ONCE + 1]
        columns = np.diff(bounds).tolist(), rows.has_high[some].tolist(), rows.lows[some].tolist()
        # One format operation for the whole piece is several times faster than a join per row.
        shapes = [
            _TERM * length + b"%b %d ;\n" % (b"=" if is_equation else b">=", side)
            for length, is_equation, side in zip(*columns, strict=True)
        ]
        if weights is not None:
            leads = (b"" if weight == HARD else b"[%d] " % weight for weight in weights[some])
            shapes = [lead + shape for lead, shape in zip(leads, shapes, strict=True)]
        terms = slice(bounds[0], bounds[-1])
        yield b"".join(shapes) % _numbers(rows.coefficients[terms], rows.literals[terms])
