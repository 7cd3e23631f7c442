"""The numba type behind `sls_runtime.jit.lanes`, and the definitions of its instructions."""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from sls_runtime.jit.compiler.vector_type import define_operator, new_vector_type
from sls_runtime.jit.lanes import WIDTH

_LANE = ir.IntType(16)
_LLVM_TYPE, _DOUBLED = ir.VectorType(_LANE, WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_LANES = new_vector_type("lanes", _LLVM_TYPE)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    array = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for place in (at, builder.add(at, at.type(WIDTH - 1))):
            cgutils.do_boundscheck(context, builder, place, array.nitems)
    return builder.bitcast(builder.gep(array.data, [at]), _LLVM_TYPE.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def load_lanes(_context: Any, array: Any, _at: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=2, typ=_LLVM_TYPE)

    return _LANES(array, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def store_lanes(_context: Any, array: Any, _at: Any, _lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=2)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES), generate


@intrinsic  # type: ignore[untyped-decorator]
def spread(_context: Any, _number: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        lanes = ir.Constant(_LLVM_TYPE, None)
        first = builder.insert_element(lanes, builder.trunc(arguments[0], _LANE), _LANE(0))
        return builder.shuffle_vector(first, lanes, ir.Constant(_DOUBLED, None))

    return _LANES(types.intp), generate


def _comparison(relation: str) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.sext(builder.icmp_signed(relation, *arguments), _LLVM_TYPE)

    return _LANES(_LANES, _LANES), generate


@intrinsic  # type: ignore[untyped-decorator]
def is_less(_context: Any, _left: Any, _right: Any) -> Any:
    return _comparison("<")


@intrinsic  # type: ignore[untyped-decorator]
def is_equal(_context: Any, _left: Any, _right: Any) -> Any:
    return _comparison("==")


@intrinsic  # type: ignore[untyped-decorator]
def high_product(_context: Any, _left: Any, _right: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        product = builder.mul(*(builder.zext(each, _DOUBLED) for each in arguments))
        return builder.trunc(builder.lshr(product, ir.Constant(_DOUBLED, [16] * WIDTH)), _LLVM_TYPE)

    return _LANES(_LANES, _LANES), generate


@intrinsic  # type: ignore[untyped-decorator]
def lane_bits(_context: Any, _mask: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = builder.icmp_signed("<", arguments[0], ir.Constant(_LLVM_TYPE, None))
        return builder.zext(builder.bitcast(bits, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(_LANES), generate


define_operator(_LANES, operator.add, "add", 2)
define_operator(_LANES, operator.sub, "sub", 2)
define_operator(_LANES, operator.iadd, "add", 2)
