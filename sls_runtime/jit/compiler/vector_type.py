"""The numba type behind `sls_runtime.jit.vectors`, and the definitions of its instructions."""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from sls_runtime.jit.vectors import WORD_BITS, WORDS

_WORD = ir.IntType(WORD_BITS)
_LLVM_TYPE = ir.VectorType(_WORD, WORDS)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, llvm_type: Any) -> None:
        self.llvm_type = llvm_type
        super().__init__(name)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.llvm_type)


def define_operator(kind: Any, operation: Any, instruction: str, operands: int) -> None:
    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, _keywords: Any) -> Any:
            return kind(*arguments) if set(arguments) == {kind} else None

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    infer_global(operation)(Template)
    lower_builtin(operation, *[kind] * operands)(generate)


def new_vector_type(name: str, llvm_type: Any) -> Any:
    """Return a numba type that has the bitwise operators."""
    kind = _VectorType(name, llvm_type)
    define_operator(kind, operator.and_, "and_", 2)
    define_operator(kind, operator.or_, "or_", 2)
    define_operator(kind, operator.xor, "xor", 2)
    define_operator(kind, operator.invert, "not_", 1)
    return kind


_VECTOR = new_vector_type("vector", _LLVM_TYPE)


def _address(context: Any, builder: Any, kind: Any, words: Any) -> Any:
    data = context.make_array(kind)(context, builder, words).data
    return builder.bitcast(data, _LLVM_TYPE.as_pointer())


def _llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    shape = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), arguments)


@intrinsic  # type: ignore[untyped-decorator]
def load(_context: Any, words: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(
            _address(context, builder, words, arguments[0]), align=8, typ=_LLVM_TYPE
        )

    return _VECTOR(words), generate


@intrinsic  # type: ignore[untyped-decorator]
def store(_context: Any, words: Any, _vector: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[1], _address(context, builder, words, arguments[0]), align=8)
        return context.get_dummy_value()

    return types.void(words, _VECTOR), generate


@intrinsic  # type: ignore[untyped-decorator]
def no_bits(_context: Any) -> Any:
    return _VECTOR(), lambda *_: ir.Constant(_LLVM_TYPE, None)


@intrinsic  # type: ignore[untyped-decorator]
def add_bit_counts(_context: Any, _sums: Any, _vector: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.add(
            arguments[0], _llvm(builder, "llvm.ctpop.v8i64", _LLVM_TYPE, arguments[1])
        )

    return _VECTOR(_VECTOR, _VECTOR), generate


@intrinsic  # type: ignore[untyped-decorator]
def sum_of_words(_context: Any, _vector: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _llvm(builder, "llvm.vector.reduce.add.v8i64", _WORD, *arguments)

    return types.int64(_VECTOR), generate


@intrinsic  # type: ignore[untyped-decorator]
def filled_words(_context: Any, _vector: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        filled = builder.icmp_unsigned("!=", arguments[0], ir.Constant(_LLVM_TYPE, None))
        return builder.zext(builder.bitcast(filled, ir.IntType(WORDS)), _WORD)

    return types.int64(_VECTOR), generate
