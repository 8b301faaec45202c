"""The steps of `primitives.py` as LLVM instructions, which compile and run faster."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from dircomm.kernels import primitives


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """The address of an array's element, given the types and values of the array and the index."""
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    position = context.cast(builder, values[1], kinds[1], numba.intp)
    return builder.bitcast(builder.gep(data, [position]), cgutils.voidptr_t)


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        address = _address(context, builder, signature.args, arguments)
        builder.call(hint, [address, word(0), word(3), word(1)])  # read, keep close, data
        return context.get_dummy_value()

    return numba.void(array, index), emit


def _copy(typing_context: Any, source: Any, start: Any, target: Any, place: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        origin = _address(context, builder, signature.args[:2], arguments[:2])
        goal = _address(context, builder, signature.args[2:4], arguments[2:4])
        cgutils.raw_memcpy(builder, goal, origin, arguments[4], source.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return numba.void(source, start, target, place, numba.intp), emit


def _choice(comparison: str) -> Any:
    def typed(typing_context: Any, this: Any, that: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.select(builder.icmp_signed(comparison, *arguments), *arguments)

        return numba.int64(numba.int64, numba.int64), emit

    return typed


def _bit_length(typing_context: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], ir.IntType(1)(0))
        return builder.sub(ir.IntType(64)(64), zeros)

    return numba.int64(numba.int64), emit


INTRINSICS = {
    primitives.bit_length: intrinsic(_bit_length),
    primitives.copy: intrinsic(_copy),
    primitives.greater: intrinsic(_choice(">")),
    primitives.lesser: intrinsic(_choice("<")),
    primitives.prefetch: intrinsic(_prefetch),
}
