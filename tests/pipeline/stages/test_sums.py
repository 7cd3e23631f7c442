"""Which stages see the sums, and which their encoding."""

import pytest

import pipeline
from formula.encoding import view as encoding
from formula.encoding.size import estimated_clauses
from formula.view import View
from sls_runtime.errors import ShortOfMemoryError
from sls_runtime.halt import HaltedError

EMPTY = pipeline.Formula.from_clauses([])
# Three jobs for two machines. The optimum is 1 + 2 - 4 - 10.
JOBS = (
    EMPTY.with_sums([[1, 2], [3, 4], [5, 6]], exactly=1)
    .with_sums([{1: 3, 3: 4, 5: 5}, {2: 3, 4: 4, 6: 5}], at_most=8)
    .with_objective({1: 1, 2: 6, 3: 2, 4: 3, 5: -5, 6: -4}, -10)
)


@pytest.fixture
def encoded(monkeypatch):
    views, encode = [], encoding.encoded_view

    def spy(view, check_halt):
        views.append(view)
        return encode(view, check_halt)

    monkeypatch.setattr(encoding, "encoded_view", spy)
    return views


@pytest.mark.parametrize(
    ("stages", "encodings"),
    [
        ("auto:cdcl=no", 0),
        ("simplify,reorder,partition,feininit,portfolio", 0),
        ("portfolio:algorithm=nuwls", 1),
        ("partition,feininit:algorithm=nuwls,portfolio:algorithm=spb", 1),
        ("optimise:methods=[search,prove,improve]", 1),
        ("prove", 1),
    ],
)
def test_sums_are_encoded_only_for_what_needs_clauses(stages, encodings, encoded):
    result = pipeline.solve(JOBS, stages=stages, threads=1, max_flips=20_000)
    assert (result.cost, len(encoded)) == (-11, encodings)
    assert result.stages[-1]["cost"] == -11


def test_a_later_stage_goes_back_to_the_sums():
    stages = "portfolio:algorithm=nuwls:share=0.001,portfolio"
    result = pipeline.solve(JOBS, stages=stages, threads=1, max_flips=1000)
    assert result.stages[-1]["found_by"] == "nupbo"


@pytest.mark.parametrize("error", [HaltedError(), ShortOfMemoryError("no room")])
def test_a_start_that_is_a_model_outlives_a_failed_encoding(error, monkeypatch):
    def fail(view, check_halt):
        raise error

    monkeypatch.setattr(encoding, "encoded_view", fail)
    result = pipeline.solve(JOBS, stages="prove", phases=[-1, 2, -3, 4, 5, -6])
    assert (result.status, result.cost) == ("SATISFIABLE", -6)


def test_numbers_beyond_64_bits_are_solved_exactly():
    big = 2**70
    formula = EMPTY.with_sums([{1: big, 2: big + 1, 3: big + 3}], exactly=2 * big + 3)
    assert pipeline.solve(formula, threads=1).model == [1, -2, 3]


def test_the_gap_of_negative_costs_is_a_share_of_the_bound():
    result = pipeline.solve(JOBS, stages="portfolio", threads=1, max_flips=1000)
    assert (result.cost, result.lower_bound, result.gap) == (-11, -19, 8 / 19)


def test_propagation_over_sums_names_a_core():
    result = pipeline.solve(JOBS, stages="simplify", assumptions=[2, 3, 5])
    assert (result.status, result.core) == ("UNSATISFIABLE", [3, 5])


def test_a_plot_shows_negative_costs():
    result = pipeline.solve(JOBS, stages="portfolio", threads=1, max_flips=1000, trace=True)
    lowest, highest = pipeline.plot(result).get_ylim()
    assert lowest < result.lower_bound < result.cost < highest


def test_the_default_run_encodes_sums_that_matter_little(encoded):
    formula = pipeline.generate("uniform", 300, ratio=3.5).with_sums([[1, 2, 3, 4]], exactly=2)
    result = pipeline.solve(formula, threads=1)
    assert (result.status, len(encoded)) == ("SATISFIABLE", 1) and result.found_by != "nupbo"


def test_the_size_of_an_encoding_is_guessed_within_a_few_times():
    rows = [range(first, first + 60) for first in range(1, 600, 60)]
    for sums, side in (
        (rows, 1),
        (rows, 9),
        ([{v: 1000 + v for v in row} for row in rows], 30_000),
    ):
        formula = EMPTY.with_sums(sums, at_most=side)
        made = encoding.encoded_view(View(formula, formula)).remaining.num_clauses
        assert made / 4 < estimated_clauses(formula.sums) < 4 * made
