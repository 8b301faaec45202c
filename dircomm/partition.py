"""The result that users hold: a community for every node."""

import html
import os
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from importlib.util import find_spec
from itertools import chain, pairwise
from numbers import Integral
from typing import Any, BinaryIO, NamedTuple, Unpack

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Mask, Nodes, runs_of, sizes_of
from dircomm.arrow_buffers import from_numpy
from dircomm.community_ids import largest_first
from dircomm.errors import InputError
from dircomm.options import output
from dircomm.options.declaration import checked
from dircomm.outputs.tables import batch_of, check_destination, write_table
from dircomm.readers import IdType, as_stored
from dircomm.store.manifest import Entry
from dircomm.store.partitions.saved import Saved
from dircomm.store.partitions.series import check_level

_ROWS = 1 << 18
_PUBLIC = (
    *("nodes", "arcs", "total_weight", "version", "name", "method", "seed", "trials"),
    *("communities", "components", "modularity", "resolution", "levels", "converged", "seconds"),
    *("trial_modularities", "moved", "events", "event_counts", "refreshed", "batch", "data_time"),
    *("steps", "max_size", "min_size"),
)


class Vectors(NamedTuple):
    """A partition's columns without the gone nodes, and the ids of the others."""

    columns: dict[str, Array]
    nodes: pa.Array | Sequence[Hashable]

    @classmethod
    def of(cls, saved: Saved, nodes: Callable[[Mask], pa.Array | Sequence[Hashable]]) -> "Vectors":
        """`nodes` gives the ids of the numbers that a mask chooses."""
        here = saved.labels.whole() >= 0
        chosen = slice(None) if here.all() else here
        shown = filter(is_shown, saved.columns)
        columns = {name: saved.columns[name].whole()[chosen] for name in shown}
        columns["ids"] = saved.columns["ids"].whole()
        if saved.changed is not None:
            columns["changed"] = saved.changed if here.all() else np.cumsum(here)[saved.changed] - 1
        return cls(columns, nodes(here))


class Piece(NamedTuple):
    """Some rows of a partition's table."""

    rows: Any
    """Their places among the nodes: a slice or an array."""
    ids: pa.Array
    """As the store spells them."""
    columns: dict[str, pa.Array]


def is_shown(column: str) -> bool:
    return column.startswith("level_") or column in ("component", "agreement")


class Partition:
    """Communities of a graph: `labels[i]` is the community of `nodes[i]`.

    `modularity` is directed modularity at resolution 1, whatever `resolution` was used to find the
    communities. `moved` and `events` say what changed since the partition saved before this one.
    After an update, the vectors are read when one of them is first asked for.
    """

    def __init__(
        self, facts: Entry, vectors: Vectors | Callable[[], Vectors], id_type: IdType | None = None
    ) -> None:
        self._facts, self._source, self.id_type = facts, vectors, id_type or IdType()
        self.modularity: float = facts["modularity"]
        self.resolution: float = facts["resolution"]
        self.method: str = facts["method"]
        self.converged: bool = facts["converged"]
        self.version: int | None = facts.get("version")
        self.moved: int = facts.get("moved", 0)
        self.events: list[Entry] = facts.get("events", [])

    @property
    def _vectors(self) -> Vectors:
        if not isinstance(self._source, Vectors):
            self._source = self._source()
        return self._source

    def __reduce__(self) -> tuple[Any, ...]:
        return Partition, (self._facts, self._vectors, self.id_type)

    def with_facts(self, **facts: Any) -> "Partition":
        """The same, with more for its summary."""
        return Partition(self._facts | facts, self._source, self.id_type)

    def _column(self, name: str) -> Array:
        if name not in self._vectors.columns:
            raise InputError(
                f"Version {self.version} is no longer kept whole, so only its communities are "
                "known. `dircomm compact --keep=N` keeps more versions from now on."
            )
        return self._vectors.columns[name]

    def _level_count(self) -> int:
        return sum(name.startswith("level_") for name in self._vectors.columns)

    @cached_property
    def nodes(self) -> Array:
        """The node ids, in the type in which they came."""
        if isinstance(nodes := self._vectors.nodes, pa.Array):
            return self.id_type.to_numpy(nodes)
        return np.fromiter(nodes, object, len(nodes))

    @cached_property
    def labels(self) -> Array:
        """The community id of each node."""
        return self._level(-1)

    @cached_property
    def levels(self) -> list[Array]:
        """Labels at every level, finest first. Each nests in the next, and the last is `labels`."""
        return [*map(self._level, range(self._level_count() - 1)), self.labels]

    @cached_property
    def component(self) -> Array:
        """The weakly connected component of each node, numbered from 0, largest first."""
        return np.take(*_by_size(self._column("component")))

    @property
    def agreement(self) -> Array | None:
        """After several trials, how alike each node's communities were across them, up to 1."""
        return self._vectors.columns.get("agreement")

    def coded(self, level: int) -> tuple[Array, Nodes]:
        """A level as it is saved: the id for each label, and each node's label."""
        check_level(level, count := self._level_count())
        labels = self._column(f"level_{level % count}")
        return (self._column("ids"), labels) if level % count == count - 1 else _by_size(labels)

    def _level(self, level: int) -> Array:
        return np.take(*self.coded(level))

    def communities(self, level: int = -1) -> list[set[Any]]:
        """The communities as sets of nodes, by ascending id, as networkx returns them."""
        labels = self._level(level)
        order = np.argsort(labels, kind="stable")
        members = self.nodes[order].tolist()
        return [set(members[low:high]) for low, high in pairwise(runs_of(labels[order]))]

    def summary(self) -> dict[str, Any]:
        """The headline figures, as the command line's `--json` prints them."""
        return {key: self._facts[key] for key in _PUBLIC if key in self._facts}

    @checked
    def to_arrow(self, **columns: Unpack[output.NodeRows]) -> pa.Table:
        """The table `node, community`."""
        return pa.Table.from_batches(self.batches(**columns))

    @checked
    def to_pandas(self, **columns: Unpack[output.NodeRows]) -> Any:
        """The same as a pandas data frame."""
        if not find_spec("pandas"):
            raise InputError("pandas is not installed. Install it, or use to_arrow().")
        frame, kind = self.to_arrow(**columns).to_pandas(), self.id_type
        if kind.has_objects or not isinstance(self._vectors.nodes, pa.Array):
            nodes = self.nodes[self.chosen(columns)].tolist()
            frame["node"] = [node for node, _ in nodes] if kind.bipartite else nodes
        return frame

    @checked
    def export(
        self,
        out: str | os.PathLike[str] | BinaryIO,
        *,
        format: output.TableFormat = None,
        raw: output.Raw = False,
        **columns: Unpack[output.NodeRows],
    ) -> int:
        """Write CSV, TSV, Parquet or JSON Lines, by the ending. Return the number of rows."""
        is_typed = check_destination(out, format) == "parquet"
        batches = (self if is_typed else self.as_plain()).batches(**columns)
        first = next(batches)
        return write_table(chain([first], batches), first.schema, out, format=format, raw=raw)

    def as_plain(self, sides_apart: bool = True) -> "Partition":
        """The same with ids that are integers or text, which is all that a text file can hold."""
        plain = self.id_type.plain()
        if plain.bipartite and not sides_apart:
            plain = IdType("text")
        return Partition(self._facts, self._vectors, plain)

    @checked
    def batches(self, **columns: Unpack[output.NodeRows]) -> Iterator[pa.RecordBatch]:
        """The table in pieces, at least one."""
        return (batch_of(piece.columns) for piece in self.pieces(columns))

    def pieces(self, given: Mapping[str, Any]) -> Iterator[Piece]:
        """The same before they are batches. `given` holds options of `showing.NodeRows`."""
        coded = {"community": self.coded(given.get("level", -1))}
        if given.get("all_levels"):
            coded |= {f"level_{k}": self.coded(k) for k in range(self._level_count())}
        if given.get("component"):
            coded["component"] = _by_size(self._column("component"))
        nodes, chosen = self.stored_ids(), self.chosen(given)
        listed = not isinstance(chosen, slice)
        for start in range(0, max(len(chosen if listed else nodes), 1), _ROWS):
            rows: Any = slice(start, start + _ROWS)
            rows = chosen[rows] if listed else rows
            stored = nodes.take(from_numpy(rows)) if listed else nodes[rows]
            piece = self.id_type.columns(stored)
            side = piece.pop("side", None)
            piece |= {
                key: from_numpy(ids.take(labels[rows])) for key, (ids, labels) in coded.items()
            }
            if side is not None:
                piece["side"] = side
            if self.agreement is not None:
                piece["agreement"] = from_numpy(self.agreement[rows])
            yield Piece(rows, stored, piece)

    def chosen(self, given: Mapping[str, Any]) -> Any:
        """The places of the nodes that `changed` and `community` keep: ascending, or a slice."""
        rows = self._vectors.columns.get("changed") if given.get("changed") else None
        if (community := given.get("community")) is None:
            return slice(None) if rows is None else rows
        ids, labels = self.coded(level := given.get("level", -1))
        if not len(members := np.flatnonzero((ids == community).take(labels))):
            where = f"Version {self.version}" if self.version else "The partition"
            raise InputError(
                f"{where} has no community {community}{'' if level == -1 else f' at level {level}'}"
                ". `dircomm communities` lists them, and `dircomm history` tells of earlier ones."
            )
        return members if rows is None else np.intersect1d(rows, members)

    def stored_ids(self) -> pa.Array:
        """The nodes as a store spells them: integers or text."""
        if isinstance(nodes := self._vectors.nodes, pa.Array):
            return nodes
        if all(
            isinstance(node, Integral) and not isinstance(node, bool) and abs(int(node)) < 2**63
            for node in nodes
        ):
            return from_numpy(np.array(nodes, np.int64))
        return as_stored(nodes).cast(pa.large_string())

    def __len__(self) -> int:
        return int(self._facts["nodes"])

    def __repr__(self) -> str:
        return (
            f"<Partition of {len(self):,} nodes into {self._facts['communities']:,} "
            f"communities by {self.method}, modularity {self.modularity:.4f}>"
        )

    def _repr_html_(self) -> str:
        ids, sizes = np.unique(self.labels, return_counts=True)
        rows = []
        for k in np.argsort(-sizes, kind="stable")[:10]:
            some = np.flatnonzero(self.labels == ids[k])[:5].tolist()
            names = html.escape(", ".join(str(self.nodes[node]) for node in some))
            more = ", …" if sizes[k] > len(some) else ""
            rows.append(f"<tr><td>{ids[k]}</td><td>{sizes[k]:,}</td><td>{names}{more}</td></tr>")
        return (
            f"<table><caption>{html.escape(repr(self)[1:-1])}</caption>"
            f"<tr><th>community</th><th>size</th><th>some nodes</th></tr>{''.join(rows)}</table>"
        )


def _by_size(labels: Nodes) -> tuple[Array, Nodes]:
    return largest_first(sizes_of(labels)), labels
