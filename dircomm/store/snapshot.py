"""Opening a store at one manifest, and committing the next."""

import json
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from dircomm.errors import DamagedStoreError, DircommError, InputError, UnavailableError
from dircomm.store.backend import DRAFT, Backend
from dircomm.store.groups import Group, GroupWriter, group_metadata
from dircomm.store.manifest import GroupRef, Manifest, decode, empty_manifest, encode, named_paths

_MARKER = group_metadata({"dircomm": "store"})
_LITTER = (DRAFT, ".DS_Store", "Thumbs.db", "lost+found")


class ConflictError(Exception):
    """Another writer changed what this work was based on. Start it again from the newest state."""


def _key(commit: int) -> str:
    return f"manifests/{commit:010d}.json"


def _commits(backend: Backend) -> list[int]:
    names = [name.removesuffix(".json") for name in backend.names("manifests")]
    return sorted(int(name) for name in names if name.isdigit())


def _load(backend: Backend, commit: int) -> Manifest:
    return decode(bytes(backend.read(_key(commit))), f"{backend.location}/{_key(commit)}")


def newest_manifest(backend: Backend) -> Manifest:
    for _ in range(100):
        # Both a listing and the read after it can lose a race with a commit and its clean-up.
        with suppress(FileNotFoundError, IndexError):
            return _load(backend, _commits(backend)[-1])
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
    if "manifests" in names and _commits(backend):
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
        backend.create("zarr.json", _MARKER)
        backend.create(_key(0), encode(empty_manifest()))
    with suppress(FileNotFoundError):
        backend.read("data/zarr.json")
        return
    backend.create("data/zarr.json", group_metadata())


class Snapshot:
    """A store as of one manifest. Its lease keeps that state, and its own drafts, from removal."""

    def __init__(self, backend: Backend, token: str) -> None:
        self.backend, self.token = backend, token
        self.manifest = newest_manifest(backend)
        self.drafts = 0

    def group(self, ref: GroupRef) -> Group:
        return Group(self.backend, ref)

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
            if self.manifest["commit"] not in _commits(self.backend):
                raise UnavailableError(
                    f"{self.backend.location}: this job's lease ran out, so its work may have "
                    "been cleared away. Nothing was committed. Run it again."
                )
            manifest["commit"] += 1
            if self.backend.create(_key(manifest["commit"]), encode(manifest)):
                self.manifest = manifest
                return


@contextmanager
def open_snapshot(backend: Backend, writing: bool = False) -> Iterator[Snapshot]:
    """Open the newest state. A writer clears away what nobody needs when it leaves."""
    if not exists(backend):
        raise InputError(f"There is no store at {backend.location}. `dircomm ingest` creates one.")
    token = uuid.uuid4().hex[:16]
    snapshot = None
    try:
        with ExitStack() as lease:
            oldest = max(_commits(backend), default=0)
            try:
                lease.enter_context(backend.hold(f"leases/{oldest}-{token}"))
            except (OSError, InputError):
                if writing:  # a store that is read-only to us can still be read
                    raise
            snapshot = Snapshot(backend, token)
            yield snapshot
    finally:
        if writing and snapshot and snapshot.drafts:
            with suppress(OSError, DircommError):  # the next writer will try again
                collect_garbage(backend)


def collect_garbage(backend: Backend) -> None:
    """Remove what neither the newest manifest nor a living reader or writer needs.

    The order of the listings makes this safe. A writer whose draft is among the candidates either
    still holds its lease, or has committed before the manifests are read. A reader that comes after
    the leases are listed opens a manifest no older than `oldest`.
    """
    folders = ("data", "journal", "scratch")
    candidates = [f"{folder}/{name}" for folder in folders for name in backend.names(folder)]
    oldest = newest_manifest(backend)["commit"]
    living = set()
    for name in backend.names("leases"):
        number, _, token = name.partition("-")
        if number.isdigit() and backend.is_held(f"leases/{name}"):
            oldest = min(oldest, int(number))
            living.add(token)
    needed: set[str] = set()
    commits = _commits(backend)
    if not commits or commits[-1] < oldest:
        return
    for commit in commits:
        if commit < oldest:
            backend.remove(_key(commit))
            continue
        try:
            needed |= named_paths(_load(backend, commit))
        except FileNotFoundError:
            return  # another cleaner is ahead, with a newer manifest than any listed here
    for path in candidates:
        token = path.partition("/")[2].partition("-")[0]
        if len(token) == 16 and token not in living and path not in needed:
            backend.remove(path)
    for name in backend.names("manifests"):
        if name.startswith(DRAFT):
            backend.is_held(f"manifests/{name}")
