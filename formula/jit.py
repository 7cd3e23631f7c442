"""How kernels are compiled. Every compiler setting in the project is here.

Kernels are plain loops over arrays, under three rules:

- They allocate nothing. The caller hands in every array, so numba's reference counting is off
  and a named tuple of arrays costs no more to pass around than its pointers.
- An index is never negative. numba normally tests each signed index in case it counts from the
  end; here indices are compiled as unsigned, so kernels do all their arithmetic in int64 and
  never meet numba's rule that uint64 + int64 is a float.
- Division by zero is not checked for.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler, compiler_machinery, ir, types, untyped_passes
from numba.extending import intrinsic

from formula.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: on first use, cached on disk, without the GIL."""
    dispatcher = numba.njit(nogil=True, **_SETTINGS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call, into each of its callers."""
    options = {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options, **_SETTINGS)(function))


def named_after(rule: Callable[..., Any], loop: Function) -> Function:
    """Give a loop that closes over a rule a name of its own.

    The name keys the cache and the machine code's symbols, which two rules must not share.
    """
    loop.__module__ = rule.__module__
    loop.__name__ = loop.__qualname__ = f"{rule.__name__}_{loop.__name__}"
    return loop


@intrinsic  # type: ignore[untyped-decorator]
def _unsigned(_context: Any, index: Any) -> Any:
    """Return an integer as unsigned, and any other kind of index as it is."""
    result = types.uintp if isinstance(index, types.Integer) else index

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], index, result)

    return result(index), generate


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(compiler_machinery.FunctionPass):  # type: ignore[misc]
    """Turn every `array[index]` into `array[_unsigned(index)]`."""

    _name = "unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            body = []
            for statement in block.body:
                access = statement.value if isinstance(statement, ir.Assign) else statement
                if isinstance(access, ir.SetItem) or getattr(access, "op", None) == "getitem":
                    place = statement.loc
                    cast_function = block.scope.redefine("$cast", place)
                    index = block.scope.redefine("$index", place)
                    call = ir.Expr.call(cast_function, [access.index], (), place)
                    body.append(ir.Assign(ir.Global("_", _unsigned, place), cast_function, place))
                    body.append(ir.Assign(call, index, place))
                    access.index = index
                body.append(statement)
            block.body = body
        state.func_ir._definitions = numba.core.ir_utils.build_definitions(state.func_ir.blocks)
        return True


class _Compiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_UnsignedIndices, untyped_passes.LiteralUnroll)
        passes.finalize()
        return [passes]


_SETTINGS: dict[str, Any] = {
    "pipeline_class": _Compiler,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
