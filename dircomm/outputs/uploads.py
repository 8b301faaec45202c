"""Files for an object store, which are written on the disk and then uploaded."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dircomm.errors import DircommError, InputError
from dircomm.os_errors import explained
from dircomm.store.backends.base import Backend
from dircomm.store.backends.registry import SCHEMES, open_backend
from dircomm.urls import hide_password


@contextmanager
def uploaded(url: str, storage_options: Mapping[str, Any] | None) -> Iterator[str]:
    """A local path. If the block writes it and ends well, the file appears whole at the URL."""
    prefix, _, name = url.rpartition("/")
    scheme, _, folder = prefix.partition("://")
    if scheme not in SCHEMES or not folder or name in ("", ".", "..") or Path(name).name != name:
        raise InputError(
            f"{hide_password(url)} names no file to write. Give one such as s3://bucket/out.csv."
        )
    backend = open_backend(prefix, storage_options)
    _require_reachable(backend, name)
    with explained(url), tempfile.TemporaryDirectory(prefix="dircomm-") as temporary:
        path = Path(temporary, name)
        try:
            yield str(path)
        except DircommError as error:
            error.args = (error.args[0].replace(str(path), url),)
            raise
        if path.exists():
            backend.write_file(name, path)


def _require_reachable(backend: Backend, name: str) -> None:
    try:
        backend.names(name)
    except InputError as error:
        if "AccessDenied" not in str(error):  # keys may be allowed to write but not to list
            raise
