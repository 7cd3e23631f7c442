"""What the default run chooses, from made-up facts and without solving."""

import math
from types import SimpleNamespace

import pytest

from formula.features import Features
from pipeline.policy.moves import Join, RunStage
from pipeline.policy.opening import moves

USUAL = {
    "is_maxsat": False,
    "names_algorithms": False,
    "has_start": False,
    "has_metadata": False,
    "has_constraints": False,
    "has_sums": False,
    "allows_solvers": True,
    "threads": 1,
    "must_repeat": False,
    "has_step_limit": False,
    "has_gap": False,
    "is_on_cluster": False,
    "solvers": ["kissat", "cadical", "glucose"],
    "is_first_run": False,
    "has_units": False,
    "blocks_seen": 1,
    "scattering": 0,
    "cut_share": None,
    "false_clauses": 3,
    "has_model": True,
    "has_hard_clauses": True,
    "has_heavy_clauses": False,
    "is_cover": False,
    "hard_length": 3,
    "broken_clauses": 10,
    "steps_left": math.inf,
    "simplify_is_compiled": True,
    "has_memory_for": lambda algorithms: True,
}


def facts(variables, ratio=4.2, is_random=True, **changes):
    literals, binary_share = int(3 * ratio * variables), 0 if is_random else 0.6
    shape = Features(variables, literals, 3, 3, ratio, binary_share, 1, is_random)
    derived = {
        "shape": shape,
        "literals": literals,
        "declared_variables": variables,
        "is_encoding": not is_random,
        "can_lend_threads": changes.get("threads", 1) > 1,
    }
    return SimpleNamespace(**USUAL | derived | changes)


def chosen(it, cut_share=0.001):
    """Return the stages, and each subsolver that joins after a plus sign."""
    names = []
    for _, move in moves(it):
        if isinstance(move, Join):
            names.append(f"+{move.subsolver}")
        if isinstance(move, RunStage):
            names.append(move.parameters["solver"] if "beside" in move.parameters else move.stage)
            it.cut_share = cut_share if move.stage == "partition" else it.cut_share
    return " ".join(names).replace("+parity +counting +symmetry", "+specialists")


@pytest.mark.parametrize(
    ("it", "expected"),
    [
        (facts(1500), "schedule schedule"),
        (facts(300), "schedule +kissat schedule"),
        (facts(300, threads=4), "schedule kissat +cadical schedule"),
        (facts(10**6, ratio=3.5, threads=2), "schedule shared schedule"),
        (facts(10**6, ratio=3.5), "schedule schedule"),
        (facts(10**6), "schedule survey reorder schedule"),
        (facts(10**5), "schedule survey schedule"),
        (
            facts(10**5, is_random=False, solvers=[], scattering=1),
            "schedule schedule reorder simplify schedule",
        ),
        (facts(5000, is_random=False, solvers=[], scattering=1), "schedule simplify schedule"),
        (facts(5000), "schedule survey schedule"),
        (facts(5000, steps_left=100), "schedule schedule"),
        (facts(5000, ratio=3.5), "schedule schedule"),
        (facts(10**5, ratio=3.9, blocks_seen=2), "schedule schedule partition coupled schedule"),
        (
            facts(10**5, ratio=4.05, blocks_seen=50, false_clauses=None),
            "partition coupled survey schedule",
        ),
        (facts(5000, is_on_cluster=True), "survey portfolio"),
        (facts(5000, has_memory_for=lambda _: False), "portfolio"),
        (facts(5000, names_algorithms=True, solvers=[]), "portfolio"),
        (facts(500, is_random=False), "schedule +kissat cdcl +specialists simplify schedule"),
        (
            facts(500, is_random=False, solvers=[], has_units=True),
            "simplify schedule simplify schedule",
        ),
        (
            facts(500, is_random=False, is_first_run=True),
            "+kissat cdcl schedule +specialists simplify schedule",
        ),
        (
            facts(5000, is_random=False, threads=2),
            "kissat +cadical schedule +specialists simplify schedule",
        ),
        (
            facts(500, is_random=False, threads=6),
            "kissat cadical kissat schedule +specialists simplify schedule",
        ),
        (
            facts(10**5, is_random=False, false_clauses=99),
            "+kissat cdcl schedule +specialists schedule cdcl simplify schedule",
        ),
        (facts(500, is_maxsat=True), "simplify optimise optimise"),
        (
            facts(500, is_maxsat=True, has_heavy_clauses=True),
            "optimise optimise simplify optimise optimise",
        ),
        (facts(500, is_maxsat=True, is_on_cluster=True), "simplify portfolio"),
        (facts(500, is_maxsat=True, is_on_cluster=True, has_gap=True), "simplify bound portfolio"),
        (facts(10**4, is_maxsat=True), "simplify optimise optimise optimise"),
        (facts(10**5, is_maxsat=True, is_on_cluster=True), "simplify bound blockwise"),
        (facts(10**5, is_maxsat=True, is_cover=True, hard_length=20), "simplify optimise optimise"),
        (facts(500, is_maxsat=True, has_model=False), "simplify optimise feasible optimise"),
        (
            facts(10**4, is_maxsat=True, has_model=False, has_constraints=True),
            "feasible simplify optimise feasible optimise",
        ),
    ],
)
def test_the_choice(it, expected):
    assert chosen(it) == expected


def with_sums(**changes):
    own = {"has_sums": True, "sums": 100, "encoded_clauses": 10**6, "can_encode": True}
    return facts(
        5000, is_random=False, **own | {"has_blocks": False, "is_hard_part": False} | changes
    )


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "schedule bound +highs schedule +kissat cdcl +specialists schedule"),
        ({"can_encode": False}, "schedule bound +highs schedule schedule"),
        ({"allows_solvers": False, "solvers": []}, "schedule bound schedule"),
        ({"is_maxsat": True}, "optimise bound optimise"),
        ({"is_maxsat": True, "has_blocks": True}, "optimise decompose optimise"),
        ({"is_maxsat": True, "has_model": False}, "optimise bound optimise feasible optimise"),
        ({"is_maxsat": True, "has_blocks": True, "is_on_cluster": True}, "decompose portfolio"),
    ],
)
def test_the_choice_with_sums(changes, expected):
    assert chosen(with_sums(**changes)) == expected


def test_only_a_quick_encoding_is_made_to_improve_a_model():
    def methods(**changes):
        return list(moves(with_sums(is_maxsat=True, **changes)))[-1][1].parameters["methods"]

    assert methods() == ("search", "bound", "lns", "highs")
    assert methods(encoded_clauses=1000)[4:] == ("improve", "prove")
    assert methods(encoded_clauses=1000, allows_solvers=False, solvers=[]) == ("search", "bound")


def test_the_methods_for_a_large_cover():
    def last(**changes):
        given = list(moves(facts(10**5, is_maxsat=True, is_cover=True, **changes)))[-1][
            1
        ].parameters
        return given["methods"], [str(each) for each in given["algorithm"]]

    assert last() == (("search", "blocks", "bound"), ["swaps"])
    assert last(threads=2, hard_length=20) == (("search", "bound"), ["swaps", "swaps:weights=one"])


def test_a_large_cut_is_not_searched_coupled():
    it = facts(10**5, ratio=3.9, blocks_seen=2, false_clauses=10**4)
    assert chosen(it, cut_share=0.1) == "schedule partition schedule"


def test_a_reason_quotes_the_facts():
    assert any("3-SAT at ratio 4.20" in reason for reason, _ in moves(facts(5000)))


@pytest.mark.parametrize(
    ("variables", "ratio", "is_greedy"),
    [(10**5, 3.9, True), (10**5, 4.2, False), (5000, 3.9, False)],
)
def test_only_a_large_easy_formula_gets_a_greedier_walk(variables, ratio, is_greedy):
    _, first = next(moves(facts(variables, ratio)))
    assert ("cb=" in str(first.parameters["algorithm"][0])) == is_greedy


@pytest.mark.parametrize(
    ("variables", "changes", "has_highs"),
    [
        (500, {"is_cover": True}, True),
        (5000, {"is_cover": True}, True),
        (50_000, {"is_cover": True}, False),
        (5000, {"is_cover": True, "solvers": []}, False),
        (500, {}, False),
    ],
)
def test_highs_has_a_place_on_small_covers(variables, changes, has_highs):
    _, last = list(moves(facts(variables, is_maxsat=True, **changes)))[-1]
    assert ("highs" in last.parameters["methods"]) == has_highs
