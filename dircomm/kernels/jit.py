"""The one place that holds Numba's options."""

import gc
import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

from dircomm.arrays import Array

F = TypeVar("F", bound=Callable[..., Any])

# Numba notices a change only in a kernel's own file. These files are compiled into other files'
# kernels, so their contents go into the name under which each kernel is cached.
_SHARED = ("jit.py", "rows.py", "chance.py", "forest.py", "turns.py")
_STAMP = hashlib.sha256(
    b"".join(path.read_bytes() for name in _SHARED for path in Path(__file__).parent.glob(name))
).hexdigest()[:8]


# NumPy allocates for the kernels. So they need no reference counting, which would slow their loops
# and their compilation. Nor do they hold the array expressions that Numba's rewrites look for.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}


class _WhileCompiling(event.Listener):  # type: ignore[misc]
    """Says once why the first run is slow. Pauses the collector, which the compiler keeps busy."""

    said = False
    paused_for: object = None

    def on_start(self, started: Any) -> None:
        compiled = started.data["dispatcher"]
        if not compiled.py_func.__module__.startswith("dircomm."):
            return
        if not self.said:
            self.said = True
            logging.getLogger("dircomm").info("Compiling kernels. They are cached for later runs.")
        if gc.isenabled():
            self.paused_for = compiled
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is self.paused_for:
            self.paused_for = None
            gc.enable()


event.register("numba:compile", _WhileCompiling())


class _LeanCache(FunctionCache):  # type: ignore[misc]
    """Numba would load its whole compiler, for a quarter of a second, just to read cached code."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


_IS_LEAN = {"_guard_against_spurious_io_errors", "_load_overload"} <= set(dir(FunctionCache))


def _compiled(function: F, options: dict[str, Any]) -> F:
    function.__qualname__ += f"_{_STAMP}"
    compiled = numba.njit(nogil=True, **options)(function)
    # Only code that allocates needs more of Numba than its import has set up.
    kind = _LeanCache if _IS_LEAN and not options["_nrt"] else FunctionCache
    with suppress(RuntimeError):  # no cache folder is writable
        compiled._cache = kind(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile `function` on first use. It is serial and frees the GIL, so threads overlap."""
    return _compiled(function, _OPTIONS)


def allocating_kernel(function: F) -> F:
    """The same for a function that makes arrays of its own."""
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
