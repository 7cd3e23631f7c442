"""Checking the specialists' claims against the clauses, in integers and as plainly as can be."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

Clause: TypeAlias = Sequence[int]
Weighed: TypeAlias = Sequence[tuple[int, Clause]]
Equation: TypeAlias = tuple[frozenset[int], int]  # variables from 1, and their sum modulo 2


class CheckError(Exception):
    pass


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise CheckError(what)


def _implied(by_literal: Mapping[int, list[Clause]], assumed: Iterable[int]) -> set[int] | None:
    """Return the literals that unit propagation makes true, or None at a conflict."""
    trail = list(assumed)
    true = set(trail)
    for literal in trail:
        for clause in by_literal.get(-literal, ()):
            left = [each for each in clause if -each not in true]
            if not left:
                return None
            if len(left) == 1 and left[0] not in true:
                true.add(left[0])
                trail.append(left[0])
    return true


def check_count(formula: Sequence[Clause], clauses: Weighed, cliques: Weighed) -> None:
    """The weighed sum of "at least one" and "at most one" must be out of reach (Farkas's lemma)."""
    known, by_literal = set(map(frozenset, formula)), defaultdict(list)
    for clause in formula:
        for literal in clause:
            by_literal[literal].append(clause)
    _require(all(frozenset(clause) in known for _, clause in clauses), "no such clause")
    units = [clause[0] for clause in formula if len(clause) == 1]
    implied: dict[int, set[int] | None] = {}

    def excludes(one: int, other: int) -> bool:
        if one not in implied:
            implied[one] = _implied(by_literal, [*units, one])
        return (true := implied[one]) is None or -other in true

    for _, clique in cliques:
        for one, other in itertools.combinations(clique, 2):
            is_clause = frozenset((-one, -other)) in known
            _require(is_clause or excludes(one, other) or excludes(other, one), "no clique")
    # Summed up, they say that the weights of the true literals come to at least `needed`.
    weights: Counter[int] = Counter()
    needed = 0
    for sign, rows in ((1, clauses), (-1, cliques)):
        for weight, literals in rows:
            _require(weight >= 0, "a negative multiplier")
            needed += sign * weight
            for literal in literals:
                weights[literal] += sign * weight
    reached = sum(max(weights[v], weights[-v]) for v in set(map(abs, weights)))
    _require(reached < needed, "the inequalities can hold")


def check_equations(clauses: Iterable[Clause], equations: Iterable[Equation]) -> None:
    """Each assignment with the wrong sum must be excluded by a clause of its own."""
    known = set(map(frozenset, clauses))
    for variables, total in equations:
        for values in itertools.product((0, 1), repeat=len(variables)):
            clause = frozenset(-v if x else v for v, x in zip(variables, values, strict=True))
            _require(sum(values) % 2 == total or clause in known, "no such equation")


def check_sum(parts: Iterable[Equation], claimed: Equation) -> None:
    variables: set[int] = set()
    total = 0
    for each, constant in parts:
        variables ^= each
        total ^= constant
    _require((frozenset(variables), total) == claimed, "a wrong sum of equations")


class Symmetries:
    """Checks permutations of the literals against one set of clauses."""

    def __init__(self, clauses: Iterable[Clause]) -> None:
        self.clauses = set(map(frozenset, clauses))
        self._by_literal = defaultdict(list)
        for clause in self.clauses:
            for literal in clause:
                self._by_literal[literal].append(clause)

    def check(self, image: Mapping[int, int]) -> None:
        """`image` has the literals that move."""
        _require(set(image) == set(image.values()), "no permutation")
        _require(all(image.get(-x) == -y for x, y in image.items()), "negations move apart")
        moved = {clause for literal in image for clause in self._by_literal[literal]}
        images = {frozenset([image.get(x, x) for x in clause]) for clause in moved}
        _require(images == moved, "no symmetry")

    def check_orbit(self, images: Sequence[Mapping[int, int]], literals: Clause) -> None:
        """The permutations must be symmetries, and lead from the first literal to all others."""
        orbit = [literals[0]]
        seen = set(orbit)
        for literal in orbit:
            for other in {image.get(literal, literal) for image in images} - seen:
                seen.add(other)
                orbit.append(other)
        _require(seen >= set(literals), "not one orbit")
        for image in images:
            self.check(image)
