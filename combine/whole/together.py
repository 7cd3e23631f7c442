"""All threads walk one assignment. That pays on a large formula, where a race gains little."""

import time
from collections.abc import Iterator

from combine.crew.crew import Crew
from combine.crew.start import Start
from formula.index import Index
from sls.shared import SharedWalk

# With fewer clauses, the threads lose as much by taking each other's cache lines as they gain.
LEAST_CLAUSES = 600_000
_FIRST_SLICE_STEPS = 256
_SLICE_SECONDS = 0.02  # long enough to repay starting the threads and dealing the false clauses


def can_walk_together(crew: Crew) -> bool:
    """The threads' timing decides such a walk, so it cannot repeat."""
    return crew.threads > 1 and not (crew.budget.deterministic or crew.executor.is_remote)


def slices(crew: Crew, walk: SharedWalk) -> Iterator[float]:
    """Advance the walk on all the crew's threads, and yield the mean flips of each slice."""
    pace = _FIRST_SLICE_STEPS
    while walk.cost and not (crew.interrupted or crew.finished):
        allowed = [int(min(pace, worker.steps_left)) for worker in crew.workers]
        if max(allowed) <= 0:
            return
        began, made = time.monotonic(), walk.advance(allowed)
        for counts, flips in zip(crew.budget.counts, made, strict=False):
            counts.steps += flips
            counts.flips += flips
        rate = max(made) / max(time.monotonic() - began, 1e-6)
        pace = max(min(4 * pace, int(rate * _SLICE_SECONDS)), _FIRST_SLICE_STEPS)
        yield sum(made) / len(made)


def walk_together(
    crew: Crew, index: Index, start: Start, k: int | None, cb: float | None = None
) -> Start:
    walk, patience = SharedWalk(index, crew.seed(), start.values, k, cb), crew.patience(index.owned)
    crew.offer(walk)
    for flips in slices(crew, walk):
        crew.offer(walk)
        patience.record(flips, walk.best_cost)
        if observer := crew.budget.observer:
            observer.see_searcher(0, walk, None)
        if crew.gives_up(patience):
            break
    return Start(walk.best())
