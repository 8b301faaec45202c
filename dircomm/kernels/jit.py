"""The decorators that make kernels, and the small steps that kernels share."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from dircomm.kernels import compile_notice
from dircomm.kernels.numba_fallback import with_fallback
from dircomm.kernels.primitives import bit_length, copy, greater, lesser, prefetch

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
    *("jit.py", "intrinsics.py", "numba_shortcuts.py", "primitives.py"),
    *("rows.py", "seeded_random.py", "union_find.py", "move_steps.py"),
)
_STAMP = hashlib.sha256(
    b"".join(path.read_bytes() for name in _SHARED for path in Path(__file__).parent.glob(name))
).hexdigest()[:8]


def _compiled(function: F, *, allocates: bool = False, **options: Any) -> F:
    function.__qualname__ += f"_{_STAMP}"
    return cast(F, with_fallback(function, {"error_model": "numpy", **options}, allocates))


def kernel(function: F) -> F:
    """Compile `function` on first use. It is serial and frees the GIL, so threads overlap."""
    return _compiled(function, nogil=True)


def allocating_kernel(function: F) -> F:
    """Compile a kernel that makes arrays of its own, and so needs all of Numba."""
    return _compiled(function, allocates=True, nogil=True)


def inline(function: F) -> F:
    """Compile a step of a hot loop into the kernels that call it."""
    return _compiled(function, inline="always")


at = cast(Callable[[Any], int], np.uintp)
"""In a kernel: mark an index as not negative, which spares Numba's check for wrapping around."""
