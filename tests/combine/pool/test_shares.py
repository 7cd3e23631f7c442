import pytest

from combine.pool.kind import Role
from combine.pool.shares import Statistics, by_cost, by_gain


def searcher(cost, work=100.0, improved_at=1.0):
    return Statistics(cost=cost, work=work, searched_then=improved_at)


def solver(weight=1.0):
    return Statistics(weight, Role.COMPLETE)


def test_the_lowest_cost_gets_most_and_the_worst_a_tenth_of_that():
    best, near, far = by_cost([searcher(10), searcher(20), searcher(10**6)])
    assert (near / best, far / best) == pytest.approx((0.25, 0.1))


def test_a_searcher_that_has_not_been_tried_is_level_with_the_best():
    best, new = by_cost([searcher(10), Statistics()])
    assert best == new


@pytest.mark.parametrize(("cost", "odds"), [(1, 1), (6, 1), (12, 4), (10**6, 20)])
def test_a_solver_gets_more_the_further_the_search_stalls_from_a_model(cost, odds):
    *searchers, own = by_cost([searcher(cost), searcher(2 * cost), solver()])
    assert own / sum(searchers) == pytest.approx(odds)


def test_a_solver_gets_less_while_the_search_improves():
    assert by_cost([searcher(12, improved_at=99), solver()]) == pytest.approx([1, 1])


def test_a_weight_is_a_factor():
    assert by_cost([searcher(1), solver(0.3)]) == pytest.approx([1, 0.3])


def after(gains, weight=1.0):
    """Return the statistics after time slices with these gains."""
    statistics = Statistics(weight)
    for gain in gains:
        statistics.add_slice(500_000)
        if gain:
            statistics.add_gain(cost=gain)
            statistics.improvements += 1
    return statistics


def test_the_only_subsolver_that_gains_gets_most():
    gaining, *others = by_gain([after([0, 0, 1] * 30), *(after([0] * 8) for _ in range(4))])
    assert sum(others) == pytest.approx(0.25 * gaining)


def test_larger_gains_get_more_and_old_ones_fade():
    large, small, old = by_gain([after([9] * 9), after([3] * 9), after([99] * 9 + [0] * 200)])
    assert large > small >= old > 0


def test_a_rising_bound_is_a_gain():
    prover = after([0] * 9)
    prover.add_gain(closed=0.2)
    assert by_gain([prover, after([0] * 9)])[1] <= 0.25


def test_without_gains_the_time_goes_by_the_weights():
    assert by_gain([after([0] * 38), after([0] * 18, weight=0.5)]) == pytest.approx([1, 1])


def test_a_solver_in_reserve_waits_for_a_long_and_far_stall():
    def share(cost, work):
        return by_cost([searcher(cost, work), Statistics(role=Role.COMPLETE, is_reserve=True)])[1]

    assert share(99, 1e6) == share(2, 1e9) == 0 < share(99, 1e9)


def test_a_specialist_gets_most_at_first_and_then_little():
    def part(work):
        shares = by_cost([searcher(99), solver(), Statistics(role=Role.SPECIALIST, work=work)])
        return shares[-1] / sum(shares)

    assert part(0) > 0.5 and part(1e8) < 0.1


def test_the_bound_gets_time_while_it_starts_or_closes_the_gap():
    def odds(closed=0.0, is_starting=False, search=(0,) * 9):
        bound = Statistics(role=Role.BOUND, is_starting=is_starting)
        bound.add_slice(1e7)
        bound.add_gain(closed=closed or 1e-9)
        shares = by_gain([bound, after(search)])
        return shares[0] / shares[1]

    assert odds() < 0.03 and odds(is_starting=True, search=[9] * 9) > 0.4
    assert odds(0.01) < odds(0.3, search=[9] * 9) < odds(0.3)


def test_a_search_that_never_gained_gets_less_than_one_that_did():
    once, never = by_gain([after([1] * 3 + [0] * 200), after([0] * 200)])
    assert never < once / 2


def test_a_prover_has_time_to_start_beside_a_search_that_gains():
    def odds(is_starting):
        prover = Statistics(0.3, Role.OPTIMISER, is_starting=is_starting)
        prover.add_slice(4e6)
        own, search = by_gain([prover, after([9] * 9)])
        return own / search

    assert odds(False) < 0.03 and odds(True) >= 0.3
