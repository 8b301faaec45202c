"""Opening a store at one manifest, and committing the next."""

import itertools
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, TypeVar

from dircomm.errors import DamagedStoreError, InputError, UnavailableError
from dircomm.store import cleaning
from dircomm.store.backend import Backend
from dircomm.store.commits import exists, list_commits, manifest_key, newest_manifest
from dircomm.store.manifest import BlockRef, GroupRef, Manifest, PageRef, encode, named_paths

if TYPE_CHECKING:
    from dircomm.store.group_writer import GroupWriter
    from dircomm.store.groups import Group

T = TypeVar("T")
_RACES_BEFORE_A_TURN = 2
_PATIENCE_SECONDS = 600


class ConflictError(Exception):
    """Another writer changed what this work was based on. Start it again from the newest state."""


class Snapshot:
    """A store as of one manifest. Its lease keeps that state, and its own drafts, from removal."""

    def __init__(self, backend: Backend, token: str, lease: str, held: ExitStack) -> None:
        self.backend, self.token, self.lease = backend, token, lease
        self.manifest = newest_manifest(backend)
        self.drafts = 0
        self._held, self._turn = held, ""
        self._unsynced: list[str] = []
        self._groups: dict[str, Group] = {}

    def group(self, ref: GroupRef) -> "Group":
        from dircomm.store.groups import Group

        if ref["path"] not in self._groups:
            self._groups[ref["path"]] = Group(self.backend, ref)
        return self._groups[ref["path"]]

    def read_file(self, ref: BlockRef | PageRef) -> bytes:
        damaged = f"{self.backend.location} is damaged: {ref['path']}"
        try:
            data = bytes(self.backend.read(ref["path"]))
        except FileNotFoundError:
            raise DamagedStoreError(f"{damaged} is missing.") from None
        if zlib.crc32(data) != ref["checksum"]:
            raise DamagedStoreError(f"{damaged} fails its checksum.")
        return data

    def check_still_kept(self) -> None:
        """Before a missing file is called damage: raise if a cleaner has passed this manifest."""
        if self.manifest["commit"] < min(list_commits(self.backend), default=0):
            raise UnavailableError(
                f"{self.backend.location} changed while it was read, and this job had no lease to "
                "keep its version: it may not write there, or it stalled. Run it again."
            )

    def new_path(self, kind: str, folder: str) -> str:
        self.drafts += 1
        return f"{folder}/{self.token}-{self.drafts}-{kind}"

    def new_group(self, kind: str, packable: bool = True) -> "GroupWriter":
        from dircomm.store.group_writer import GroupWriter

        path = self.new_path(kind, "data")
        pack = path.replace("data", "packs", 1)
        self._unsynced += [path, pack]
        return GroupWriter(self.backend, path, pack if packable else None, self.backend.durable)

    def write_file(self, kind: str, folder: str, data: bytes) -> PageRef:
        path = self.new_path(kind, folder)
        self._unsynced.append(path)
        self.backend.write(path, data)
        return PageRef(path=path, checksum=zlib.crc32(data), bytes=len(data))

    def commit(self, change: Callable[[Manifest], T]) -> T:
        """Apply `change` to the newest manifest and publish the result, again if a race is lost.

        While `change` runs, that manifest is this snapshot's, so it can read what it has written.
        It raises ConflictError if the manifest no longer suits it.
        """
        self.drafts += 1
        self._sync(self._unsynced)  # long work reaches the disk before the race begins
        for lost in itertools.count():
            if lost == _RACES_BEFORE_A_TURN:
                self.take_turn()
            self._await_turns()
            self.manifest = manifest = newest_manifest(self.backend)
            result = change(manifest)
            self._sync([*named_paths(manifest).intersection(self._unsynced)])
            if not self.backend.is_held(self.lease):  # a cleaner removes a lease before its drafts
                raise UnavailableError(
                    f"{self.backend.location}: this job's lease ran out, so its work may have "
                    "been cleared away. Nothing was committed. Run it again."
                )
            manifest["commit"] += 1
            if self.backend.create(manifest_key(manifest["commit"]), encode(manifest)):
                break
        return result

    def _sync(self, paths: list[str]) -> None:
        self.backend.sync(paths)
        self._unsynced = [path for path in self._unsynced if path not in paths]

    def take_turn(self) -> None:
        """Ask the other writers to wait for this one. That spares work, and guards nothing."""
        if not self._turn:
            self._turn = f"{cleaning.TURN}{time.time_ns():020d}-{self.token}"
            self._held.enter_context(self.backend.hold(f"leases/{self._turn}"))
            self._await_turns()
            self.manifest = newest_manifest(self.backend)

    def _await_turns(self) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        for name in self.backend.names("leases"):
            if name.startswith(cleaning.TURN) and (not self._turn or name < self._turn):
                while self.backend.is_held(f"leases/{name}") and time.monotonic() < deadline:
                    time.sleep(0.02)


@contextmanager
def open_snapshot(backend: Backend, writing: bool = False) -> Iterator[Snapshot]:
    """Open the newest state. A writer clears away what nobody needs when it leaves."""
    commits = list_commits(backend)
    if not commits and not exists(backend):
        raise InputError(f"There is no store at {backend.location}. `dircomm ingest` creates one.")
    token = uuid.uuid4().hex[:16]
    lease = f"leases/{max(commits, default=0)}-{token}"
    snapshot = None
    try:
        with ExitStack() as stack:
            try:
                stack.enter_context(backend.hold(lease))
            except (OSError, InputError):
                if writing:  # a store that is read-only to us can still be read
                    raise
            snapshot = Snapshot(backend, token, lease, stack)
            if writing and cleaning.leases(backend, but=token).any_dead:
                cleaning.tidy(backend)  # a crashed writer's drafts may fill the disk
            yield snapshot
    except DamagedStoreError:
        if snapshot:
            snapshot.check_still_kept()
        raise
    finally:
        if writing and snapshot and (snapshot.drafts or len(commits) > 1):
            cleaning.tidy(backend)
