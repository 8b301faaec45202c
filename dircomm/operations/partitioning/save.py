"""Entering a partition into a commit, with its history and its moves."""

from dircomm import times
from dircomm.community_ids import News
from dircomm.store.graph import ledger
from dircomm.store.manifest import Entry, graph_facts
from dircomm.store.partitions import move_log
from dircomm.store.partitions.saved import Saved, enter
from dircomm.store.tables import paged_list
from dircomm.store.transactions.snapshot import Snapshot

_HISTORY = (
    *("version", "data_time", "nodes", "arcs", "total_weight", "method", "resolution"),
    *("communities", "components", "modularity", "levels", "converged", "seconds"),
)


def stamp(snapshot: Snapshot, saved: Saved, name: str, drift: float) -> None:
    """Make it a partition of the snapshot's version."""
    manifest = snapshot.manifest
    newest = next(paged_list.entries(snapshot, manifest["ledger"], backwards=True))
    saved.facts |= graph_facts(manifest) | {
        "name": name,
        "drift": drift,
        "state": manifest["state"],
    }
    saved.facts["data_time"] = ledger.data_time(manifest, newest["time"])


def save(
    snapshot: Snapshot, name: str, saved: Saved, news: News | None, action: str, seconds: float
) -> Entry:
    """Return its facts, with what has changed. A first partition has no `news`."""
    saved.facts["seconds"] = seconds
    changes = news.facts if news else {"moved": 0, "event_counts": {}, "events": []}
    entry = {"action": action, "time": times.now(), **{key: saved.facts[key] for key in _HISTORY}}
    enter(snapshot, name, saved, entry | changes)
    if news:
        series = snapshot.manifest["partitions"][name]
        move_log.note_moves(snapshot, series, saved.facts["version"], news.nodes, news.before)
    return saved.facts | changes
