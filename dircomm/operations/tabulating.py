"""A row for each community, and the graph of the flows between them."""

from typing import Any

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Nodes
from dircomm.buffers import from_numpy
from dircomm.engine.placement import place
from dircomm.engine.resources import Resources
from dircomm.graph.stored import StoredGraph
from dircomm.measures.flows import flows, memory_for_flows
from dircomm.measures.leaders import Ranking
from dircomm.measures.quality import CommunityWeights, community_weights
from dircomm.operations.exporting import arc_batch, check_out, is_graph_file
from dircomm.operations.levels import Level, SavedLevels, measuring_engine
from dircomm.operations.loading import id_type_of
from dircomm.outputs.graphs import write_graph
from dircomm.outputs.tables import check_destination, write_table
from dircomm.store.snapshot import Snapshot

ROW_BYTES, _LEADER_BYTES = 64, 16


def community_table(
    snapshot: Snapshot,
    resources: Resources,
    out: Any,
    name: str,
    level: int,
    leaders: int,
    raw: bool,
) -> pa.Table:
    check_out(out)
    chosen, stored = SavedLevels(snapshot, name).load(level), StoredGraph(snapshot)
    count, each = len(chosen.ids), min(int(leaders), int(chosen.sizes[0]))
    room = count * (ROW_BYTES + each * _LEADER_BYTES)
    room += memory_for_flows(snapshot.manifest["arcs"]) if is_graph_file(out) else 0
    with measuring_engine(snapshot, resources, room, id_copies=2) as engine:
        graph = place(engine, stored)
        figures = figures_of(chosen, community_weights(engine, graph, chosen.labels), stored.scale)
        columns = {key: from_numpy(values) for key, values in figures.items()}
        leading = Ranking.of(engine, graph).leaders(chosen.labels, count, each)
        kind = id_type_of(snapshot)
        is_typed = out is None or (not is_graph_file(out) and check_destination(out) == "parquet")
        ids = (kind if is_typed else kind.plain()).to_arrow(stored.live.ids())
        columns |= {f"leader_{k + 1}": ids.take(_or_null(leading[:, k])) for k in range(each)}
        table = pa.Table.from_arrays(list(columns.values()), list(columns))
        if is_graph_file(out):
            pieces = flows(engine, graph, np.where(chosen.labels < count, chosen.labels, -1))
            arcs = (arc_batch(s, t, weights / stored.scale) for s, t, weights in pieces)
            write_graph(table.to_batches(), table.schema, arcs, out)
        elif out is not None:
            write_table(table.to_batches(), table.schema, out, raw=raw)
    return table


def figures_of(level: Level, weights: CommunityWeights, scale: float) -> dict[str, Array]:
    """The table's numeric columns, in the user's own weights."""
    count = len(level.ids)
    inside, out_strength, in_strength = (column[:count] for column in weights)
    return {
        "community": level.ids,
        "size": level.sizes.astype(np.int64),
        "weight_inside": inside / scale,
        "weight_in": (in_strength - inside) / scale,
        "weight_out": (out_strength - inside) / scale,
        "conductance": weights.conductance()[:count],
    }


def _or_null(nodes: Nodes) -> pa.Array:
    present = pa.py_buffer(np.packbits(nodes >= 0, bitorder="little"))
    values = pa.py_buffer(np.maximum(nodes, 0))
    return pa.Array.from_buffers(pa.int32(), len(nodes), [present, values])
