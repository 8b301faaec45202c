"""Lasting community ids, and the events by which communities begin and end."""

from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Nodes, runs_of
from dircomm.graph.base import NO_NODES, where
from dircomm.incremental.standing import sizes_of
from dircomm.store.manifest import Entry

KINDS = ("born", "died", "merged", "split")
MAX_EVENTS = 2500
"""Of each kind, a version lists the events with the largest communities. All are counted."""


class Lineage(NamedTuple):
    """The labels of the nodes that an earlier partition had, and its ids."""

    labels: Nodes
    ids: Array
    next_id: int


class Succession(NamedTuple):
    ids: Array
    next_id: int
    moved: Nodes
    """The earlier nodes whose id has changed."""
    events: list[Entry]
    counts: dict[str, int]


def largest_first(sizes: Array) -> Array:
    """Ids from 0 for the labels in use, by falling size. An unused label gets -1."""
    ids = np.empty(len(sizes), np.int64)
    ids[np.argsort(-sizes, kind="stable")] = np.arange(len(sizes))
    return np.where(sizes > 0, ids, -1)


def succeed(earlier: Lineage, labels: Nodes, count: int, pins: Nodes | None = None) -> Succession:
    """Hand the earlier ids on to `count` labels.

    A community's heir is the one that took most of its nodes. An heir takes the id of the community
    that gave it most, so the larger side keeps its id in a merge and in a split. No id comes back.
    A side with pinned nodes counts as the larger.
    """
    before, after = sizes_of(earlier.labels, len(earlier.ids)), sizes_of(labels, count)
    old, new, shared = _overlaps(earlier.labels, labels[: len(earlier.labels)], before)
    pinned = NO_NODES if pins is None else where(pins[: len(earlier.labels)] >= 0)
    free = ~np.isin(old << 32 | new, earlier.labels[pinned].astype(np.int64) << 32 | labels[pinned])
    heirs = _best(old, free, -shared, -after[new], new)
    scattered = (after[new[heirs]] == 1) & (before[old[heirs]] > 1) & free[heirs]
    claims = heirs[~scattered]
    kept = claims[_best(new[claims], free[claims], -shared[claims], earlier.ids[old[claims]])]

    ids = np.full(count, -1, np.int64)
    ids[new[kept]] = earlier.ids[old[kept]]
    fresh = where((ids < 0) & (after > 0))
    ids[fresh] = earlier.next_id + largest_first(after[fresh])
    moved = where(ids.take(labels[: len(earlier.labels)]) != earlier.ids.take(earlier.labels))

    successor = np.full(len(before), -1)
    successor[old[kept]] = new[kept]
    ended = heirs[successor[old[heirs]] < 0]
    merges = ended[2 * shared[ended] > before[old[ended]]]
    sources = _best(new, -shared, earlier.ids[old])
    sources = sources[(ids[new[sources]] >= earlier.next_id) & (successor[old[sources]] >= 0)]
    splits = sources[2 * shared[sources] > after[new[sources]]]
    died, born = np.setdiff1d(old[ended], old[merges]), np.setdiff1d(fresh, new[splits])
    takers, rests = new[merges], successor[old[splits]]
    tables = {
        "born": (ids[born], after[born]),
        "died": (earlier.ids[died], before[died]),
        "merged": (ids[takers], after[takers], earlier.ids[old[merges]], before[old[merges]]),
        "split": (ids[rests], after[rests], ids[new[splits]], after[new[splits]]),
    }
    events = [event for kind in KINDS for event in _events(kind, tables[kind])]
    counts = {kind: len(tables[kind][0]) for kind in KINDS}
    return Succession(ids, earlier.next_id + len(fresh), moved, events, counts)


def _overlaps(old: Nodes, new: Nodes, sizes: Nodes) -> tuple[Array, Array, Array]:
    """Each pair of labels with nodes in common, and how many. Quick if most labels are the same."""
    differ = old != new
    keys = old[differ].astype(np.int64) << 32 | new[differ]
    keys.sort()
    bounds = runs_of(keys)
    pairs = keys[bounds[:-1]]
    staying = sizes - sizes_of(old[differ], len(sizes))
    same = np.flatnonzero(staying)
    columns = (pairs >> 32, same), (pairs & 0xFFFFFFFF, same), (np.diff(bounds), staying[same])
    old_labels, new_labels, shared = map(np.concatenate, columns)
    return old_labels, new_labels, shared


def _best(groups: Array, *keys: Array) -> Array:
    """For each group, the position of its smallest member by the first key, then the second."""
    order = np.lexsort((*keys[::-1], groups))
    return order[runs_of(groups[order])[:-1]]


def _events(kind: str, table: tuple[Array, ...]) -> list[Entry]:
    chosen = np.argsort(-table[-1], kind="stable")[:MAX_EVENTS]
    names = ("community", "size", "other", "other_size")
    rows = zip(*(column[chosen].tolist() for column in table), strict=True)
    return [{"kind": kind, **dict(zip(names, row, strict=False))} for row in rows]
