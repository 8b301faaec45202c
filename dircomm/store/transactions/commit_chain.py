"""The chain of manifests: whether there is one, its beginning and its end."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress

from dircomm.errors import DamagedStoreError, InputError
from dircomm.store.arrays import zarr_metadata
from dircomm.store.backends.base import DRAFT, SPOOL, Backend
from dircomm.store.manifest import Manifest
from dircomm.store.manifest.encoding import decode, encode

# NFS and FUSE give a hidden name to a file that is deleted while open, as an ingest's spool is.
_LITTER = (DRAFT, SPOOL, ".nfs", ".fuse_hidden", "._", ".DS_Store", "Thumbs.db", "lost+found")
_MANIFEST = re.compile(r"([0-9]{10})\.json")


def manifest_key(commit: int) -> str:
    return f"manifests/{commit:010d}.json"


def commits_among(names: list[str]) -> list[int]:
    return sorted(int(name[1]) for name in map(_MANIFEST.fullmatch, names) if name)


def list_commits(backend: Backend) -> list[int]:
    with suppress(NotADirectoryError):  # `exists` explains that
        return commits_among(backend.names("manifests"))
    return []


def load_manifest(backend: Backend, commit: int) -> Manifest:
    key = manifest_key(commit)
    return decode(bytes(backend.read(key)), f"{backend.location}/{key}")


def newest_manifest(backend: Backend, commits: Sequence[int] = ()) -> Manifest:
    """The last of `commits`, if they have been listed and it is still there."""
    for _ in range(100):
        # Both a listing and the read after it can lose a race with a commit and its clean-up.
        with suppress(FileNotFoundError, IndexError):
            return load_manifest(backend, commits[-1])
        commits = list_commits(backend)
    raise DamagedStoreError(f"{backend.location} is damaged: its manifest is missing.")


def exists(backend: Backend) -> bool:
    """Whether a store is there. Raise InputError if something else is."""
    if list_commits(backend):
        return True
    try:
        names = [name for name in backend.names("") if not name.startswith(_LITTER)]
    except NotADirectoryError:
        raise InputError(
            f"{backend.location} is a file, not a store. The store comes first, then the files."
        ) from None
    if not names:
        return False
    if "manifests" in names and list_commits(backend):
        return True
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        if "dircomm" in json.loads(bytes(backend.read("zarr.json")))["attributes"]:
            return "data" in names  # or else its creation has only begun
    raise InputError(
        f"{backend.location} is not a dircomm store: it holds other things, such as {names[0]}. "
        "Name a store, or a new or empty folder."
    )


def create(backend: Backend) -> None:
    """Make an empty store unless one is there. Several processes may do so at once."""
    if not exists(backend):
        marker = _described(backend, zarr_metadata.STORE)
        backend.create("zarr.json", marker)
        if backend.create("zarr.json", marker + b"\n"):
            raise InputError(
                f"{backend.location} cannot hold a store: its server ignores conditional writes "
                "(If-None-Match), so one writer could overwrite another's commit."
            )
        backend.create(manifest_key(0), encode(Manifest()))
    with suppress(FileNotFoundError):
        backend.read("data/zarr.json")
        return
    backend.create("data/zarr.json", _described(backend, {}))


def _described(backend: Backend, attributes: dict[str, str]) -> bytes:
    """Nothing but dircomm reads a temporary store, so it is spared the import of zarr."""
    plain = json.dumps({"attributes": attributes}).encode()
    return zarr_metadata.group_metadata(attributes) if backend.durable else plain
