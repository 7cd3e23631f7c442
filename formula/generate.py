"""Random formulas: uniform k-SAT and COMBINE (Li 4.2 and 4.7)."""

from collections.abc import Callable, Sequence

import numpy as np

from formula.constraints.limits import MAX_LITERALS, MAX_VARIABLES
from formula.formula import Formula
from formula.values import Values
from sls_runtime.arrays import Flags, Ints, starts_of
from sls_runtime.errors import UsageError
from sls_runtime.memory import require_memory

_CROSSING_LENGTH = 3
_BYTES_PER_LITERAL = 24


def check_size(variables: int, literals: float) -> None:
    if variables > MAX_VARIABLES or not literals <= MAX_LITERALS:
        raise UsageError(
            f"that is past the limit of {MAX_VARIABLES} variables and {MAX_LITERALS} literals"
        )
    require_memory(int(_BYTES_PER_LITERAL * literals), "generating this formula")


def distinct_variables(random: np.random.Generator, variables: int, rows: int, k: int) -> Ints:
    """Draw rows of k different variables, zero-based."""
    if k > variables:
        raise UsageError(f"a clause of {k} literals needs {k} variables, not {variables}")
    if k * k > 2 * variables:  # rejection would take too long
        return np.argsort(random.random((rows, variables)), axis=1)[:, :k].astype(np.int32)
    return redrawn(
        lambda count: random.integers(variables, size=(count, k), dtype=np.int32),
        lambda drawn: (np.diff(np.sort(drawn, axis=1), axis=1) != 0).all(axis=1),
        rows,
    )


def redrawn(draw: Callable[[int], Ints], accept: Callable[[Ints], Flags], rows: int) -> Ints:
    """Draw rows, and draw again those that are not accepted, until all are."""
    result = draw(rows)
    rejected = np.flatnonzero(~accept(result))
    while len(rejected):
        result[rejected] = draw(len(rejected))
        rejected = rejected[~accept(result[rejected])]
    return result


def with_signs(random: np.random.Generator, variables: Ints, model: Values | None = None) -> Ints:
    """Give rows of zero-based variables random signs, among those that satisfy `model`."""
    literals = (variables + 1).astype(np.int32)
    pending = np.arange(len(variables))
    while len(pending):
        positive = random.integers(2, size=variables[pending].shape, dtype=np.int8)
        literals[pending] = (variables[pending] + 1) * (2 * positive - 1)
        if model is None:
            break
        pending = pending[(model[variables[pending]] != positive).all(axis=1)]
    return literals


def from_rows(variables: int, rows: Ints, block_sizes: Sequence[int] | None = None) -> Formula:
    count, k = rows.shape
    sizes = tuple(block_sizes) if block_sizes else None
    return Formula(variables, rows.ravel(), starts_of(np.full(count, k)), block_sizes=sizes)


def uniform(random: np.random.Generator, variables: int, clauses: int, k: int) -> Formula:
    """Draw clauses of k different variables with random signs."""
    check_size(variables, clauses * k)
    rows = with_signs(random, distinct_variables(random, variables, clauses, k))
    return from_rows(variables, rows)


def combine(
    random: np.random.Generator,
    parts: Sequence[Formula],
    models: Sequence[Values],
    fractions: Sequence[float],
    crossing: float,
) -> Formula:
    """Join two formulas by clauses of three literals that touch both and that the models satisfy.

    The crossing clauses use the given fractions (x, y) of each part's variables, and make up the
    fraction `crossing` (z) of the result. Clauses come in Li's order: H0, intersection, H1.
    """
    first, second = parts
    shift = first.num_variables
    variables = shift + second.num_variables
    count = round(crossing / (1 - crossing) * (first.num_clauses + second.num_clauses))
    check_size(variables, len(first.literals) + len(second.literals) + _CROSSING_LENGTH * count)
    rows = np.empty((0, _CROSSING_LENGTH), np.int32)
    if count:
        sizes = [round(x * part.num_variables) for x, part in zip(fractions, parts, strict=True)]
        if min(sizes) < 1 or sum(sizes) < _CROSSING_LENGTH:
            raise UsageError(
                f"x and y pick {sizes[0]} and {sizes[1]} variables, too few for a crossing clause; "
                "raise them"
            )
        pool = np.concatenate(
            [
                random.choice(first.num_variables, sizes[0], replace=False),
                random.choice(second.num_variables, sizes[1], replace=False) + shift,
            ]
        )
        picks = redrawn(
            lambda rows: distinct_variables(random, len(pool), rows, _CROSSING_LENGTH),
            lambda drawn: (drawn.min(axis=1) < sizes[0]) & (drawn.max(axis=1) >= sizes[0]),
            count,
        )
        rows = with_signs(random, pool[picks], np.concatenate(models)).astype(np.int32)
    shifted = second.literals + np.sign(second.literals) * np.int32(shift)
    literals = np.concatenate([first.literals, rows.ravel(), shifted], dtype=np.int32)
    lengths = np.concatenate([first.lengths, np.full(count, _CROSSING_LENGTH), second.lengths])
    return Formula(variables, literals, starts_of(lengths), block_sizes=(shift, variables - shift))


def community(
    random: np.random.Generator,
    blocks: int,
    size: int,
    clauses: int,
    k: int,
    crossing: float,
    planted: bool,
) -> Formula:
    """Draw uniform blocks of `size` variables, and a fraction of clauses that touch several.

    A crossing clause takes its variables from the whole formula. If `planted`, every clause is
    among those that a hidden random assignment satisfies.
    """
    variables, across = blocks * size, round(crossing * clauses)
    check_size(variables, clauses * k)
    if across and min(blocks, k) < 2:
        raise UsageError("a crossing clause needs two blocks and two literals; set crossing to 0")
    within = distinct_variables(random, size, clauses - across, k)
    within += (np.arange(len(within)) * blocks // max(len(within), 1) * size)[:, None]
    between = redrawn(
        lambda rows: distinct_variables(random, variables, rows, k),
        lambda drawn: drawn.min(axis=1) // size != drawn.max(axis=1) // size,
        across,
    )
    model = random.integers(2, size=variables, dtype=np.int8) if planted else None
    rows = with_signs(random, np.concatenate([within, between]), model)
    return from_rows(variables, rows, [size] * blocks)


def shuffled(random: np.random.Generator, formula: Formula) -> Formula:
    """Rename the variables and reorder the clauses, and leave out the partition."""
    names = (random.permutation(formula.num_variables) + 1).astype(np.int32)
    mixed = formula.select(random.permutation(formula.num_clauses))
    literals = names[np.abs(mixed.literals) - 1] * np.sign(mixed.literals)
    return Formula(
        formula.num_variables, literals, mixed.starts, mixed.weights, decimals=mixed.decimals
    )
