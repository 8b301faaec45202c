"""The columns that `--roles` adds to an export."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from dircomm.arrow_buffers import from_numpy
from dircomm.engine.resources import Resources
from dircomm.graph.base import every, where
from dircomm.graph.stored import StoredGraph
from dircomm.measures.node_roles import BYTES_PER_NODE, Roles
from dircomm.operations.queries.saved_levels import measuring_engine
from dircomm.options.with_defaults import Query
from dircomm.outputs.text_columns import nullable, or_null
from dircomm.partition_data import PartitionData
from dircomm.store.partitions.saved import open_saved
from dircomm.store.partitions.series import find_series
from dircomm.store.transactions.snapshot import Snapshot


def role_columns(
    snapshot: Snapshot, resources: Resources, part: PartitionData, query: Query, held: int
) -> Callable[[Any], dict[str, pa.Array]]:
    """Measure the chosen nodes on the newest graph. The result gives the columns of some rows."""
    graph, (ids, own) = StoredGraph(snapshot), part.coded(query.level)
    # By number, since a partition that is behind has other nodes than the graph.
    name = query.name
    saved = open_saved(snapshot, name, find_series(snapshot, name).newest)
    numbers = where(saved.labels.whole() >= 0)
    labels = np.full(graph.live.total, len(ids), np.int32)
    chosen = np.zeros(graph.live.total, np.bool_)
    labels[numbers], chosen[numbers[part.chosen(query)]] = own, True
    room = held + BYTES_PER_NODE * graph.size
    with measuring_engine(snapshot, resources, room, id_copies=2) as engine:
        wanted = graph.only(graph.live.select(chosen))
        roles = Roles.of(engine, wanted, graph.live.select(labels), ids)
    ranks, ids = graph.live.spread(every(graph.size))[numbers], np.append(ids, -1)

    def columns(rows: Any) -> dict[str, pa.Array]:
        here = ranks[rows] >= 0
        strengths, ties = np.zeros((2, len(here), 2))
        second = np.full(len(here), -1)
        strengths[here], ties[here], second[here] = (column[ranks[rows][here]] for column in roles)
        total = strengths.sum(axis=1)
        shares = ties / np.maximum(total, 1)[:, None]
        return {
            "weight_in": from_numpy(graph.scale.undone(strengths[:, 1])),
            "weight_out": from_numpy(graph.scale.undone(strengths[:, 0])),
            "share_inside": nullable(shares[:, 0], total > 0),
            "second_community": or_null(ids[second]),
            "second_share": nullable(shares[:, 1], total > 0),
        }

    return columns
