"""The facade that the command line, the flows and users call.

Each verb imports its operation when it is called, so that reading a ledger loads no compiler.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any, BinaryIO, Unpack

from dircomm.engine.resources import Resources
from dircomm.operations import info
from dircomm.options import by_command, detection, output, resources
from dircomm.options.batches import Keep
from dircomm.options.block_defaults import verb
from dircomm.options.detection import DEFAULT_NAME, Name
from dircomm.options.resources import Computing
from dircomm.os_errors import explained
from dircomm.store.backends.base import Backend
from dircomm.store.backends.registry import SAVED_BLOCK, open_backend
from dircomm.store.transactions import commit_chain
from dircomm.store.transactions.snapshot import Snapshot, open_snapshot

if TYPE_CHECKING:
    import pyarrow as pa

    from dircomm.partition import Partition

Out = str | os.PathLike[str] | BinaryIO | None


class Network:
    """A growing directed network in a store, with its saved partitions.

    `store` is a folder, an `s3://` URL or `block:NAME`; the first ingest creates it. `memory`,
    `workers` and `scheduler` apply to every call, and each call that computes may override them. A
    Network holds no state, so several processes can work on one store at once.

    >>> net = Network("votes.zarr")
    >>> net.ingest("2026-01.csv")
    >>> part = net.detect()
    >>> part = net.update("2026-02.csv")
    """

    def __init__(
        self,
        store: str | os.PathLike[str],
        *,
        memory: resources.Memory = None,
        workers: resources.Workers = None,
        scheduler: resources.Scheduler = None,
        storage_options: Mapping[str, Any] | None = None,
    ) -> None:
        given = {"memory": memory, "workers": workers, "scheduler": scheduler}
        self.defaults: dict[str, Any] = {}
        """A saved block's options, for the calls that leave them out."""
        if isinstance(store, str) and store.startswith(SAVED_BLOCK):
            # The plugin lies above this layer, and loads Prefect, so it is called on by name.
            block = import_module("dircomm.flows.block").as_block(store)
            saved = block.network()
            self.backend: Backend = saved.backend
            self.resources: Resources = saved.resources.overridden(given)
            self.defaults = {k: v for k, v in block.defaults().items() if k not in given}
        else:
            self.backend = open_backend(store, storage_options)
            self.resources = Resources().overridden(given)

    def __repr__(self) -> str:
        return f"Network({self.backend.location!r})"

    def exists(self) -> bool:
        """Whether the store has been created."""
        with explained(self.backend.location):
            return commit_chain.exists(self.backend)

    @verb
    def ingest(self, *inputs: Any, **options: Unpack[by_command.Ingest]) -> dict[str, Any]:
        """Add files, data frames or Arrow tables as one atomic batch, or take their arcs out.

        A batch that is already in the ledger is skipped. Return the graph's figures, with what the
        batch did under `batch`.
        """
        from dircomm.operations import growing

        with self._working(options) as resources:
            return growing.ingest(self.backend, resources, inputs, options)

    @verb
    def detect(
        self,
        method: detection.Method = "ilmdn",
        resolution: detection.Resolution = 1.0,
        seed: detection.Seed = 0,
        **options: Unpack[by_command.Tuning],
    ) -> "Partition":
        """Find communities in the whole graph, and save them. Ids carry over from the last save.

        `initial` and `fixed` are each a file, a dict, a data frame or a Partition.
        """
        from dircomm.operations import growing

        given = {"method": method, "resolution": resolution, "seed": seed, **options}
        with self._working(options) as resources:
            return growing.detect(self.backend, resources, given)

    @verb
    def run(
        self, *inputs: Any, level: output.Level = -1, **options: Unpack[by_command.Run]
    ) -> "Partition":
        """`ingest`, then `detect`, with the options of both checked before either starts.

        If the result has no such `level`, nothing is saved.
        """
        from dircomm.operations import growing

        with self._working(options) as resources:
            return growing.run(self.backend, resources, inputs, {**options, "level": level})

    @verb
    def update(self, *inputs: Any, **options: Unpack[by_command.Update]) -> "Partition":
        """Ingest `inputs`, if any, then warm-start from the saved partition and save the result.

        It catches up on every batch since that partition, and keeps its method and options. With
        no saved partition it runs `detect`; only then do `method` and the like choose anything.
        """
        from dircomm.operations import growing

        with self._working(options) as resources:
            return growing.update(self.backend, resources, inputs, options)

    @verb
    def undo(self, batch: Any = None, **options: Unpack[Computing]) -> dict[str, Any]:
        """Take back a batch, by its version, file name or id. By default the newest that stands.

        Every saved partition is brought up to date. Return the graph's figures, the batch as
        `undone`, and the summaries of the `partitions`.
        """
        from dircomm.operations import correcting

        with self._working(options) as resources:
            return correcting.undo(self.backend, resources, batch)

    @verb
    def forget(self, *nodes: Any, **options: Unpack[by_command.Forget]) -> dict[str, Any]:
        """Remove nodes and their arcs from the graph, the kept batches and every earlier version.

        Return the graph's figures. `erased` is False while a running job keeps files that hold
        the ids; the first write after it ends removes them.
        """
        from dircomm.operations import correcting

        with self._working(options) as resources:
            return correcting.forget(self.backend, resources, nodes, options)

    @verb
    def partition(
        self,
        name: Name = DEFAULT_NAME,
        version: output.Version = None,
        *,
        as_of: output.AsOf = None,
        **options: Unpack[Computing],
    ) -> "Partition":
        """The newest saved partition, or that of an earlier version."""
        from dircomm.operations.queries.load_partition import load_partition

        with self._open() as snapshot:
            return load_partition(
                snapshot,
                self.resources.overridden(options),
                {"name": name, "version": version, "as_of": as_of},
            )

    @verb
    def export(self, out: Out, **options: Unpack[by_command.Export]) -> dict[str, Any]:
        """Write a saved partition, and return its summary with the number of `rows` written.

        The ending picks the format: a table, or GraphML or GEXF with the arcs too. With `out`
        None, nothing is written.
        """
        from dircomm.operations import export

        with self._open() as snapshot:
            return export.export(snapshot, self.resources.overridden(options), out, options)

    @verb
    def node(self, node: Any, **options: Unpack[by_command.Node]) -> dict[str, Any]:
        """A node's community at each level, its strongest neighbours, and when it last moved."""
        return self.nodes([node], **options)[0]

    @verb
    def nodes(self, ids: Iterable[Any], **options: Unpack[by_command.Node]) -> list[dict[str, Any]]:
        """The same for several nodes."""
        from dircomm.operations import node

        with self._open() as snapshot:
            return node.nodes(snapshot, self.resources.overridden(options), ids, options)

    @verb
    def changes(
        self, since: output.Since = None, out: Out = None, **options: Unpack[by_command.Changes]
    ) -> "pa.Table":
        """The nodes that are `new`, `moved` or `gone`, with their community `before` and now.

        `out` also gets the table.
        """
        from dircomm.operations.changes import changes

        with self._open() as snapshot:
            return changes(snapshot, self.resources.overridden(options), since, out, options)

    @verb
    def score(
        self,
        truth: output.Truth = None,
        partition: output.Scored = None,
        **options: Unpack[by_command.Score],
    ) -> dict[str, Any]:
        """Modularity and LinkRank of a saved partition, or of `partition`, on the newest graph.

        With a `truth`, also NMI and the like, on the nodes that it covers. Each is a file, a dict,
        a data frame or a Partition. A node that the partition lacks stands alone.
        """
        from dircomm.operations import score

        with self._open() as snapshot:
            resources = self.resources.overridden(options)
            return score.score(snapshot, resources, truth, partition, options)

    @verb
    def community_table(
        self, out: Out = None, **options: Unpack[by_command.Communities]
    ) -> "pa.Table":
        """Each community's size, weights, conductance, leading nodes and age, largest first.

        `out` also gets the table, or as GraphML or GEXF the communities and the flows between them.
        """
        from dircomm.operations.community_table import community_table

        with self._open() as snapshot:
            return community_table(snapshot, self.resources.overridden(options), out, options)

    @verb
    def report(
        self, out: str | os.PathLike[str], **options: Unpack[by_command.Report]
    ) -> dict[str, Any]:
        """Write one HTML page that works offline. Return its headline figures and its `bytes`."""
        from dircomm.operations import report

        with self._open() as snapshot:
            return report.report(snapshot, self.resources.overridden(options), out, options)

    @verb
    def history(
        self,
        name: Name = DEFAULT_NAME,
        *,
        node: output.Node = None,
        community: output.Community = None,
    ) -> list[dict[str, Any]]:
        """Each save of a partition, oldest first, with its modularity and events.

        With `node`, that node's community by version. With `community`, its size and events.
        """
        with self._open() as snapshot:
            if node is None and community is None:
                return info.history(snapshot, name)
            from dircomm.operations.history import follow

            return follow(snapshot, name, node, community)

    def batches(self) -> list[dict[str, Any]]:
        """The ledger: every batch that was ingested, oldest first, and whether it `stands`."""
        with self._open() as snapshot:
            return info.batches(snapshot)

    @verb
    def info(self, **options: Unpack[Computing]) -> dict[str, Any]:
        """The graph's figures, its partitions, and the memory in bytes that a run will need."""
        with self._open() as snapshot:
            return info.info(snapshot, self.resources.overridden(options))

    @verb
    def compact(self, keep: Keep = None, **options: Unpack[Computing]) -> dict[str, Any]:
        """Merge all segments into one and free what nobody needs. Return `info`."""
        from dircomm.operations.compact import compact_fully

        with self._working(options) as resources:
            compact_fully(self.backend, resources, keep)
        return self.info(**options)

    @verb
    def verify(self, **options: Unpack[Computing]) -> dict[str, Any]:
        """Read and check the whole store. If it is not `ok`, `damage` names each path and fault."""
        from dircomm.operations import verify

        with self._working(options) as resources:
            return verify.verify(self.backend, resources)

    @contextmanager
    def _open(self) -> Iterator[Snapshot]:
        with explained(self.backend.location), open_snapshot(self.backend) as snapshot:
            yield snapshot

    @contextmanager
    def _working(self, options: Mapping[str, Any]) -> Iterator[Resources]:
        with explained(self.backend.location):
            yield self.resources.overridden(options)
