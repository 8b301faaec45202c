"""A feed of additions and deletions, as what it takes from each arc and what it then adds."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np

from dircomm.arrays import Array, Offsets
from dircomm.kernels.row_matching import net_changes
from dircomm.store.graph.batch_rows import NO_PARTS, BatchRows
from dircomm.store.ingest.row_piles import NumberedSpool, RowPiles, as_records, as_rows, hashes_of
from dircomm.store.ingest.staging import StagedBatch
from dircomm.times import NEVER

_DELETING, _ADDING = 0, 1


@contextmanager
def netted(feed: StagedBatch) -> Iterator[tuple[StagedBatch, StagedBatch]]:
    """The deletions that reach the earlier batches, and the additions that are left.

    An arc that was added and deleted again keeps a row of weight 0, so its nodes stay, as they do
    after a removal. An arc's row has the time of its latest addition.
    """
    with closing(NumberedSpool(feed.folder)) as net:
        with closing(RowPiles(feed.folder, feed.rows)) as piles:
            for rows in feed.in_pieces():
                by_arc = hashes_of(BatchRows(rows.source, rows.target))
                piles.deal(as_records(rows, by_arc))
            for records, bounds in piles.sorted_runs("source", "target"):
                _net(records, bounds, net)

        def rows_of(kind: int) -> Iterator[BatchRows]:
            for rows in map(as_rows, net.pieces(kind)):
                has_part = feed.has_parts and kind == _ADDING
                yield rows._replace(part=np.zeros(rows.size, np.int32) if has_part else NO_PARTS)

        deletions = feed.restaged(rows_of(_DELETING))
        additions = feed.restaged(rows_of(_ADDING), feed.newest.place if feed.newest else "")
    feed.close()
    with closing(deletions), closing(additions):
        yield deletions, additions


def _net(records: Array, bounds: Offsets, net: NumberedSpool) -> None:
    starts, weights = bounds[:-1], records["weight"].copy()
    taken, added = records[starts], records[starts]
    amounts = np.empty((2, len(starts)))
    net_changes(weights, bounds, amounts[0], amounts[1])
    taken["weight"], added["weight"] = amounts
    adds = ~np.signbit(weights)
    taken["time"] = NEVER
    added["time"] = np.maximum.reduceat(np.where(adds, records["time"], NEVER), starts)
    for kind, rows in (
        (_DELETING, taken[amounts[0] > 0]),
        (_ADDING, added[np.logical_or.reduceat(adds, starts)]),
    ):
        net.put(np.full(len(rows), kind), rows)
