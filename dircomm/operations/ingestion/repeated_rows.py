"""Noticing an input that repeats most of a standing batch, as a log does that has grown since."""

import logging
from collections.abc import Sequence
from itertools import chain

import numpy as np

from dircomm.arrays import Array, Nodes, Offsets
from dircomm.store.graph.batch_rows import BatchRows
from dircomm.store.ingest.row_piles import hashes_of
from dircomm.store.ingest.staging import StagedBatch
from dircomm.store.manifest import RowSample

log = logging.getLogger("dircomm")

_SAMPLE_ROWS = 16
_MOST = 0.7
_SOURCE_BITS = 16
"""A row's hash ends in so many bits of its source's. So only a few rows of an input are hashed."""


def sample_of(staged: StagedBatch) -> tuple[int, ...]:
    hashes = (_hashes(staged, rows).tolist() for rows in staged.spread_sample(_SAMPLE_ROWS))
    return tuple(chain.from_iterable(hashes))


def _hashes(staged: StagedBatch, rows: BatchRows) -> Array:
    """Of the ids, the weight and the time. JSON's numbers hold 48 bits exactly."""
    sources, targets = (staged.ids.keys[ends] for ends in rows[:2])
    whole = hashes_of(rows._replace(source=_halved(sources), target=_halved(targets)))
    return (whole >> np.uint64(32)).astype(np.int64) << _SOURCE_BITS | _low_bits(sources)


def _halved(keys: Offsets) -> Nodes:
    return (keys ^ keys >> 32).astype(np.int32)


def _low_bits(keys: Offsets) -> Offsets:
    return (keys * 0x2545F491 >> 13) & (1 << _SOURCE_BITS) - 1


def notice_repeats(name: str, staged: StagedBatch, samples: Sequence[RowSample]) -> None:
    """A few rows may well come again, so a tiny batch counts only under the same file name."""
    names = set(name.split(", "))
    samples = [
        one
        for one in samples
        if one.hashes
        and staged.rows >= _MOST * one.rows
        and (one.rows >= _SAMPLE_ROWS or one.name.partition(" from ")[0].split(", ")[0] in names)
    ]
    if not samples:
        return
    wanted = np.concatenate([one.hashes for one in samples])
    is_suspect = np.isin(_low_bits(staged.ids.keys), wanted & (1 << _SOURCE_BITS) - 1)
    found = np.zeros(len(wanted), np.bool_)
    for rows in staged.in_pieces():
        found |= np.isin(wanted, _hashes(staged, rows.select(is_suspect[rows.source])))
    for one in reversed(samples):
        if np.isin(one.hashes, wanted[found]).mean() >= _MOST:
            log.warning(
                f"{name} repeats most of {one.name} (version {one.version}), so those rows now "
                "count twice. If it has grown or was corrected, take it back with `dircomm undo`, "
                "and then follow it with `dircomm sync` or give it with --replace."
            )
            return
