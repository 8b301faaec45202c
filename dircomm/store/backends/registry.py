"""From what a user calls a store to its backend."""

import os
import pkgutil
from collections.abc import Mapping
from typing import Any

from dircomm.errors import InputError
from dircomm.store.backends.base import Backend
from dircomm.store.backends.local import Folder

SCHEMES = {
    "s3": "dircomm.store.backends.object_store:ObjectStore",
}
"""The class for each URL scheme. It is loaded when needed, and given the URL and the options."""
SAVED_BLOCK = "block:"
"""A store given as `block:NAME` is the Prefect block saved under that name."""


def open_backend(
    location: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
) -> Backend:
    """The backend for a path or a URL."""
    text = os.fspath(location).removeprefix("file://")
    if not text:
        raise InputError("The store's path is empty. Name a folder or an s3:// URL.")
    if "://" not in text:
        return Folder(text)
    if (scheme := text.partition("://")[0]) not in SCHEMES:
        known = " or ".join(f"{name}://" for name in SCHEMES)
        raise InputError(f"{text}: a store is a folder, or a URL that begins with {known}.")
    backend: Backend = pkgutil.resolve_name(SCHEMES[scheme])(text, storage_options or {})
    return backend
