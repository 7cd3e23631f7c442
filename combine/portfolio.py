"""Independent searchers race on the whole formula (Li 3.1)."""

import itertools
from collections.abc import Sequence

from combine.crew import Crew, Worker
from combine.start import Start
from formula.index import Index
from sls.algorithms import AlgorithmChoice
from sls.searcher import Searcher

_FIRST_TURN = 2**10
_LONGEST_TURN = 2**16


def dealt(
    algorithms: Sequence[AlgorithmChoice], thread: int, threads: int
) -> list[AlgorithmChoice]:
    """Return a thread's algorithms. They are dealt in turn; if they are more, it gets several."""
    members = range(thread, max(threads, len(algorithms)), threads)
    return [algorithms[member % len(algorithms)] for member in members]


def portfolio(
    crew: Crew,
    index: Index,
    algorithms: Sequence[AlgorithmChoice],
    start: Start,
    same_seed: bool = False,
) -> Start:
    """Race to a model. Return the best assignment, with the flip counts of its searcher."""
    patience = crew.patience(index.num_variables)
    leaders: list[Searcher] = []

    def race(worker: Worker) -> None:
        own = dealt(algorithms, worker.number, crew.threads)
        searchers: list[Searcher] = []
        turn = _FIRST_TURN
        for member in itertools.cycle(range(len(own))):
            if not (worker.active or (worker.wanted and not searchers)):
                return
            if member == len(searchers):  # not sooner, since its kernel may have to be compiled
                searchers.append(worker.hire(index, own[member], start, same_seed))
                take_stock(searchers[member], 0)
            take_stock(searchers[member], worker.advance(searchers[member], turn))
            if member == len(own) - 1:
                turn = min(2 * turn, _LONGEST_TURN)

    def take_stock(searcher: Searcher, steps: int) -> None:
        if crew.offer(searcher):
            leaders[:] = [searcher]
        patience.record(steps // crew.threads, searcher.best_cost)
        if crew.gives_up(patience):
            crew.finish()

    crew.run(race)
    return Start(crew.best.values, leaders[0].flip_counts()) if crew.best else start
