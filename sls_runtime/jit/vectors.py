"""A vector of bits, a cache line long, as one value in a kernel, with `&`, `|`, `^` and `~`.

It becomes one vector register or a few, whichever the processor has. A loop over vectors is only
some dozens of rounds, so it is spared the alias tests and the remainder of a vectorised loop.
"""

import functools
import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, config, types
from numba.core.codegen import get_host_cpu_features
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from sls_runtime.arrays import Ints

WORD_BITS, WORDS = 64, 8
VECTOR_BITS = WORD_BITS * WORDS
_WORD = ir.IntType(WORD_BITS)
_LLVM_TYPE = ir.VectorType(_WORD, WORDS)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _VectorType("vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_TYPE)


@functools.cache
def counts_bits_at_once() -> bool:
    """Tell whether `add_bit_counts` has an instruction of its own on the kernels' processor."""
    features = config.CPU_FEATURES
    return "+avx512vpopcntdq" in (get_host_cpu_features() if features is None else features)


def empty_vectors(*shape: int) -> Ints:
    """Return int64 zeros with a last axis of `WORDS`, none of which straddles two cache lines."""
    size = math.prod(shape) * WORDS
    room = np.zeros(size + WORDS, np.int64)
    skipped = -room.ctypes.data // room.itemsize % WORDS
    return room[skipped : skipped + size].reshape(*shape, WORDS)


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
    """Add to each word of `sums` the number of bits that are set in that word of the vector."""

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
    """Return an integer whose bit i says that word i is not zero."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        filled = builder.icmp_unsigned("!=", arguments[0], ir.Constant(_LLVM_TYPE, None))
        return builder.zext(builder.bitcast(filled, ir.IntType(WORDS)), _WORD)

    return types.int64(_VECTOR), generate


class _Bitwise(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _keywords: Any) -> Any:
        return _VECTOR(*arguments) if set(arguments) == {_VECTOR} else None


def _define(operation: Any, instruction: str, operands: int) -> None:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    infer_global(operation)(_Bitwise)
    lower_builtin(operation, *[_VECTOR] * operands)(generate)


_define(operator.and_, "and_", 2)
_define(operator.or_, "or_", 2)
_define(operator.xor, "xor", 2)
_define(operator.invert, "not_", 1)
