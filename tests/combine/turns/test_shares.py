import pytest

from combine.turns.shares import Standing, by_cost, by_gain


def searcher(cost, work=100.0, improved_at=1.0):
    return Standing(cost=cost, work=work, searched_then=improved_at)


def solver(weight=1.0):
    return Standing(weight, searches=False)


def test_the_lowest_cost_gets_most_and_the_worst_a_tenth_of_that():
    best, near, far = by_cost([searcher(10), searcher(20), searcher(10**6)])
    assert (near / best, far / best) == pytest.approx((0.25, 0.1))


def test_a_searcher_that_has_not_been_tried_is_level_with_the_best():
    best, new = by_cost([searcher(10), Standing()])
    assert best == new


@pytest.mark.parametrize(("cost", "odds"), [(1, 1), (6, 1), (12, 4), (10**6, 20)])
def test_a_solver_gets_more_the_further_the_search_stalls_from_a_model(cost, odds):
    *searchers, own = by_cost([searcher(cost), searcher(2 * cost), solver()])
    assert own / sum(searchers) == pytest.approx(odds)


def test_a_solver_gets_less_while_the_search_improves():
    assert by_cost([searcher(12, improved_at=99), solver()]) == pytest.approx([1, 1])


def test_a_weight_is_a_factor():
    assert by_cost([searcher(1), solver(0.3)]) == pytest.approx([1, 0.3])


def test_a_member_that_improved_of_late_gets_most():
    fresh, stale = by_gain([Standing(work=1e9, improved_at=1e9), Standing(work=1e9)])
    assert 3 * stale < fresh < 10 * stale
