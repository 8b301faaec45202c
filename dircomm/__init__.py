"""Communities in directed networks that keep growing and may not fit in memory."""

import logging
import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from dircomm.errors import (
    BudgetError,
    DamagedStoreError,
    DircommError,
    InputError,
    UnavailableError,
)
from dircomm.message_spelling import respell_notice
from dircomm.renamed import Renamed
from dircomm.version import __version__ as __version__

if TYPE_CHECKING:
    from dircomm import measures
    from dircomm.network import Network
    from dircomm.oneshot import detect
    from dircomm.partition import Partition

__all__ = [
    "BudgetError",
    "DamagedStoreError",
    "DircommError",
    "InputError",
    "Network",
    "Partition",
    "UnavailableError",
    "detect",
    "measures",
]

sys.meta_path.append(Renamed())
logging.getLogger("dircomm").addFilter(respell_notice)

# These load on first use, so that `dircomm --help` and Prefect's plugin scan stay quick.
_HOMES = {"Network": "network", "Partition": "partition", "detect": "oneshot"}


def __getattr__(name: str) -> Any:
    if name == "measures":
        return import_module("dircomm.measures")
    if name in _HOMES:
        return getattr(import_module(f"dircomm.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'dircomm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
