"""Opening a store at one manifest, and committing the next."""

import itertools
import math
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from dircomm.errors import DamagedStoreError, InputError, UnavailableError
from dircomm.store.backends.base import Backend
from dircomm.store.backends.range_cache import Want
from dircomm.store.manifest import FileRef, GroupRef, Manifest, edits
from dircomm.store.manifest.encoding import encode
from dircomm.store.transactions import garbage_collection
from dircomm.store.transactions.commit_chain import (
    Document,
    commits_among,
    exists,
    list_commits,
    manifest_key,
    newest_document,
)
from dircomm.store.transactions.visits import visit_to

if TYPE_CHECKING:
    from dircomm.store.arrays.reader import Group
    from dircomm.store.arrays.writer import GroupWriter

P = ParamSpec("P")
T = TypeVar("T")
_RACES_BEFORE_A_TURN = 2
_PATIENCE_SECONDS = 600
_FRESH_SECONDS = 1.0
"""Where listings are slow, one serves for so long. If it misses a commit, a race is lost."""


class Snapshot:
    """A store as of one manifest. Its lease keeps that state, and its own drafts, from removal."""

    def __init__(self, backend: Backend, token: str, lease: str, held: ExitStack) -> None:
        self.backend, self.token, self.lease = backend, token, lease
        self.drafts = 0
        self.held, self._turn = held, ""
        self._document: Document | None = None
        self._fresh_until = -math.inf
        self._unsynced: list[str] = []
        self._groups: dict[str, Group] = {}
        self._is_committing = False
        self.look_again()

    @property
    def manifest(self) -> Manifest:
        return self._manifest

    def look_again(self) -> None:
        """Move on to the newest manifest."""
        self._list()
        self._open_newest()

    def _list(self) -> None:
        if time.monotonic() < self._fresh_until:
            return
        self.leases, manifests = self.backend.names_in(("leases", "manifests"))
        self.commits = commits_among(manifests)
        self._fresh_until = time.monotonic() + _FRESH_SECONDS if self.backend.fetcher else -math.inf

    def _open_newest(self) -> None:
        self._document = newest_document(self.backend, self.commits, self._document)
        self._manifest = self._document.decoded(self.backend)

    def group(self, ref: GroupRef) -> "Group":
        from dircomm.store.arrays.reader import Group

        if ref.path not in self._groups:
            self._groups[ref.path] = Group(self.backend, ref)
        return self._groups[ref.path]

    def read_file(self, ref: FileRef) -> bytes:
        backend, key, fetcher = self.backend, ref.path, self.backend.fetcher
        try:
            if fetcher and ref.size:
                data = bytes(fetcher.read(backend, Want.whole(key, ref.size)))
                if zlib.crc32(data) == ref.checksum:
                    return data
                fetcher.forget(key)
            data = bytes(backend.read(key))
        except FileNotFoundError:
            raise DamagedStoreError(f"{backend.location} is damaged: {key} is missing.") from None
        if zlib.crc32(data) != ref.checksum:
            raise DamagedStoreError(f"{backend.location} is damaged: {key} fails its checksum.")
        return data

    def check_still_kept(self) -> None:
        """Before a missing file is called damage: raise if a cleaner has passed this manifest."""
        if self.manifest.commit < min(list_commits(self.backend), default=0):
            raise UnavailableError(
                f"{self.backend.location} changed while it was read, and this job had no lease to "
                "keep its version: it may not write there, or it stalled. Run it again."
            )

    def new_path(self, kind: str, folder: str) -> str:
        self.drafts += 1
        return f"{folder}/{self.token}-{self.drafts}-{kind}"

    def new_group(self, kind: str, packable: bool = True) -> "GroupWriter":
        from dircomm.store.arrays.writer import GroupWriter

        path = self.new_path(kind, "data")
        pack = path.replace("data", "packs", 1)
        self._unsynced += [path, pack]
        return GroupWriter(self.backend, path, pack if packable else None, self.backend.durable)

    def write_file(self, kind: str, folder: str, data: bytes) -> FileRef:
        path = self.new_path(kind, folder)
        self._unsynced.append(path)
        self.backend.write_soon(path, data)
        return FileRef(path=path, checksum=zlib.crc32(data), size=len(data))

    def apply(
        self,
        edit: Callable[Concatenate[Manifest, P], Manifest],
        *values: P.args,
        **keywords: P.kwargs,
    ) -> None:
        """Change the manifest by one of the functions in `manifest.edits`. Nothing else does."""
        assert self._is_committing, "a manifest changes only inside a commit"
        self._manifest = edit(self._manifest, *values, **keywords)

    def publish(self, change: Callable[[], T]) -> T:
        """Run `change` on the newest manifest and publish the result, again if a race is lost.

        It can read what it has applied so far. Writers come here by way of `writing.commit`.
        """
        self.drafts += 1
        self._sync(self._unsynced)  # long work reaches the disk before the race begins
        for lost in itertools.count():
            if lost == _RACES_BEFORE_A_TURN:
                self.take_turn()
            self._await_turns()
            self._is_committing = True
            try:
                result = change()
                self.apply(edits.next_commit)
            finally:
                self._is_committing = False
            self._sync([*self.manifest.named_paths().intersection(self._unsynced)])
            if not self.backend.is_held(self.lease):  # a cleaner removes a lease before its drafts
                raise UnavailableError(
                    f"{self.backend.location}: this job's lease ran out, so its work may have "
                    "been cleared away. Nothing was committed. Run it again."
                )
            self._fresh_until = -math.inf
            if self.backend.create(manifest_key(self.manifest.commit), encode(self.manifest)):
                break
        return result

    def _sync(self, paths: list[str]) -> None:
        self.backend.sync(paths)
        self._unsynced = [path for path in self._unsynced if path not in paths]

    def take_turn(self) -> None:
        """Ask the other writers to wait for this one. That spares work, and guards nothing."""
        if not self._turn:
            self._turn = f"{garbage_collection.TURN}{time.time_ns():020d}-{self.token}"
            self.held.enter_context(self.backend.hold(f"leases/{self._turn}"))
            self._fresh_until = -math.inf
            self._await_turns()

    def _await_turns(self) -> None:
        """Then move on to the newest manifest."""
        self._list()
        deadline = time.monotonic() + _PATIENCE_SECONDS
        turns = [name for name in self.leases if name.startswith(garbage_collection.TURN)]
        if turns := [name for name in turns if not self._turn or name < self._turn]:
            for name in turns:
                while self.backend.is_held(f"leases/{name}") and time.monotonic() < deadline:
                    time.sleep(0.02)
            self._fresh_until = -math.inf
            self._list()
        self._open_newest()


@contextmanager
def open_snapshot(backend: Backend, writing: bool = False) -> Iterator[Snapshot]:
    """Open the newest state. A writer clears away what nobody needs when it leaves."""
    with open_if_any(backend, writing) as snapshot:
        if snapshot is None:
            raise InputError(
                f"There is no store at {backend.location}. `dircomm ingest` creates one."
            )
        yield snapshot


@contextmanager
def open_if_any(backend: Backend, writing: bool = False) -> Iterator[Snapshot | None]:
    visit, snapshot = visit_to(backend), None
    try:
        with ExitStack() as stack:
            snapshot = visit.resume(stack) or _begin(backend, writing, stack)
            if snapshot and writing:
                visit.note_writer()
                if garbage_collection.leases(backend, snapshot.leases, but=snapshot.token).any_dead:
                    garbage_collection.tidy(backend)  # a crashed writer's drafts may fill the disk
            yield snapshot
            if snapshot and snapshot.lease and not writing:
                visit.keep(snapshot, stack)
    except DamagedStoreError:
        if snapshot:
            snapshot.check_still_kept()
        raise
    finally:
        if writing and snapshot and (snapshot.drafts or len(snapshot.commits) > 1):
            garbage_collection.tidy(backend)


def _begin(backend: Backend, writing: bool, stack: ExitStack) -> Snapshot | None:
    commits = list_commits(backend)
    if not commits and not exists(backend):
        return None
    token = uuid.uuid4().hex[:16]
    lease = f"leases/{max(commits, default=0)}-{token}"
    try:
        stack.enter_context(backend.hold(lease))
    except (OSError, InputError):
        if writing:
            raise
        lease = ""  # a store that is read-only to us can still be read
    # Inside the lease, so that no upload outlasts it.
    return Snapshot(stack.enter_context(backend.for_job()), token, lease, stack)
