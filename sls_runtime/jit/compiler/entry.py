"""A kernel's C entry point, `int32 entry(int64 *block)`. `arguments` describes the block."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype
from numba.core import cgutils, types

from sls_runtime.jit.compiler.struct_type import Struct, new_struct
from sls_runtime.jit.linker import ENTRY

_WORD = ir.IntType(64)
# The words of numpy's PyArrayObject, which is part of its stable ABI, after Python's own header.
_DATA, _SHAPE, _STRIDES = (object.__basicsize__ // 8 + field for field in (0, 2, 3))


def numba_type(described: Any) -> Any:
    if described is None:
        return types.none
    if isinstance(described, int):
        return types.literal(described)
    if isinstance(described, str):
        return from_dtype(np.dtype(described))
    if "tuple" in described:
        members = {name: numba_type(field) for name, field in described["fields"].items()}
        return Struct(described["tuple"], members)
    items = described["items"]
    dtype = np.dtype(items if isinstance(items, str) else [tuple(field) for field in items])
    layout = "C" if described["contiguous"] else "A"
    return types.Array(from_dtype(dtype), described["dimensions"], layout)


def _word_at(builder: Any, address: Any, place: int) -> Any:
    return builder.load(builder.gep(builder.inttoptr(address, _WORD.as_pointer()), [_WORD(place)]))


def _array(context: Any, builder: Any, kind: Any, header: Any) -> Any:
    array = context.make_array(kind)(context, builder)
    item_size = _WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    shape, strides = (
        [_word_at(builder, _word_at(builder, header, field), axis) for axis in range(kind.ndim)]
        for field in (_SHAPE, _STRIDES)
    )
    if kind.layout == "C":  # computed, so that the compiler knows the last
        strides = [*itertools.accumulate([item_size, *shape[:0:-1]], builder.mul)][::-1]
    data = builder.inttoptr(_word_at(builder, header, _DATA), array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=item_size, meminfo=None
    )
    return array._getvalue()


def _argument(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.IntegerLiteral):
        return _WORD(kind.literal_value)
    if isinstance(kind, Struct):
        members = [_argument(context, builder, each, words) for each in kind.members.values()]
        return new_struct(builder, members)
    if isinstance(kind, types.Array):
        return _array(context, builder, kind, next(words))
    if isinstance(kind, types.Float):
        return context.cast(
            builder, builder.bitcast(next(words), ir.DoubleType()), types.double, kind
        )
    return context.cast(builder, next(words), types.int64, kind)


def kind_of_result(kind: Any) -> str:
    names = {
        types.Boolean: "bool",
        types.Integer: "int",
        types.Float: "float",
        types.NoneType: "none",
    }
    return next(name for family, name in names.items() if isinstance(kind, family))


def entry_module(context: Any, compiled: Any) -> Any:
    """Return LLVM code that calls numba's result. It returns 1 if a bounds check fails."""
    module, signature = context.create_module(ENTRY), compiled.signature
    function = ir.Function(module, ir.FunctionType(ir.IntType(32), [_WORD.as_pointer()]), ENTRY)
    builder, (block,) = ir.IRBuilder(function.append_basic_block()), function.args
    words = (builder.load(builder.gep(block, [_WORD(place)])) for place in itertools.count(1))
    arguments = [_argument(context, builder, kind, words) for kind in signature.args]
    callee, returned = context.declare_function(module, compiled.fndesc), signature.return_type
    status, result = context.call_conv.call_function(
        builder, callee, returned, signature.args, arguments
    )
    with cgutils.if_unlikely(builder, status.is_error):
        builder.ret(ir.IntType(32)(1))
    if isinstance(returned, types.Float):
        result = builder.bitcast(context.cast(builder, result, returned, types.double), _WORD)
        builder.store(result, block)
    elif returned != types.none:
        builder.store(context.cast(builder, result, returned, types.int64), block)
    builder.ret(ir.IntType(32)(0))
    return module
