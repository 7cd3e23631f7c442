"""What the property tests draw their inputs from."""

import os

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

from formula.formula import HARD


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
