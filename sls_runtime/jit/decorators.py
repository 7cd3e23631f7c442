"""How kernels are declared. Importing this compiles nothing, and does not import numba.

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
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar, cast

from sls_runtime.jit.kernel import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False)
class Helper:
    """A function that only kernels call. The compiler knows what to make of it."""

    function: Callable[..., Any]
    may_unroll: bool = False
    is_instruction: bool = False

    def __call__(self, *_: object) -> NoReturn:
        raise TypeError(f"only a kernel can call {self.function.__name__}")


def kernel(function: Function) -> Function:
    """Declare a function that Python calls: compiled on first use, cached, run without the GIL."""
    return cast(Function, Kernel(function, keeps_gil=False))


def brief_kernel(function: Function) -> Function:
    """Like `kernel`, for one that is over before the GIL could go to a thread and come back."""
    return cast(Function, Kernel(function, keeps_gil=True))


def inlined(function: Function) -> Function:
    """Declare a function that is compiled into each kernel that calls it."""
    return cast(Function, Helper(function))


def long_loops(function: Function) -> Function:
    """Like `inlined`, but the compiler may unroll and vectorise the loops."""
    return cast(Function, Helper(function, may_unroll=True))


def instruction(declaration: Function) -> Function:
    """Declare a machine instruction, which `sls_runtime.jit.compiler` defines under this name."""
    return cast(Function, Helper(declaration, is_instruction=True))


def named_after(rule: Callable[..., Any], loop: Function) -> Function:
    """Give a loop that closes over a rule a name of its own.

    The cache and the compiler know a kernel by its name, which two rules must not share.
    """
    loop.__module__ = rule.__module__
    loop.__name__ = loop.__qualname__ = f"{rule.__name__}_{loop.__name__}"
    return loop
