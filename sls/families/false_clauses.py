"""The exact set of false clauses, as an array or as a queue (Balint et al. 2014)."""

from typing import NamedTuple

import numpy as np

from sls_runtime.arrays import Ints, Scalars, integers, scalars
from sls_runtime.jit.decorators import inlined

_SIZE = integers("size")


class FalseClauses(NamedTuple):
    """As an array, a deletion moves the last entry into the hole."""

    clauses: Ints  # int32
    places: Ints  # int32, by clause, into `clauses`
    count: Scalars


class FalseQueue(NamedTuple):
    """A ring linked both ways, in which the entry after the last clause is the sentinel."""

    later: Ints  # int32, by clause
    earlier: Ints


def new_false_clauses(num_clauses: int) -> FalseClauses:
    return FalseClauses(
        np.empty(num_clauses, np.int32), np.empty(num_clauses, np.int32), scalars(_SIZE)
    )


def new_false_queue(num_clauses: int) -> FalseQueue:
    return FalseQueue(np.empty(num_clauses + 1, np.int32), np.empty(num_clauses + 1, np.int32))


@inlined
def size_of(false: FalseClauses) -> int:
    return false.count[0].size  # type: ignore[no-any-return]


@inlined
def add(false: FalseClauses, clause: int) -> None:
    size = false.count[0].size
    false.clauses[size], false.places[clause] = clause, size
    false.count[0].size = size + 1


@inlined
def remove(false: FalseClauses, clause: int) -> None:
    size = false.count[0].size - 1
    last, hole = false.clauses[size], false.places[clause]
    false.clauses[hole], false.places[last] = last, hole
    false.count[0].size = size


@inlined
def sentinel(queue: FalseQueue) -> int:
    return len(queue.later) - 1


@inlined
def enqueue(queue: FalseQueue, clause: int) -> None:
    tail = queue.earlier[sentinel(queue)]
    queue.earlier[clause], queue.later[clause] = tail, sentinel(queue)
    queue.later[tail] = queue.earlier[sentinel(queue)] = clause


@inlined
def dequeue(queue: FalseQueue, clause: int) -> None:
    earlier, later = queue.earlier[clause], queue.later[clause]
    queue.later[earlier], queue.earlier[later] = later, earlier
