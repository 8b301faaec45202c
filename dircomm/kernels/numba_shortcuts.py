"""Short cuts through Numba, for a first run that compiles and for later ones that load."""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from dircomm.kernels.checked_cache import CheckedCache


class LeanCache(CheckedCache):
    """Numba would load its whole compiler, for a quarter of a second, just to read cached code."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


HAS_LEAN_CACHE = {"_guard_against_spurious_io_errors", "_load_overload"} <= set(dir(CheckedCache))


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


class LeanCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LeanLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
