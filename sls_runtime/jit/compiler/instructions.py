"""The definitions of what `sls_runtime.jit.intrinsics` declares."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from sls_runtime.jit.intrinsics import LANES


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, types.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        word = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        instruction = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        for_reading, keep_close, is_data = word(0), word(3), word(1)
        builder.call(instruction, [address, for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return types.void(array, index), generate


@intrinsic  # type: ignore[untyped-decorator]
def trailing_zeros(_context: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return word(word), generate


def _atomic(operation: str, ordering: str, array: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        items = context.make_array(array)(context, builder, arguments[0])
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, arguments[1], items.nitems)
        operand = context.cast(builder, arguments[2], types.int64, array.dtype)
        address = builder.gep(items.data, [arguments[1]])
        old = builder.atomic_rmw(operation, address, operand, ordering)
        return context.cast(builder, old, array.dtype, types.int64)

    return types.int64(array, types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def atomic_add(_context: Any, array: Any, _index: Any, _amount: Any) -> Any:
    return _atomic("add", "monotonic", array)


@intrinsic  # type: ignore[untyped-decorator]
def atomic_swap(_context: Any, array: Any, _index: Any, _value: Any) -> Any:
    return _atomic("xchg", "acq_rel", array)


@intrinsic  # type: ignore[untyped-decorator]
def add_lanes(_context: Any, target: Any, at: Any, source: Any, start: Any, factor: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), LANES)

        def address(kind: Any, array: Any, index: Any) -> Any:
            data = context.make_array(kind)(context, builder, array).data
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        to, origin = address(target, *arguments[0:2]), address(source, *arguments[2:4])
        factors = ir.Constant(vector, None)
        for lane in range(LANES):
            factors = builder.insert_element(factors, arguments[4], ir.IntType(32)(lane))
        scaled = builder.fmul(factors, builder.load(origin, align=4, typ=vector))
        builder.store(builder.fadd(builder.load(to, align=4, typ=vector), scaled), to, align=4)
        return context.get_dummy_value()

    return types.void(target, types.intp, source, types.intp, types.float32), generate
