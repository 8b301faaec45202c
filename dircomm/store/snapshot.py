"""Opening a store at one manifest, and committing the next."""

import json
import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from dircomm.errors import DamagedStoreError, DircommError, InputError, UnavailableError
from dircomm.store.backend import DRAFT, SPOOL, Backend
from dircomm.store.groups import Group, GroupWriter, group_metadata
from dircomm.store.manifest import GroupRef, Manifest, decode, empty_manifest, encode, named_paths

MARKER = group_metadata({"dircomm": "store"})
# NFS and FUSE give a hidden name to a file that is deleted while open, as an ingest's spool is.
_LITTER = (DRAFT, SPOOL, ".nfs", ".fuse_hidden", "._", ".DS_Store", "Thumbs.db", "lost+found")
_MANIFEST = re.compile(r"([0-9]{10})\.json")
_LEASE = re.compile(r"([0-9]+)-([0-9a-f]{16})")
_WRITTEN = re.compile(r"[a-z]+/([0-9a-f]{16})-[0-9]+-.+")


class ConflictError(Exception):
    """Another writer changed what this work was based on. Start it again from the newest state."""


def manifest_key(commit: int) -> str:
    return f"manifests/{commit:010d}.json"


def list_commits(backend: Backend) -> list[int]:
    found = map(_MANIFEST.fullmatch, backend.names("manifests"))
    return sorted(int(name[1]) for name in found if name)


def _load(backend: Backend, commit: int) -> Manifest:
    return decode(
        bytes(backend.read(manifest_key(commit))), f"{backend.location}/{manifest_key(commit)}"
    )


def newest_manifest(backend: Backend) -> Manifest:
    for _ in range(100):
        # Both a listing and the read after it can lose a race with a commit and its clean-up.
        with suppress(FileNotFoundError, IndexError):
            return _load(backend, list_commits(backend)[-1])
    raise DamagedStoreError(f"{backend.location} is damaged: its manifest is missing.")


def exists(backend: Backend) -> bool:
    """Whether a store is there. Raise InputError if something else is."""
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
        backend.create("zarr.json", MARKER)
        if backend.create("zarr.json", MARKER + b"\n"):
            raise InputError(
                f"{backend.location} cannot hold a store: its server ignores conditional writes "
                "(If-None-Match), so one writer could overwrite another's commit."
            )
        backend.create(manifest_key(0), encode(empty_manifest()))
    with suppress(FileNotFoundError):
        backend.read("data/zarr.json")
        return
    backend.create("data/zarr.json", group_metadata())


class Snapshot:
    """A store as of one manifest. Its lease keeps that state, and its own drafts, from removal."""

    def __init__(self, backend: Backend, token: str, lease: str) -> None:
        self.backend, self.token, self.lease = backend, token, lease
        self.manifest = newest_manifest(backend)
        self.drafts = 0

    def group(self, ref: GroupRef) -> Group:
        return Group(self.backend, ref)

    def check_still_kept(self) -> None:
        """Before a missing file is called damage: raise if a cleaner has passed this manifest."""
        if self.manifest["commit"] < min(list_commits(self.backend), default=0):
            raise UnavailableError(
                f"{self.backend.location} changed while it was read, and this job had no lease to "
                "keep its version: it may not write there, or it stalled. Run it again."
            )

    def new_path(self, kind: str, folder: str = "data") -> str:
        self.drafts += 1
        return f"{folder}/{self.token}-{self.drafts}-{kind}"

    def new_group(self, kind: str) -> GroupWriter:
        return GroupWriter(self.backend, self.new_path(kind))

    def commit(self, change: Callable[[Manifest], None]) -> None:
        """Apply `change` to the newest manifest and publish the result, again if a race is lost.

        `change` raises ConflictError if the newest manifest no longer suits it.
        """
        self.drafts += 1
        while True:
            manifest = newest_manifest(self.backend)
            change(manifest)
            if not self.backend.is_held(self.lease):  # a cleaner removes a lease before its drafts
                raise UnavailableError(
                    f"{self.backend.location}: this job's lease ran out, so its work may have "
                    "been cleared away. Nothing was committed. Run it again."
                )
            manifest["commit"] += 1
            if self.backend.create(manifest_key(manifest["commit"]), encode(manifest)):
                self.manifest = manifest
                return


@contextmanager
def open_snapshot(backend: Backend, writing: bool = False) -> Iterator[Snapshot]:
    """Open the newest state. A writer clears away what nobody needs when it leaves."""
    if not exists(backend):
        raise InputError(f"There is no store at {backend.location}. `dircomm ingest` creates one.")
    token = uuid.uuid4().hex[:16]
    lease = f"leases/{max(list_commits(backend), default=0)}-{token}"
    snapshot = None
    try:
        with ExitStack() as stack:
            try:
                stack.enter_context(backend.hold(lease))
            except (OSError, InputError):
                if writing:  # a store that is read-only to us can still be read
                    raise
            snapshot = Snapshot(backend, token, lease)
            if writing and _leases(backend, but=token).any_dead:
                _tidy(backend)  # a crashed writer's drafts may fill the disk that this one needs
            yield snapshot
    except DamagedStoreError:
        if snapshot:
            snapshot.check_still_kept()
        raise
    finally:
        if writing and snapshot and snapshot.drafts:
            _tidy(backend)


def _tidy(backend: Backend) -> None:
    with suppress(OSError, DircommError):  # the next writer will try again
        collect_garbage(backend)


class _Leases(NamedTuple):
    living: dict[str, int]
    """For each token, the oldest commit that its holder may be reading."""
    any_dead: bool


def _leases(backend: Backend, but: str = "") -> _Leases:
    """The leases in force. Those of dead holders are removed on the way."""
    found = map(_LEASE.fullmatch, backend.names("leases"))
    names = [name for name in found if name and name[2] != but]
    living = {name[2]: int(name[1]) for name in names if backend.is_held(f"leases/{name[0]}")}
    return _Leases(living, len(living) < len(names))


def collect_garbage(backend: Backend) -> None:
    """Remove what neither the newest manifest nor a living reader or writer needs.

    The order of the listings makes this safe. A writer whose draft is among the candidates either
    still holds its lease, or has committed before the manifests are read. A reader that comes after
    the leases are listed opens a manifest no older than `oldest`.
    """
    folders = ("", "data/", "journal/", "scratch/", "manifests/")
    candidates = [folder + name for folder in folders for name in backend.names(folder)]
    newest = max(list_commits(backend), default=0)
    living = _leases(backend).living
    oldest = min([newest, *living.values()])
    needed: set[str] = set()
    commits = list_commits(backend)
    if not commits or commits[-1] < newest:
        return
    for commit in commits:
        if commit < oldest:
            backend.remove(manifest_key(commit))
            continue
        try:
            needed |= named_paths(_load(backend, commit))
        except FileNotFoundError:
            return  # another cleaner is ahead, with a newer manifest than any listed here
    for path in candidates:
        written = _WRITTEN.fullmatch(path)
        if written and written[1] not in living and path not in needed:
            backend.remove(path)
        elif path.rpartition("/")[2].startswith(DRAFT):
            backend.is_held(path)
