"""Notes that spare a run from doing again what an earlier run did.

They lie in the store's `flows` folder, outside its manifests. They are only a cache: one that is
lost, torn or overwritten by an overlapping run costs time, and never a batch.
"""

import json
from contextlib import suppress
from typing import Any

from dircomm.flows.artifacts import slug
from dircomm.network import Network
from dircomm.os_errors import explained


class Receipts:
    """The notes about one `subject`: an inbox, or an export."""

    def __init__(self, network: Network, subject: str) -> None:
        self.network, self.key = network, f"flows/{slug(subject)}.json"

    def read(self) -> dict[str, Any]:
        backend = self.network.backend
        with explained(backend.location), suppress(FileNotFoundError, ValueError, TypeError):
            return dict(json.loads(bytes(backend.read(self.key))))
        return {}

    def write(self, notes: dict[str, Any]) -> None:
        # A folder that held only notes would not be accepted as the place for a new store.
        if self.network.exists() and notes != self.read():
            with explained(self.network.backend.location):
                self.network.backend.write(self.key, json.dumps(notes).encode())
