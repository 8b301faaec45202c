"""The result that users hold: a community for every node."""

import html
import os
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from importlib.util import find_spec
from itertools import chain, pairwise
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Nodes, runs_of
from dircomm.buffers import from_numpy
from dircomm.errors import InputError
from dircomm.incremental.identity import largest_first
from dircomm.incremental.standing import sizes_of
from dircomm.outputs.tables import write_table
from dircomm.store.ids import to_numpy
from dircomm.store.manifest import Entry
from dircomm.store.partitions import Saved

_ROWS = 1 << 18
_PUBLIC = (
    *("nodes", "arcs", "total_weight", "version", "name", "method", "seed", "trials"),
    *("communities", "components", "modularity", "resolution", "levels", "converged", "seconds"),
    *("trial_modularities", "moved", "events", "event_counts", "refreshed", "batch"),
)


class Partition:
    """Communities of a graph: `labels[i]` is the community of `nodes[i]`.

    `modularity` is directed modularity at resolution 1, whatever `resolution` was used to find the
    communities. `moved` and `events` say what changed since the partition saved before this one.
    """

    def __init__(self, saved: Saved, nodes: pa.Array | Sequence[Hashable]) -> None:
        self._saved, self._nodes, facts = saved, nodes, saved.facts
        self.modularity: float = facts["modularity"]
        self.resolution: float = facts["resolution"]
        self.method: str = facts["method"]
        self.converged: bool = facts["converged"]
        self.version: int | None = facts.get("version")
        self.moved: int = facts.get("moved", 0)
        self.events: list[Entry] = facts.get("events", [])

    @cached_property
    def nodes(self) -> Array:
        """The node ids: int64 if all are integers, and otherwise objects."""
        if isinstance(self._nodes, pa.Array):
            return to_numpy(self._nodes)
        return np.fromiter(self._nodes, object, len(self._nodes))

    @cached_property
    def labels(self) -> Array:
        """The community id of each node."""
        return self._level(-1)

    @cached_property
    def levels(self) -> list[Array]:
        """Labels at every level, finest first. Each nests in the next, and the last is `labels`."""
        return [*map(self._level, range(self._saved.facts["levels"] - 1)), self.labels]

    @cached_property
    def component(self) -> Array:
        """The weakly connected component of each node, numbered from 0, largest first."""
        return np.take(*_by_size(self._saved.columns["component"]))

    @property
    def agreement(self) -> Array | None:
        """After several trials, how alike each node's communities were across them, up to 1."""
        column = self._saved.columns.get("agreement")
        return None if column is None else column.view(np.float32)

    def _coded(self, level: int) -> tuple[Array, Nodes]:
        """A level as it is saved: the id for each label, and each node's label."""
        count = self._saved.facts["levels"]
        if not -count <= level < count:
            raise InputError(
                f"There is no level {level}. The finest is 0, and the last is {count - 1}."
            )
        labels = self._saved.columns[f"level_{level % count}"]
        return (
            (self._saved.tables["ids"], labels) if level % count == count - 1 else _by_size(labels)
        )

    def _level(self, level: int) -> Array:
        return np.take(*self._coded(level))

    def communities(self, level: int = -1) -> list[set[Any]]:
        """The communities as sets of nodes, by ascending id, as networkx returns them."""
        labels = self._level(level)
        order = np.argsort(labels, kind="stable")
        members = self.nodes[order].tolist()
        return [set(members[low:high]) for low, high in pairwise(runs_of(labels[order]))]

    def summary(self) -> dict[str, Any]:
        """The headline figures, as the command line's `--json` prints them."""
        return {key: self._saved.facts[key] for key in _PUBLIC if key in self._saved.facts}

    def to_arrow(self, **columns: Any) -> pa.Table:
        """The table `node, community`. Keyword arguments are as for `batches`."""
        return pa.Table.from_batches(self.batches(**columns))

    def to_pandas(self, **columns: Any) -> Any:
        """The same as a pandas data frame."""
        if not find_spec("pandas"):
            raise InputError("pandas is not installed. Install it, or use to_arrow().")
        frame = self.to_arrow(**columns).to_pandas()
        if not isinstance(self._nodes, pa.Array) and len(frame) == len(self):
            frame["node"] = list(self._nodes)
        return frame

    def export(
        self,
        out: str | os.PathLike[str] | BinaryIO,
        *,
        format: str | None = None,
        raw: bool = False,
        **columns: Any,
    ) -> int:
        """Write CSV, TSV, Parquet or JSON Lines, by the ending. Return the number of rows.

        `raw` leaves ids that look like spreadsheet formulas as they are.
        """
        batches = self.batches(**columns)
        first = next(batches)
        return write_table(chain([first], batches), first.schema, out, format=format, raw=raw)

    def batches(
        self,
        *,
        level: int = -1,
        all_levels: bool = False,
        component: bool = False,
        changed: bool = False,
    ) -> Iterator[pa.RecordBatch]:
        """The table in pieces, at least one.

        `level` picks the level of the `community` column. `all_levels` and `component` add columns.
        `changed` keeps only the nodes that are new or have moved since the partition before.
        """
        coded = {"community": self._coded(level)}
        if all_levels:
            coded |= {f"level_{k}": self._coded(k) for k in range(self._saved.facts["levels"])}
        if component:
            coded["component"] = _by_size(self._saved.columns["component"])
        nodes, chosen = self._node_column(), self._saved.tables.get("changed") if changed else None
        for start in range(0, max(len(self if chosen is None else chosen), 1), _ROWS):
            rows: Any = slice(start, start + _ROWS)
            rows = rows if chosen is None else chosen[rows]
            piece = {"node": nodes[rows] if chosen is None else nodes.take(from_numpy(rows))}
            piece |= {
                key: from_numpy(ids.take(labels[rows])) for key, (ids, labels) in coded.items()
            }
            if self.agreement is not None:
                piece["agreement"] = from_numpy(self.agreement[rows])
            yield pa.RecordBatch.from_arrays(list(piece.values()), list(piece))

    def _node_column(self) -> pa.Array:
        if isinstance(self._nodes, pa.Array):
            return self._nodes
        if all(type(node) is int and abs(node) < 2**63 for node in self._nodes):
            return from_numpy(np.array(self._nodes, np.int64))
        return pa.array([str(node) for node in self._nodes], pa.large_string())

    def __len__(self) -> int:
        return len(self._nodes)

    def __repr__(self) -> str:
        return (
            f"<Partition of {len(self):,} nodes into {self._saved.facts['communities']:,} "
            f"communities by {self.method}, modularity {self.modularity:.4f}>"
        )

    def _repr_html_(self) -> str:
        ids, sizes = np.unique(self.labels, return_counts=True)
        rows = []
        for k in np.argsort(-sizes, kind="stable")[:10]:
            some = np.flatnonzero(self.labels == ids[k])[:5].tolist()
            names = html.escape(", ".join(str(self._nodes[node]) for node in some))
            more = ", …" if sizes[k] > len(some) else ""
            rows.append(f"<tr><td>{ids[k]}</td><td>{sizes[k]:,}</td><td>{names}{more}</td></tr>")
        return (
            f"<table><caption>{html.escape(repr(self)[1:-1])}</caption>"
            f"<tr><th>community</th><th>size</th><th>some nodes</th></tr>{''.join(rows)}</table>"
        )


def _by_size(labels: Nodes) -> tuple[Array, Nodes]:
    return largest_first(sizes_of(labels)), labels
