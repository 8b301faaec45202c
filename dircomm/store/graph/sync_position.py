"""Where the source stood at the last sync, and the options that it was read with."""

import gzip
import json
from collections.abc import Sequence

from dircomm.store.manifest import SyncState, edits
from dircomm.store.manifest.entries import BatchEntry
from dircomm.store.manifest.json_records import JsonObject, dumps
from dircomm.store.transactions.snapshot import Snapshot


def read_position(snapshot: Snapshot, options: JsonObject) -> JsonObject | None:
    """None unless the store is as the last sync left it, and that read with these options."""
    state = snapshot.manifest.sync
    if (
        not state
        or not state.position
        or (state.version, state.options) != (snapshot.manifest.version, options)
    ):
        return None
    return dict(json.loads(gzip.decompress(snapshot.read_file(state.position))))


def write_position(snapshot: Snapshot, options: JsonObject, position: JsonObject | None) -> None:
    """Inside a commit, once its version is known."""
    file = None
    if position is not None:
        file = snapshot.write_file(
            "position.json.gz", "journal", gzip.compress(dumps(position), 1, mtime=0)
        )
    snapshot.apply(
        edits.set_sync, SyncState(options=options, version=snapshot.manifest.version, position=file)
    )


def forget_position(snapshot: Snapshot, standing: Sequence[BatchEntry]) -> None:
    """After an undo of a sync, the next one compares, with the options of the last that stands."""
    options = next((batch.options for batch in reversed(standing) if batch.kind == "sync"), None)
    snapshot.apply(edits.set_sync, None if options is None else SyncState(options=options))
