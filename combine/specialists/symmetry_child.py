"""Symmetry fixing (after Anders and others 2026), with igraph's bliss. It runs in a child process.

Each step adds clauses that some image of every model satisfies, so satisfiability is kept.
"""

import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from combine.specialists.checks import CheckError, Symmetries
from combine.specialists.finding import Finding
from formula.assume import restricted
from formula.check import false_clauses
from formula.formula import Formula
from formula.values import UNSET, Values
from sls_runtime.arrays import Ints, reduce_rows, starts_of

_EFFORT = 4_000_000  # literals, summed over the steps
_EFFORT_PER_STEP = 10_000
_PATIENCE = 4  # steps, in which the formula must have shrunk
_LEAST_SHRINKAGE = 0.98  # to this


class _Step(NamedTuple):
    """All the literals are in one orbit, and the first is favoured."""

    literals: list[int]
    asserts: bool  # one of them is true in every model, so the first may be. Else it is if any is.


def _codes(literals: Ints) -> Ints:
    return 2 * (np.abs(literals) - 1) + (literals < 0)  # type: ignore[no-any-return]


def _literal(code: int) -> int:
    return (code // 2 + 1) * (-1 if code % 2 else 1)


def _without_repeats(formula: Formula) -> Formula:
    lengths, parts = formula.lengths, []
    for length in np.unique(lengths).tolist():
        rows = np.sort(
            formula.select(np.flatnonzero(lengths == length)).literals.reshape(-1, length)
        )
        rows = rows[np.lexsort(rows.T)]
        parts.append(rows[np.append(True, (rows[1:] != rows[:-1]).any(axis=1))])
    sizes = np.concatenate([np.full(len(rows), rows.shape[1]) for rows in parts])
    return Formula(
        formula.num_variables, np.concatenate([r.ravel() for r in parts]), starts_of(sizes)
    )


def _generators(formula: Formula) -> list[Ints]:
    """Return permutations of the literals' codes. A binary clause is just an edge."""
    sys.modules.setdefault("matplotlib", None)  # type: ignore[arg-type]  # igraph would import it
    import igraph

    used = np.unique(np.abs(formula.literals)) - 1
    codes = (2 * used[:, None] + [0, 1]).ravel()
    pins, lengths = np.searchsorted(codes, _codes(formula.literals)), formula.lengths
    is_long, size = np.repeat(lengths > 2, lengths), len(codes)
    clauses = np.repeat(np.arange(np.count_nonzero(lengths > 2)), lengths[lengths > 2])
    edges = [
        np.column_stack([np.arange(size), size + np.arange(size) // 2]),
        pins[~is_long].reshape(-1, 2),
        np.column_stack([pins[is_long], size + len(used) + clauses]),
    ]
    colours = np.repeat([0, 1, 2], [size, len(used), int(np.sum(lengths > 2))])
    graph = igraph.Graph(len(colours), np.concatenate(edges).tolist())
    generators: list[Ints] = []
    for image in graph.automorphism_group(sh="fsm", color=colours.tolist()):
        generators.append(np.arange(2 * formula.num_variables))
        generators[-1][codes] = codes[image[:size]]
    return generators


def _orbits(generators: Sequence[Ints], size: int) -> Ints:
    """Return the least code of each code's orbit."""
    least = np.arange(size)
    while True:
        before = least.copy()
        for image in generators:
            np.minimum.at(least, least[image], least.copy())
            np.minimum.at(least, least.copy(), least[image])
        least = least[least]
        if np.array_equal(before, least):
            return least


def _leading_from(generators: Sequence[Ints], codes: list[int]) -> list[Ints]:
    """Return generators that lead from the first code to the others. Only they need a check."""
    reached, ways = codes[:1], {codes[0]: frozenset[int]()}
    for code in reached:
        for number, image in enumerate(generators):
            if (other := int(image[code])) not in ways:
                ways[other] = ways[code] | {number}
                reached.append(other)
        if all(each in ways for each in codes):
            break
    return [generators[number] for number in frozenset[int]().union(*(ways[c] for c in codes))]


class Fixer:
    def answer(self, formula: Formula) -> Finding:
        """Each generator is as long as the variables, so the unused ones are left out."""
        used, places = np.unique(np.abs(formula.literals), return_inverse=True)
        literals = ((places + 1) * np.sign(formula.literals)).astype(np.int32)
        finding = self._fix(Formula(len(used), literals, formula.starts))
        if (rest := finding.formula) is None:
            return finding
        fixed = np.full(formula.num_variables, UNSET, np.int8)
        fixed[used - 1] = self._fixed
        literals = used[np.abs(rest.literals) - 1] * np.sign(rest.literals)
        return Finding(None, Formula(formula.num_variables, literals, rest.starts), fixed)

    def _fix(self, formula: Formula) -> Finding:
        self._formula, size = formula, formula.num_variables
        self._fixed: Values = np.full(size, UNSET, np.int8)
        self._nearness = np.zeros(size)  # how many of a variable's clauses have been shortened
        steps, effort, sizes = 0, _EFFORT, []
        while self._simplify() and effort > 0:
            sizes.append(len(self._formula.literals))
            if steps >= _PATIENCE and sizes[-1] > _LEAST_SHRINKAGE * sizes[-1 - _PATIENCE]:
                break
            generators = _generators(self._formula)
            effort -= sizes[-1] + _EFFORT_PER_STEP + len(generators) * size
            if not self._take_step(generators):
                break
            steps += 1
        if not steps:
            return Finding()
        if not self._formula.lengths.all():
            return Finding(f"{steps} choices among symmetric literals lead to a conflict")
        return Finding(None, self._formula)

    def _simplify(self) -> bool:
        """Propagate units and fix pure literals. Tell whether there is anything left to decide."""
        while (formula := self._formula).num_clauses and formula.lengths.all():
            occurs = np.bincount(_codes(formula.literals), minlength=2 * len(self._fixed)) > 0
            true = np.flatnonzero(occurs & ~occurs.reshape(-1, 2)[:, ::-1].ravel())
            true = np.append(
                true, _codes(formula.literals[formula.starts[:-1][formula.lengths == 1]])
            )
            if not len(true):
                self._formula = _without_repeats(formula)
                return True
            self._fixed[true // 2] = 1 - true % 2
            open_ = formula.select(false_clauses(formula, self._fixed))
            self._formula = restricted(open_, self._fixed)
            is_shortened = np.repeat(self._formula.lengths < open_.lengths, self._formula.lengths)
            np.add.at(self._nearness, np.abs(self._formula.literals[is_shortened]) - 1, 1)
        return False

    def _take_step(self, generators: Sequence[Ints]) -> bool:
        orbits = _orbits(generators, 2 * len(self._fixed))
        if (step := self._chosen(orbits)) is None:
            return False
        first, *others = step.literals
        images = []
        for image in _leading_from(generators, _codes(np.array(step.literals)).tolist()):
            moved = np.flatnonzero(image != np.arange(len(image))).tolist()
            images.append({_literal(code): _literal(int(image[code])) for code in moved})
        symmetries = Symmetries(self._formula)
        symmetries.check_orbit(images, step.literals)
        if (
            step.asserts
            and others != [-first]
            and frozenset(step.literals) not in symmetries.clauses
        ):
            raise CheckError("no such clause")
        added = [[first]] if step.asserts else [[first, -other] for other in others]
        self._formula = self._formula.with_clauses(added)
        return True

    def _chosen(self, orbits: Ints) -> _Step | None:
        formula = self._formula
        if len(own_negation := np.flatnonzero(orbits[::2] == orbits[1::2])):
            variable = int(own_negation[np.argmax(self._nearness[own_negation])]) + 1
            return _Step([variable, -variable], True)
        of_literals = orbits[_codes(formula.literals)]
        low, high = (
            reduce_rows(f, of_literals, formula.starts, 0) for f in (np.minimum, np.maximum)
        )
        if len(uniform := np.flatnonzero(low == high)):
            firsts, lengths = formula.literals[formula.starts[uniform]], formula.lengths[uniform]
            nearness = self._nearness[np.abs(firsts) - 1]
            degrees = np.bincount(np.abs(formula.literals))[np.abs(firsts)]
            best = uniform[np.lexsort((degrees, lengths, nearness, lengths > 2))[-1]]
            return _Step(next(iter(formula.select(np.array([best])))), True)
        sizes = np.bincount(orbits)
        if sizes.max() == 1:
            return None
        largest = np.argmax(sizes)
        return _Step([_literal(code) for code in np.flatnonzero(orbits == largest).tolist()], False)
