"""Passing things from any thread to the one that handles signals."""

import threading
from collections import deque
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Mailbox(Generic[Item]):
    """`queue.SimpleQueue` will not do: in CPython 3.11, if a signal's handler outlasts the
    time-out of its `get`, that sleeps for good. A plain lock's time-out has no such fault.
    """

    def __init__(self) -> None:
        self._items: deque[Item] = deque()
        self._has_news = threading.Event()

    def put(self, item: Item) -> None:
        self._items.append(item)
        self._has_news.set()

    def __bool__(self) -> bool:
        return bool(self._items)

    def take_all(self, timeout: float) -> list[Item]:
        """Wait so long for a first item, and return all that there are."""
        self._has_news.wait(timeout)
        self._has_news.clear()
        return [self._items.popleft() for _ in range(len(self._items))]
