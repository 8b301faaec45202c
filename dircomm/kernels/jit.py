"""The one place that holds Numba's options."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

from dircomm.arrays import Array
from dircomm.kernels.numba_shortcuts import HAS_LEAN_CACHE, LeanCache, LeanCompiler

F = TypeVar("F", bound=Callable[..., Any])

# Numba notices a change only in a kernel's own file. These files are compiled into other files'
# kernels, so their contents go into the name under which each kernel is cached.
_SHARED = (
    *("jit.py", "numba_shortcuts.py", "rows.py"),
    *("seeded_random.py", "union_find.py", "move_steps.py"),
)
_STAMP = hashlib.sha256(
    b"".join(path.read_bytes() for name in _SHARED for path in Path(__file__).parent.glob(name))
).hexdigest()[:8]


# NumPy allocates for the kernels. So they need no reference counting, which would slow their loops
# and their compilation. Nor do they hold the array expressions that Numba's rewrites look for.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}


def _compiled(function: F, options: dict[str, Any], cache: type = FunctionCache) -> F:
    function.__qualname__ += f"_{_STAMP}"
    compiled = numba.njit(nogil=True, **options)(function)
    with suppress(RuntimeError):  # no cache folder is writable
        compiled._cache = cache(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile `function` on first use. It is serial and frees the GIL, so threads overlap."""
    cache = LeanCache if HAS_LEAN_CACHE else FunctionCache
    return _compiled(function, {**_OPTIONS, "pipeline_class": LeanCompiler}, cache)


def allocating_kernel(function: F) -> F:
    """The same for a function that makes arrays of its own, which needs all of Numba."""
    return _compiled(function, {**_OPTIONS, "_nrt": True, "no_rewrites": False})


def inline(function: F) -> F:
    """Compile a step of a hot loop into the kernels that call it."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


at = cast(Callable[[Any], int], np.uintp)
"""In a kernel: mark an index as not negative, which spares Numba's check for wrapping around."""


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

    return intrinsic(typed)


lesser, greater = (cast(Callable[[Any, Any], int], _choice(sign)) for sign in "<>")
"""In a kernel: `min` and `max` of two integers. Numba compiles its own for each pair of types."""


def _bit_length(typing_context: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], ir.IntType(1)(0))
        return builder.sub(ir.IntType(64)(64), zeros)

    return numba.int64(numba.int64), emit


bit_length = cast(Callable[[Any], int], intrinsic(_bit_length))
"""In a kernel: `int.bit_length`, as one instruction."""

prefetch = cast(Callable[[Array, Any], None], intrinsic(_prefetch))
"""In a kernel: ask the processor to fetch element `index` of the flattened array early."""

copy = cast(Callable[[Array, Any, Array, Any, Any], None], intrinsic(_copy))
"""In a kernel: `target[place:place + count] = source[start:start + count]`, as one memcpy."""
