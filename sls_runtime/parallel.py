"""Splitting one pass over a large array among the threads of a run."""

import contextlib
import contextvars
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Part = TypeVar("Part")
Returned = TypeVar("Returned")

_MOST_PARTS = 8  # such passes are soon bound by memory
_LEAST_ITEMS = 100_000  # repay a thread
_threads = contextvars.ContextVar("threads", default=1)


@contextlib.contextmanager
def with_threads(count: int) -> Iterator[None]:
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def parts_for(items: int) -> int:
    return max(1, min(_threads.get(), _MOST_PARTS, items // _LEAST_ITEMS))


def spans(count: int, parts: int) -> list[tuple[int, int]]:
    return [(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def in_parallel(function: Callable[[Part], Returned], parts: Iterable[Part]) -> list[Returned]:
    """Call the function on each part at once. This thread takes the first."""
    first, *rest = parts
    if not rest:
        return [function(first)]
    with ThreadPoolExecutor(len(rest)) as pool:
        others = [pool.submit(contextvars.copy_context().run, function, part) for part in rest]
        return [function(first), *(each.result() for each in others)]
