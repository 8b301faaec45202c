"""The one place that holds Numba's options."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from dircomm.arrays import Array

F = TypeVar("F", bound=Callable[..., Any])

# Numba notices a change only in a kernel's own file. These files are compiled into other files'
# kernels, so their contents go into the name under which each kernel is cached.
_SHARED = ("jit.py", "rows.py", "overlay.py", "forest.py")
_STAMP = hashlib.sha256(
    b"".join(path.read_bytes() for name in _SHARED for path in Path(__file__).parent.glob(name))
).hexdigest()[:8]


def kernel(function: F) -> F:
    """Compile `function` on first use. It is serial and frees the GIL, so Dask's threads overlap."""
    function.__qualname__ += f"_{_STAMP}"
    try:
        return cast(F, numba.njit(nogil=True, cache=True, error_model="numpy")(function))
    except RuntimeError:  # no cache folder is writable
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))


def inline(function: F) -> F:
    """Compile a step of a hot loop into the kernels that call it. It may not allocate arrays."""
    options = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        position = context.cast(builder, arguments[1], index, numba.intp)
        address = builder.bitcast(builder.gep(data, [position]), cgutils.voidptr_t)
        word = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(hint, [address, word(0), word(3), word(1)])  # read, keep close, data
        return context.get_dummy_value()

    return numba.void(array, index), emit


prefetch = cast(Callable[[Array, Any], None], intrinsic(_prefetch))
"""In a kernel: ask the processor to fetch element `index` of the flattened array early."""
