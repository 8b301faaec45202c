"""The one place that holds Numba's options."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from dircomm.kernels import compile_notice
from dircomm.kernels.checked_cache import CheckedCache
from dircomm.kernels.intrinsics import bit_length, copy, greater, lesser, prefetch
from dircomm.kernels.numba_shortcuts import HAS_LEAN_CACHE, LeanCache, LeanCompiler

__all__ = [
    "allocating_kernel",
    "at",
    "bit_length",
    "copy",
    "greater",
    "inline",
    "kernel",
    "lesser",
    "prefetch",
]

compile_notice.register()

F = TypeVar("F", bound=Callable[..., Any])

# Numba notices a change only in a kernel's own file. These files are compiled into other files'
# kernels, so their contents go into the name under which each kernel is cached.
_SHARED = (
    *("jit.py", "intrinsics.py", "numba_shortcuts.py", "rows.py"),
    *("seeded_random.py", "union_find.py", "move_steps.py"),
)
_STAMP = hashlib.sha256(
    b"".join(path.read_bytes() for name in _SHARED for path in Path(__file__).parent.glob(name))
).hexdigest()[:8]


# NumPy allocates for the kernels. So they need no reference counting, which would slow their loops
# and their compilation. Nor do they hold the array expressions that Numba's rewrites look for.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}


def _compiled(function: F, options: dict[str, Any], cache: type = CheckedCache) -> F:
    function.__qualname__ += f"_{_STAMP}"
    compiled = numba.njit(nogil=True, **options)(function)
    with suppress(RuntimeError):  # no cache folder is writable
        compiled._cache = cache(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile `function` on first use. It is serial and frees the GIL, so threads overlap."""
    cache = LeanCache if HAS_LEAN_CACHE else CheckedCache
    return _compiled(function, {**_OPTIONS, "pipeline_class": LeanCompiler}, cache)


def allocating_kernel(function: F) -> F:
    """The same for a function that makes arrays of its own, which needs all of Numba."""
    return _compiled(function, {**_OPTIONS, "_nrt": True, "no_rewrites": False})


def inline(function: F) -> F:
    """Compile a step of a hot loop into the kernels that call it."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


at = cast(Callable[[Any], int], np.uintp)
"""In a kernel: mark an index as not negative, which spares Numba's check for wrapping around."""
