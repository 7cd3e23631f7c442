"""The loop of time slices, with subsolvers that only pretend to work."""

import numpy as np
import pytest

from combine.incumbent import Candidate, Refutation, WrongAnswerError
from combine.pool.kind import Kind, Role
from combine.pool.lineup import Entry, Lineup
from combine.pool.pool import Pool
from combine.pool.scheduler import Scheduler
from combine.pool.shares import by_gain
from combine.pool.subsolver import Outcome, Subsolver
from combine.workers.budget import Budget
from combine.workers.workers import Workers
from formula.formula import HARD
from formula.values import UNSET
from sls_runtime.child import ChildError
from tests.support import view_of, weighted

WHOLE = view_of(weighted([[1, 2], [-1], [-2]], [HARD, 3, 2]))
PLAIN = Kind("plain", "Plain", Role.HEURISTIC, "", slice_work=(100, 100))


class Pretender(Subsolver):
    def __init__(self, act=dict, view=WHOLE, **abilities):
        super().__init__(PLAIN._replace(**abilities), view)
        self.act, self.is_closed = act, False

    def close(self):
        self.is_closed = True

    def run_slice(self, time_slice):
        with time_slice.worker.unlocked():
            return Outcome(time_slice.work, **self.act())


def by_weight(statistics):
    return [each.weight for each in statistics]


def run(entries, threads=1, work=10_000, view=WHOLE, first=None):
    workers, warnings = Workers(Budget(threads, 0, deterministic=True), view), []
    workers.incumbent.candidate = first
    lineup = entries if isinstance(entries, Lineup) else Lineup(entries, by_weight)
    Scheduler(Pool(warnings.append), warnings.append).run(workers, lineup, work)
    return workers.incumbent, warnings


def candidate(values, view=WHOLE):
    return Candidate.counted(view, np.array(values, np.int8), "plain")


def test_work_follows_the_shares():
    entries = [Entry(Pretender(), weight) for weight in (1, 3)]
    run(entries)
    assert [entry.statistics.work for entry in entries] == pytest.approx([2500, 7500], abs=100)


def test_a_subsolver_that_joins_late_gets_no_arrears():
    late = Entry(Pretender())
    early = Entry(Pretender(lambda: {"derived": WHOLE if early.statistics.slices == 50 else None}))
    run(Lineup([early], by_weight, lambda subsolver, view: [late]))
    assert late.statistics.slices == pytest.approx(25, abs=1)


@pytest.mark.parametrize(
    ("error", "said"), [(ChildError("crashed"), "crashed"), (MemoryError(), "ran out of memory")]
)
def test_a_failure_costs_a_warning(error, said):
    def fail():
        raise error

    entries = [Entry(Pretender(fail)), Entry(Pretender())]
    assert run(entries)[1] == [f"Plain {said}; going on without it"]
    assert entries[0].statistics.slices == 1 and entries[1].statistics.slices > 90


def test_a_subsolver_that_is_retired_at_work_is_closed_after_its_slice():
    def retire():
        Pool(pytest.fail).retire(entry)
        assert not entry.subsolver.is_closed
        return {}

    entry = Entry(Pretender(retire))
    run([entry])
    assert entry.subsolver.is_closed and entry.statistics.slices == 1


@pytest.mark.parametrize("threads", [1, 3])
def test_nobody_waits_for_a_model_that_nobody_seeks(threads):
    entries = [Entry(Pretender(needs_model=True)), Entry(Pretender(lambda: {"is_done": True}))]
    run(entries, threads, work=float("inf"))
    assert [entry.statistics.slices for entry in entries] == [0, 1]


@pytest.mark.parametrize("claim", [{"bound": 2}, {"refutation": Refutation("none")}])
def test_a_claim_counts_only_as_far_as_the_view_keeps_it(claim):
    part = WHOLE.guessing(np.array([UNSET, 0], np.int8))
    for view, counts in ((WHOLE, True), (part, False)):
        incumbent, _ = run([Entry(Pretender(lambda: claim, view))])
        assert bool(incumbent.lower_bound or incumbent.refutation) == counts


def test_a_claim_that_would_end_the_run_is_recounted():
    def claiming(values):
        found = candidate(values)._replace(cost=2)
        return [Entry(Pretender(lambda: {"found": found, "bound": 2}))]

    assert run(claiming([0, 1]))[0].is_settled
    with pytest.raises(WrongAnswerError):
        run(claiming([1, 0]))


TWO_PARTS = view_of(weighted([[1, 2], [3, 4], [-1], [-2], [-3], [-4]], [HARD, HARD, 3, 2, 3, 2]))


@pytest.mark.parametrize("field", ["found", "passing"])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 0, 2, 1]])
def test_the_better_part_of_an_assignment_is_merged(field, order):
    view = TWO_PARTS.renumbered(np.array(order))
    first, other = candidate([1, 0, 0, 1], TWO_PARTS), np.array([0, 1, 1, 1], np.int8)[order]
    outcome = {"found": candidate(other, view)}
    if field == "passing":
        outcome = {"found": candidate(first.values[order], view), "passing": other}
    incumbent, _ = run([Entry(Pretender(lambda: outcome, view))], view=TWO_PARTS, first=first)
    assert (incumbent.candidate.values.tolist(), incumbent.candidate.cost) == ([0, 1, 0, 1], 4)


def test_a_gain_in_cost_earns_time():
    size = 200
    view = view_of(weighted([[-v] for v in range(1, size + 1)], [2] * (size - 1) + [3]))
    steps = (candidate(np.arange(size) < max(ones, 1), view) for ones in range(size, -size, -1))
    first = next(steps)
    gaining = Pretender(lambda: {"found": next(steps)}, view, slice_work=(10**6, 10**6))
    entries = [Entry(gaining), Entry(Pretender(dict, view, slice_work=(10**6, 10**6)))]
    run(Lineup(entries, by_gain), work=10**8, view=view, first=first)
    assert entries[0].statistics.recent_gain == pytest.approx(
        2 * entries[0].statistics.recent_gains
    )
    assert entries[0].statistics.recent_gain > 2 and entries[0].statistics.slices > 70
