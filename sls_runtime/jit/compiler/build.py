"""From a kernel to object code. Every compiler setting in the project is here."""

import functools
from collections.abc import Callable
from importlib import import_module
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import compiler_lock
from numba.extending import typeof_impl

import sls_runtime.jit.compiler.instructions as instructions
import sls_runtime.jit.compiler.lanes_type as lanes_type
import sls_runtime.jit.compiler.vector_type as vector_type
from sls_runtime.jit.cache import Compiled
from sls_runtime.jit.compiler.entry import entry_module, kind_of_result, numba_type
from sls_runtime.jit.compiler.passes import RolledCompiler, VectorCompiler
from sls_runtime.jit.compiler.shortcuts import streamlined_context
from sls_runtime.jit.decorators import Helper
from sls_runtime.jit.kernel import KERNELS

_SETTINGS: dict[str, Any] = {
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "_nrt": False,
}
_DEFINITIONS = vars(instructions) | vars(vector_type) | vars(lanes_type)

# LLVM would turn a conditional move in a loop back into a branch, which it takes to be predictable.
if "x86" in llvm.get_process_triple():
    llvm.set_option("", "-x86-cmov-converter=false")
_context = streamlined_context()


@functools.cache
def _dispatcher(function: Callable[..., Any], may_unroll: bool) -> Any:
    passes = VectorCompiler if may_unroll else RolledCompiler
    return numba.njit(pipeline_class=passes, **_SETTINGS)(function)


@typeof_impl.register(Helper)  # type: ignore[untyped-decorator]
def _type_of_helper(helper: Helper, _purpose: object) -> Any:
    if not helper.is_instruction:
        return numba.typeof(_dispatcher(helper.function, helper.may_unroll))
    definition = _DEFINITIONS[helper.function.__name__]
    return _context.typing_context.resolve_value_type(definition)


def build(module: str, kernel: str, types: list[Any]) -> Compiled:
    import_module(module)
    dispatcher = _dispatcher(KERNELS[module, kernel].function, False)
    signature = tuple(map(numba_type, types))
    dispatcher.compile(signature)
    compiled = dispatcher.overloads[signature]
    with compiler_lock.global_compiler_lock:
        library = _context.codegen().create_library(kernel)
        with compiled.target_context.push_code_library(library):
            library.add_ir_module(entry_module(compiled.target_context, compiled))
        library.add_linking_library(compiled.library)
        library.finalize()
        return Compiled(kind_of_result(compiled.signature.return_type), library.object_code())
