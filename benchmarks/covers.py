"""Write covering problems as WCNF, to measure with.

python benchmarks/covers.py planar VERTICES OUT    dominating set on a planar-like graph
python benchmarks/covers.py weighted FILE OUT      a cover, with weights from 1 to 200
python benchmarks/covers.py shuffled FILE OUT      with its variables negated and shuffled at random
python benchmarks/covers.py independent FILE OUT   independent set on the graph of its sets' ends
"""

import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from formula.formula import HARD, Formula
from formula.io.reader import read_formula
from formula.io.writer import dimacs_chunks
from sls_runtime.arrays import Ints, starts_of
from sls_runtime.atomic import save

RANDOM = np.random.default_rng(1)


def with_units(size: int, literals: Ints, starts: Ints, sign: int) -> Formula:
    """Return the hard clauses, and a soft unit of this sign on each variable."""
    units = sign * np.arange(1, size + 1)
    starts = np.append(starts, starts[-1] + np.arange(1, size + 1)).astype(np.int32)
    weights = np.append(np.full(len(starts) - 1 - size, HARD), np.ones(size, np.int64))
    return Formula(size, np.append(literals, units).astype(np.int32), starts, weights)


def planar(vertices: str) -> Formula:
    """A triangulated grid that has lost a tenth of its edges, with its vertices shuffled."""
    side = math.isqrt(int(vertices))
    grid = RANDOM.permutation(side * side).reshape(side, side)
    pairs = [(grid[1:], grid[:-1]), (grid[:, 1:], grid[:, :-1]), (grid[1:, 1:], grid[:-1, :-1])]
    edges = np.concatenate([np.stack(pair).reshape(2, -1) for pair in pairs], axis=1)
    edges = edges[:, RANDOM.random(edges.shape[1]) < 0.9]
    owners, members = np.concatenate([edges, edges[::-1], [grid.ravel()] * 2], axis=1)
    return with_units(
        grid.size, members[np.argsort(owners)] + 1, starts_of(np.bincount(owners)), -1
    )


def weighted(path: str) -> Formula:
    formula = read_formula(path)
    drawn = RANDOM.integers(1, 201, formula.num_clauses)
    return replace(formula, weights=np.where(formula.weights == HARD, HARD, drawn))


def shuffled(path: str) -> Formula:
    formula = read_formula(path)
    size = formula.num_variables
    names = ((RANDOM.permutation(size) + 1) * RANDOM.choice([-1, 1], size)).astype(np.int32)
    renamed = names[np.abs(formula.literals) - 1] * np.sign(formula.literals)
    return replace(formula, literals=renamed).select(RANDOM.permutation(formula.num_clauses))


def independent(path: str) -> Formula:
    formula = read_formula(path)
    sets = formula.select(np.flatnonzero(formula.lengths > 1))
    ends = np.abs(sets.literals[np.stack([sets.starts[:-1], sets.starts[1:] - 1], axis=1)])
    edges = np.unique(np.sort(ends), axis=0)
    return with_units(formula.num_variables, -edges.ravel(), 2 * np.arange(len(edges) + 1), 1)


if __name__ == "__main__":
    makers = {each.__name__: each for each in (planar, weighted, shuffled, independent)}
    kind, given, out = sys.argv[1:]
    save(Path(out), dimacs_chunks(makers[kind](given)))
