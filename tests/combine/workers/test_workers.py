import threading
import time

import numpy as np
import pytest

from combine.blocks.feininit import FeinInit
from combine.whole.portfolio import Portfolio
from combine.workers.allowance import Portion
from combine.workers.budget import Budget, Patience
from combine.workers.start import Start
from formula.check import false_clauses
from formula.formula import Formula
from partition.partition import from_sizes
from sls.table import parse_algorithms
from tests.support import two_blocks, uniform, unsatisfiable_core, workers_on

SWPSAT = parse_algorithms("swpsat")


def test_deterministic_threads_get_the_lock_in_order():
    order = []

    def scheme(worker):
        for _ in range(2 + worker.number):
            order.append(worker.number)
            with worker.unlocked():
                time.sleep(0.01 * (2 - worker.number))

    workers_on([], Budget(3, 0, deterministic=True)).run(scheme)
    assert order == [0, 1, 2, 0, 1, 2, 1, 2, 2]


@pytest.mark.parametrize("deterministic", [False, True])
def test_an_error_in_one_thread_ends_them_all(deterministic):
    def scheme(worker):
        while worker.active:
            with worker.unlocked():
                if worker.number == 2:
                    raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        workers_on([], Budget(3, 0, deterministic)).run(scheme)


def test_a_share_bounds_the_steps_of_each_thread():
    budget = Budget(3, 0, max_steps=10_001)
    formula = uniform(50, 8)
    Portfolio(workers_on(uniform(50, 8), budget, 0, Portion(0.5)), formula, SWPSAT, Start()).run()
    assert [work.steps for work in budget.counts] == [5000] * 3
    Portfolio(workers_on(uniform(50, 8), budget, 1), formula, SWPSAT, Start()).run()
    assert [work.steps for work in budget.counts] == [10_001] * 3


@pytest.mark.parametrize(
    ("threads", "names"), [(1, "swpsat,probsat"), (3, "swpsat,probsat,swpsat")]
)
def test_algorithms_go_round_the_threads_and_all_get_to_work(threads, names):
    workers = workers_on(uniform(50, 8), Budget(threads, 0, max_steps=10_000))
    scheme = Portfolio(workers, uniform(50, 8), parse_algorithms("swpsat,probsat"), Start())
    scheme.run()
    assert [racer.algorithm.name for racer in scheme.racers if racer.searcher.flips] == names.split(
        ","
    )


def test_patience_grows_with_the_work_that_the_best_took():
    patience = Patience(10)
    patience.record(3_000_000, 5)
    patience.record(2_999_999, 5)
    assert not patience.stalled
    patience.record(1, 5)
    assert patience.stalled


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("sizes", [(150, 150), (100, 0, 50, 150)])
def test_feininit_leaves_only_cut_clauses_false(threads, sizes):
    partition = from_sizes(two_blocks(), sizes, "test")
    budget = Budget(threads, 0)
    start = FeinInit(workers_on(partition.formula, budget), partition, SWPSAT, Start()).run()
    assert set(false_clauses(partition.formula, start.values)) <= set(partition.cut)
    assert 0 < start.flip_counts.sum() <= budget.total.flips
    assert threads > 1 or start.flip_counts.sum() == budget.total.flips


@pytest.mark.parametrize(
    ("max_steps", "share"), [(None, Portion(gives_up=True)), (4000, Portion())]
)
def test_an_unsatisfiable_block_neither_hangs_nor_starves_the_others(max_steps, share):
    rest = [[x + 3 * int(np.sign(x)) for x in clause] for clause in uniform(50, 3)]
    partition = from_sizes(Formula.from_clauses(unsatisfiable_core() + rest), (3, 50), "test")
    scheme = FeinInit(
        workers_on(partition.formula, Budget(1, 0, max_steps=max_steps), 0, share),
        partition,
        SWPSAT,
        Start(),
    )
    assert len(false_clauses(partition.formula, scheme.run().values)) == 1
    assert [block.best_cost for block in scheme.blocks] == [1, 0]


def test_a_thread_that_finishes_helps_with_another_block():
    partition = from_sizes(Formula.from_clauses([*unsatisfiable_core(), [4]]), (3, 1), "test")
    budget = Budget(2, 0, max_steps=5000)
    FeinInit(workers_on(partition.formula, budget), partition, SWPSAT, Start()).run()
    assert [work.steps for work in budget.counts] == [5000, 5000]


def test_few_searchers_are_made_at_once_and_none_after_a_halt(monkeypatch):
    monkeypatch.setattr("combine.workers.workers.usable_cpus", lambda: 2)
    workers, asked, made = workers_on([], Budget(8, 0)), threading.Semaphore(0), []

    def build(thread, *_):
        made.append(thread)
        if len(made) == 1:
            for _ in range(8):
                asked.acquire()
            time.sleep(0.1)  # for the last thread to come to the gate
            workers.budget.halt.request("enough")
        while not workers.budget.halt.requested:
            time.sleep(0.001)

    def scheme(worker):
        asked.release()
        worker.new_searcher(uniform(5, 1), SWPSAT[0], Start())

    workers.executor.searcher = build
    workers.run(scheme)
    assert len(made) == 2
