"""Short cuts through Numba, for a first run that compiles and for later ones that load.

They lean on Numba's private parts. Only `numba_fallback.py` imports them, and it expects failure.
"""

import threading
from contextlib import suppress
from types import FunctionType
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import is_jitted

from dircomm.kernels.checked_cache import CheckedCache, require
from dircomm.kernels.intrinsics import INTRINSICS

_copies: dict[Any, Any] = dict(INTRINSICS)
_COPYING = threading.RLock()


def lean_copy(kernel: Any) -> Any:
    """A copy of a kernel, or of an inlined step, that takes the short cuts."""
    with _COPYING:
        if kernel not in _copies:
            function = _with_own_globals(kernel.py_func)
            _copies[kernel] = _lean(function, kernel.plain_options, kernel.allocates)
            if "inline" in kernel.plain_options:  # a step never reaches the compiler by itself
                _call_lean_copies(function)
        return _copies[kernel]


def _call_lean_copies(function: FunctionType) -> None:
    """In a copy's globals, replace the kernels, steps and primitives that it calls."""
    for name in function.__code__.co_names:
        called = function.__globals__.get(name)
        if is_jitted(called) and (called in INTRINSICS or hasattr(called, "plain_options")):
            function.__globals__[name] = lean_copy(called)


def _with_own_globals(function: FunctionType) -> FunctionType:
    copy = FunctionType(
        function.__code__,
        dict(function.__globals__),
        None,
        function.__defaults__,
        function.__closure__,
    )
    copy.__qualname__ = function.__qualname__
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _lean(function: FunctionType, options: dict[str, Any], allocates: bool) -> Any:
    options = {**options, "no_cfunc_wrapper": True}
    if not allocates:
        # NumPy allocates for such a kernel. So it needs no reference counting, which would slow its
        # loops and its compilation. Nor has it the array expressions that Numba's rewrites seek.
        options |= {"_nrt": False, "no_rewrites": True, "pipeline_class": _LeanCompiler}
    compiled = numba.njit(**options)(function)
    if "inline" not in options:
        require(compiled, "_cache")
        with suppress(RuntimeError):  # no cache folder is writable
            compiled._cache = CheckedCache(function) if allocates else _LeanCache(function)
    return compiled


class _LeanCache(CheckedCache):
    """Numba would load its whole compiler, for a quarter of a second, just to read cached code."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class _LeanLibrary(JITCodeLibrary):  # type: ignore[misc]
    """It leaves out the optimisations that gain nothing in a kernel without reference counts."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith("_ZN7cpython"):  # it only unpacks the arguments
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module do the same again."""


class _LeanCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        _call_lean_copies(function)  # only now, since code that is loaded does not need them
        self.state.library = _LeanLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
