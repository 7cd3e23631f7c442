"""Work that numba does in general, and that a process which only makes object code can skip."""

import ctypes
import functools
from typing import Any

from numba.core import codegen, registry, types

from sls_runtime.jit.linker import ENTRY


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """numba would optimise each helper and make machine code of it. Only kernels need that."""

    def _optimize_functions(self, _module: object) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def object_code(self) -> bytes:
        module = self._final_module
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name != ENTRY:
                symbol.linkage = "internal"
        super()._optimize_final_module()
        process = ctypes.CDLL(None)
        for symbol in (*module.functions, *module.global_variables):
            name = symbol.name
            if symbol.is_declaration and not (name.startswith("llvm.") or hasattr(process, name)):
                raise TypeError(f"a kernel may call only the C library, not {name}")
        return bytes(self._codegen._tm.emit_object(module))


class _Codegen(codegen.JITCPUCodegen):  # type: ignore[misc]
    _library_class = _Library

    def set_env(self, _name: str, _environment: object) -> None:
        """Nothing runs in this process."""


def _install_new_definitions(context: Any) -> None:
    for known in list(context._registries):
        context.install_registry(known)


def _remember_call_types() -> None:
    """numba tries every template of an operator anew at each use, and in each round of typing."""
    resolve = types.BaseFunction.get_call_type
    remembered = functools.cache(lambda function, *call: resolve(function, *call, {}))

    def get_call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, context, arguments, keywords)
        return remembered(function, context, tuple(arguments))

    types.BaseFunction.get_call_type = get_call_type


def streamlined_context() -> Any:
    """Change numba for the whole process, and return its context for the processor."""
    context = registry.cpu_target.target_context
    context._internal_codegen = _Codegen("kernels")
    context.refresh()
    # It would go through all its imports again for every use of an instruction.
    for each in (context, context.typing_context):
        type(each).load_additional_registries = _install_new_definitions
    _remember_call_types()
    return context
