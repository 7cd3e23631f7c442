"""Freeing the memory of python-sat's extensions with the last reference to their owner."""

import operator
from collections.abc import Callable
from typing import Any


class Freed:
    """Calls `free` when it goes. Set that to a `functools.partial` of a function of an extension.

    Ctrl-C within a `__del__` that is written in Python would be lost, and would print a traceback.
    This one runs no Python code, since the property and all that it calls are written in C.
    """

    free: Callable[[], object] = int  # which does nothing, for an object that was never finished
    __del__: Any = property(operator.attrgetter("free"))
