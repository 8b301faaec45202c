"""The notice that kernels are being compiled."""

import gc
import logging
from typing import Any

from numba.core import event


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


def register() -> None:
    event.register("numba:compile", _WhileCompiling())
