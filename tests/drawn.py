"""What the property tests draw their inputs from."""

import itertools
import os

import numpy as np
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

from formula.formula import HARD, Formula


def seeded(examples):
    """The same few examples each time. With EXAMPLES set, that many fresh ones."""
    asked = os.environ.get("EXAMPLES")
    return settings(
        max_examples=int(asked or examples),
        derandomize=not asked,
        database=None,
        deadline=None,
        phases=[Phase.explicit, Phase.generate, Phase.shrink],
        suppress_health_check=list(HealthCheck),
    )


def literals(variables):
    return st.sampled_from([sign * v for v in range(1, variables + 1) for sign in (1, -1)])


@st.composite
def clause_lists(draw, variables):
    """With repeats, tautologies and unused variables, and at times units and empty clauses."""
    lengths = draw(st.sampled_from([(2, 3), (2, 2), (3, 3), (1, 3), (1, 2), (0, 4)]))
    clause = st.lists(literals(variables), min_size=lengths[0], max_size=lengths[1])
    count = draw(st.integers(0, 5 * variables))
    return draw(st.lists(clause, min_size=count, max_size=count))


def weight_lists(clauses):
    kinds = [(HARD, 1, 2, 5), (1,), (HARD, 1), (1, 3, 5), (HARD, 0, 7), (HARD, 3, 2**57 + 1), (4,)]
    return st.sampled_from(kinds).flatmap(
        lambda kind: st.lists(st.sampled_from(kind), min_size=len(clauses), max_size=len(clauses))
    )


@st.composite
def partial_assignments(draw, variables, most=None):
    """Whole ones too, unless `most` forbids."""
    signs = draw(st.lists(st.sampled_from([-1, 1]), min_size=variables, max_size=variables))
    whole = draw(st.permutations([sign * v for v, sign in enumerate(signs, 1)]))
    return whole[: most or variables] if draw(st.booleans()) else whole[: draw(st.integers(0, 2))]


def equation(variables, total):
    return [
        [sign * variable for sign, variable in zip(signs, variables, strict=True)]
        for signs in itertools.product([1, -1], repeat=len(variables))
        if signs.count(-1) % 2 != total
    ]


@st.composite
def equations(draw, variables):
    sets = st.lists(st.integers(1, variables), min_size=2, max_size=4, unique=True)
    rows = draw(st.lists(st.tuples(sets, st.integers(0, 1)), min_size=2, max_size=variables))
    return [clause for row in rows for clause in equation(*row)]


@st.composite
def placings(draw, variables):
    """Pigeons and holes, at times with a binary clause left out."""
    rows = np.arange(1, 13).reshape(draw(st.sampled_from([(4, 3), (3, 4), (3, 4), (6, 2)])))
    apart = [[-a, -b] for hole in rows.T.tolist() for a, b in itertools.combinations(hole, 2)]
    return rows.tolist() + draw(st.permutations(apart))[draw(st.integers(0, 1)) :]


@st.composite
def orbits(draw, variables):
    """A few clauses, and all their images under a permutation of the literals."""
    signs = draw(st.lists(st.sampled_from([1, 1, -1]), min_size=variables, max_size=variables))
    image = dict(enumerate(np.multiply(draw(st.permutations(range(1, variables + 1))), signs), 1))
    image |= {-literal: -other for literal, other in image.items()}
    clause = st.lists(literals(variables), min_size=2, max_size=3).map(frozenset)
    clauses = list(dict.fromkeys(draw(st.lists(clause, min_size=1, max_size=4))))
    for each in clauses:
        if (moved := frozenset(int(image[literal]) for literal in each)) not in clauses:
            clauses.append(moved)
    return [sorted(each) for each in clauses]


@st.composite
def stated_constraints(draw, variables, weights):
    """Return the name and the arguments of a call of `with_sums` or `with_groups`.

    Literals may be repeated or opposite, coefficients negative, and bounds of any size.
    """
    weight = draw(st.sampled_from(weights))
    if weight is not None and draw(st.integers(0, 3)) == 0:
        group = draw(st.lists(st.lists(literals(variables), max_size=3), max_size=4))
        return "with_groups", {"groups": [group], "weights": weight}
    row = draw(st.lists(literals(variables), max_size=variables + 3))
    low, high = 0, len(row)
    if most := draw(st.sampled_from([0, 0, 1, 3, 9, 10**6])):
        row = {literal: draw(st.integers(-most, most)) for literal in row}
        low, high = (sum(part(f, 0) for f in row.values()) for part in (min, max))
    bound = st.integers(low - 2, high + 2) | st.integers(
        (3 * low + high) // 4, (low + 3 * high) // 4
    )
    names = draw(st.sampled_from([["at_most"], ["at_least"], ["exactly"], ["at_least", "at_most"]]))
    per_unit = weight is not None and draw(st.booleans())
    bounds = {name: draw(bound) for name in names}
    return "with_sums", {"sums": [row], "weights": weight, "per_unit": per_unit, **bounds}


@st.composite
def formulas_with_sums(draw, has_groups=True, most_variables=6):
    """Return a formula with some clauses and sums, and perhaps groups and an objective."""
    variables = draw(st.integers(1, most_variables))
    clauses = draw(st.lists(st.lists(literals(variables), min_size=1, max_size=3), max_size=3))
    formula = Formula.from_clauses(clauses, variables)
    weights = draw(st.sampled_from([[None], [None, 1, 7], [None, 0, 2, 2.5]]))
    for name, arguments in draw(
        st.lists(stated_constraints(variables, weights), min_size=1, max_size=4)
    ):
        if has_groups or name == "with_sums":
            formula = getattr(formula, name)(**arguments)
            if name == "with_sums" and draw(st.booleans()):  # the same terms with another side
                side = draw(st.sampled_from(["at_least", "at_most"]))
                weight = draw(st.sampled_from(weights))
                formula = formula.with_sums(
                    arguments["sums"],
                    **{side: draw(st.integers(-1, 4))},
                    weights=weight,
                    per_unit=weight is not None and draw(st.booleans()),
                )
    if len(weights) > 1 and draw(st.booleans()):
        objective = draw(st.dictionaries(literals(variables), st.integers(-9, 9)))
        formula = formula.with_objective(objective, draw(st.integers(-9, 9)))
    return formula
