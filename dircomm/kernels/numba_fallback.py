"""Kernels that are compiled with short cuts where those work, and by plain `njit` where not.

The short cuts lean on Numba's private parts, which any release may change. So a kernel is itself a
plain `njit` function. When it meets new types, it takes the code from the first of these to work:

1. a copy of it that is compiled with the short cuts;
2. a plain copy with Numba's ordinary cache;
3. the kernel itself, with no cache. An error in the kernel's own code is raised from here.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numba

# Only held for steps that take none of Numba's locks, which a thread may hold when it comes here.
_ADDING = threading.Lock()


def with_fallback(function: Callable[..., Any], options: dict[str, Any], allocates: bool) -> Any:
    """`njit(**options)(function)`, which tries the short cuts first."""
    kernel = numba.njit(**options)(function)
    if all(hasattr(kernel, name) for name in ("compile", "overloads", "add_overload")):
        kernel.allocates = allocates
        kernel.plain_options = options
        kernel.compile = _Attempts(kernel)
        return kernel
    with suppress(RuntimeError):  # no cache folder is writable
        kernel = numba.njit(cache=True, **options)(function)
    return kernel


class _Attempts:
    """A kernel's `compile` method, which tries the three ways in turn."""

    shortcuts_work = True
    """Once they have failed a kernel of dircomm's, the process spends no more time on them."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._compile_uncached = kernel.compile

    def __call__(self, signature: Any) -> Any:
        failure = None
        if _Attempts.shortcuts_work:
            try:
                self._take_from(self._lean(), signature)
            except Exception as error:
                failure = error
        if failure or not _Attempts.shortcuts_work:
            with suppress(Exception):
                self._take_cached(signature)
        compiled = self._compile_uncached(signature)  # it only looks up code that was taken
        if failure:
            self._report(failure)
        return compiled

    def _lean(self) -> Any:
        from dircomm.kernels.numba_shortcuts import lean_copy  # the import itself may fail

        return lean_copy(self._kernel)

    @cached_property
    def _cached(self) -> Any:
        return numba.njit(cache=True, **self._kernel.plain_options)(self._kernel.py_func)

    def _take_cached(self, signature: Any) -> None:
        try:
            self._take_from(self._cached, signature)
        except Exception:
            # A file may be damaged. `recompile` empties the cache, but it also drops the code
            # that its dispatcher has given out, so a new one does it.
            numba.njit(cache=True)(self._kernel.py_func).recompile()
            self._take_from(self._cached, signature)

    def _take_from(self, copy: Any, signature: Any) -> None:
        """Have a copy of the kernel load or compile the code, and add that to the kernel."""
        copy.compile(signature)
        with _ADDING:
            for types, code in list(copy.overloads.items()):
                if types not in self._kernel.overloads:
                    self._kernel.add_overload(code)

    def _report(self, failure: Exception) -> None:
        """Plain `njit` has compiled the kernel, so the fault lay with the short cuts."""
        function = self._kernel.py_func
        if not _Attempts.shortcuts_work:
            return
        if function.__module__.startswith("dircomm."):
            _Attempts.shortcuts_work = False
        logger = logging.getLogger("dircomm")
        logger.warning(
            f"With Numba {numba.__version__}, dircomm's short cuts fail for the kernel "
            f"{function.__name__} ({type(failure).__name__}). Plain Numba is used instead, which "
            "is slower and gives the same results."
        )
        logger.debug("The short cuts failed.", exc_info=failure)
