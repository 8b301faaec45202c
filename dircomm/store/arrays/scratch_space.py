"""Scratch space: groups that last only as long as one job."""

import uuid
from dataclasses import dataclass

from dircomm.store.arrays.reader import Group
from dircomm.store.arrays.writer import GroupWriter
from dircomm.store.backends.base import Backend


@dataclass(frozen=True)
class Scratch:
    """Everything under `prefix`. Names are random, so a task that runs twice does no harm."""

    backend: Backend
    prefix: str

    def new_key(self) -> str:
        return f"{self.prefix}/{uuid.uuid4().hex}"

    def new_group(self, is_small: bool = False) -> GroupWriter:
        """One that `is_small` may become a single file, which is read whole."""
        return GroupWriter(self.backend, key := self.new_key(), key if is_small else None)

    def close(self, group: GroupWriter) -> Group:
        ref = group.close()
        self.backend.finish_writes()
        return Group(self.backend, ref)

    def discard(self, group: Group) -> None:
        self.backend.remove(group.ref.path)

    def clear(self) -> None:
        self.backend.remove(self.prefix)
