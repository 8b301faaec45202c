"""From what a user calls a store to its backend."""

import os
from collections.abc import Mapping
from typing import Any

from dircomm.errors import InputError
from dircomm.store.backends.base import Backend
from dircomm.store.backends.local import Folder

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
    from dircomm.store.backends.object_store import Bucket
    from dircomm.store.backends.s3_client import Link

    return Bucket(Link(text, storage_options))
