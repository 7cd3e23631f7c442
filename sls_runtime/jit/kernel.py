"""Calling compiled code, and what a thread does while that is not there yet."""

import contextlib
import ctypes
import functools
import time
from array import array
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from typing import Any

from sls_runtime.halt import HaltedError
from sls_runtime.jit.arguments import described, flatten, result_of
from sls_runtime.jit.jobs import AWAITED, NEEDED, SPARE, Job, activity
from sls_runtime.jit.linker import link
from sls_runtime.jit.sources import sources_of

KERNELS: dict[tuple[str, str], "Kernel"] = {}  # by module and name
_POLL_SECONDS = (0.01, 0.1)  # a long wait is a queue, whose compilers need the cores

_gives_up: ContextVar[Callable[[], bool]] = ContextVar("gives_up", default=lambda: False)
_rehearsal: ContextVar[list[Job] | None] = ContextVar("rehearsal", default=None)


class NotCompiledError(HaltedError):
    """The thread would not wait for a kernel, which has done nothing. It is being compiled."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def is_compiled(self) -> bool:
        return self._job.poll(NEEDED) is not None


@contextlib.contextmanager
def waiting_until(gives_up: Callable[[], bool]) -> Iterator[None]:
    """Have this thread raise NotCompiledError, once `gives_up` says so, and not wait longer."""
    token = _gives_up.set(gives_up)
    try:
        yield
    finally:
        _gives_up.reset(token)


@contextlib.contextmanager
def rehearsing() -> Iterator[list[Job]]:
    """Have kernels return 0 and do nothing. Those that are missing are ordered, and listed."""
    missing: list[Job] = []
    token = _rehearsal.set(missing)
    try:
        yield missing
    finally:
        _rehearsal.reset(token)


class Kernel:
    """It is compiled for each combination of argument types that it meets."""

    def __init__(self, function: Callable[..., Any], keeps_gil: bool) -> None:
        self.function, self._name = function, (function.__module__, function.__name__)
        self._sources = sources_of(function.__module__)
        prototype = ctypes.PYFUNCTYPE if keeps_gil else ctypes.CFUNCTYPE
        self._prototype = prototype(ctypes.c_int32, ctypes.c_void_p)
        self.linked: dict[Hashable, tuple[Callable[[int], int], str]] = {}
        assert self._name not in KERNELS, self._name
        KERNELS[self._name] = self

    def __call__(self, *arguments: Any) -> Any:
        return self.after((), array("q", [0]), *arguments)

    def after(self, types: tuple[Hashable, ...], head: "array[int]", *arguments: Any) -> Any:
        """Call it with some flattened arguments, and then these. The first word is the result's."""
        words: list[int] = []
        types += tuple([flatten(argument, words) for argument in arguments])
        if (missing := _rehearsal.get()) is not None:
            if types not in self.linked and not self._try(job := self._job(types), types, NEEDED):
                missing.append(job)
            return 0
        entry, returns = self.linked.get(types) or self._link(types)
        block = head + array("q", words)
        if entry(block.buffer_info()[0]):
            raise IndexError(f"an index is out of bounds in {'.'.join(self._name)}")
        return None if returns == "none" else result_of(block[0], returns)

    def is_compiled(self, *arguments: Any) -> bool:
        """Tell whether a call would not have to wait. If it would, compile it for a later run."""
        types = tuple([flatten(argument, []) for argument in arguments])
        return types in self.linked or self._try(self._job(types), types, SPARE)

    def _job(self, types: tuple[Hashable, ...]) -> Job:
        return Job(*self._name, [described(kind) for kind in types], self._sources)

    def _try(self, job: Job, types: tuple[Hashable, ...], urgency: int) -> bool:
        if compiled := job.poll(urgency):
            self.linked.setdefault(types, (self._prototype(link(compiled.code)), compiled.returns))
        return compiled is not None

    def _link(self, types: tuple[Hashable, ...]) -> tuple[Callable[[int], int], str]:
        job, gives_up = self._job(types), _gives_up.get()
        began, (shortest, longest) = time.monotonic(), _POLL_SECONDS
        while not self._try(job, types, NEEDED if gives_up() else AWAITED):
            if gives_up():
                activity.given_up += 1
                raise NotCompiledError(job)
            time.sleep(min(shortest + (time.monotonic() - began) / 30, longest))
        return self.linked[types]


def is_compiled(function: Callable[..., Any], *arguments: Any) -> bool:
    assert isinstance(function, Kernel)
    return function.is_compiled(*arguments)


def bound(function: Callable[..., Any], *leading: Any) -> Callable[..., Any]:
    """Like `functools.partial`. For a kernel it flattens the arguments once, not at each call."""
    if not isinstance(function, Kernel):
        return functools.partial(function, *leading)
    words = [0]
    types = tuple([flatten(argument, words) for argument in leading])
    call = functools.partial(function.after, types, array("q", words))
    vars(call)["keeps_alive"] = leading
    return call
