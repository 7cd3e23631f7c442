"""How kernels are compiled. Every compiler setting in the project is here.

Kernels are plain loops over arrays, under four rules:

- They allocate nothing. The caller hands in every array, so numba's reference counting is off
  and a named tuple of arrays costs no more to pass around than its pointers.
- An index is never negative. numba normally tests each signed index in case it counts from the
  end; here indices are compiled as unsigned, so kernels do all their arithmetic in int64 and
  never meet numba's rule that uint64 + int64 is a float.
- Loops stay as they are written. Most make a handful of rounds, and a different number each time;
  unrolled or vectorised, each would be two loops with two mispredicted exits. Loops that
  may be long go into a function marked `long_loops`.
- Division by zero is not checked for.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from sls_runtime.jit.cache import KernelCache
from sls_runtime.jit.passes import RolledCompiler, VectorCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_SETTINGS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function, nogil: bool = True) -> Function:
    """Compile a function that Python calls: on first use, cached on disk, without the GIL."""
    dispatcher = numba.njit(nogil=nogil, pipeline_class=RolledCompiler, **_SETTINGS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def brief_kernel(function: Function) -> Function:
    """Like `kernel`, for one that is over before the GIL could go to a thread and come back."""
    return kernel(function, nogil=False)


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call, into each of its callers."""
    options = {"pipeline_class": RolledCompiler, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(forceinline=True, **options, **_SETTINGS)(function))


def long_loops(function: Function) -> Function:
    """Like `inlined`, but the compiler may unroll and vectorise the loops."""
    options = {"pipeline_class": VectorCompiler, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(forceinline=True, **options, **_SETTINGS)(function))


def named_after(rule: Callable[..., Any], loop: Function) -> Function:
    """Give a loop that closes over a rule a name of its own.

    The name keys the cache and the machine code's symbols, which two rules must not share.
    """
    loop.__module__ = rule.__module__
    loop.__name__ = loop.__qualname__ = f"{rule.__name__}_{loop.__name__}"
    return loop
