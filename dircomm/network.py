"""The facade that the command line, the flows and users call."""

import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, BinaryIO, Literal

import pyarrow as pa

from dircomm.engine.plan import Shape, require
from dircomm.engine.resources import Resources
from dircomm.errors import InputError
from dircomm.methods.options import Options
from dircomm.operations import (
    describing,
    exporting,
    ingesting,
    reporting,
    scoring,
    tabulating,
    verifying,
)
from dircomm.operations.faults import explained
from dircomm.operations.partitioning import (
    Partitioning,
    check_unchanged,
    load_partition,
    options_of,
)
from dircomm.operations.steering import Steering
from dircomm.partition import Partition
from dircomm.store import journal, partitions
from dircomm.store import snapshot as snapshots
from dircomm.store.backend import open_backend
from dircomm.store.manifest import Manifest
from dircomm.store.snapshot import ConflictError, Snapshot

DEFAULT_NAME = "default"
_RESOURCES = ("memory", "workers", "scheduler")


class Network:
    """A growing directed network in a store, with its saved partitions.

    `store` is a folder or an `s3://` URL; the first ingest creates it. `memory`, `workers` and
    `scheduler` (see `Resources`) apply to every call, and each call that computes may override
    them. A Network holds no state, so several processes can work on one store at once.

    >>> net = Network("votes.zarr")
    >>> net.ingest("2026-01.csv")
    >>> part = net.detect()
    >>> part = net.update("2026-02.csv")
    """

    def __init__(
        self,
        store: str | os.PathLike[str],
        *,
        memory: int | str | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        storage_options: Mapping[str, Any] | None = None,
    ) -> None:
        self.backend = open_backend(store, storage_options)
        self.resources = Resources(memory, workers, scheduler)

    def __repr__(self) -> str:
        return f"Network({self.backend.location!r})"

    def exists(self) -> bool:
        """Whether the store has been created."""
        with explained(self.backend.location):
            return snapshots.exists(self.backend)

    def ingest(
        self, *inputs: Any, remove: bool = False, batch_id: str | None = None, **options: Any
    ) -> dict[str, Any]:
        """Add files, data frames or Arrow tables as one atomic batch, or take their arcs out.

        A batch that is already in the ledger is skipped. `options` are those of `ReadOptions`.
        Return the graph's figures, with what the batch did under `batch`.
        """
        return self._ingest(inputs, remove, batch_id, self._split(options), options)

    def detect(
        self,
        method: str = "ilmdn",
        resolution: float | Literal["auto"] = 1.0,
        seed: int = 0,
        *,
        trials: int = 1,
        initial: Any = None,
        fixed: Any = None,
        drift: float | None = None,
        name: str = DEFAULT_NAME,
        **resources: Any,
    ) -> Partition:
        """Find communities in the whole graph, and save them. Ids carry over from the last save.

        `initial` is a partition to start from and `fixed` pins nodes to communities; each is a
        file, a dict or a data frame. `drift` is kept for later updates.
        """
        options = Options(method, resolution, seed, trials)
        _check(name, drift)
        steering, allowed = Steering.read(options, initial, fixed), self._only(resources)
        began = time.perf_counter()
        return self._save(name, allowed, began, lambda run: run.detect(options, steering, drift))

    def run(
        self, *inputs: Any, initial: Any = None, fixed: Any = None, **options: Any
    ) -> Partition:
        """`ingest`, then `detect`, with the options of both checked before either starts."""
        began, resources = time.perf_counter(), self._split(options)
        name, drift = options.pop("name", DEFAULT_NAME), options.pop("drift", None)
        chosen = Options(**_take(options, "method", "resolution", "seed", "trials"))
        _check(name, drift)
        steering, batch_id = Steering.read(chosen, initial, fixed), options.pop("batch_id", None)
        batch = self._ingest(inputs, False, batch_id, resources, options, chosen)["batch"]

        def detect(run: Partitioning) -> Partition:
            run.extra["batch"] = batch
            return run.detect(chosen, steering, drift)

        return self._save(name, resources, began, detect)

    def update(
        self,
        *inputs: Any,
        remove: bool = False,
        batch_id: str | None = None,
        refresh: bool = False,
        drift: float | None = None,
        name: str = DEFAULT_NAME,
        **options: Any,
    ) -> Partition:
        """Ingest `inputs`, if any, then warm-start from the saved partition and save the result.

        It catches up on every batch since that partition, and keeps its method and options. Once
        the weight changed since the last pass over the whole graph reaches the share `drift` of the
        total (0.05 at first), it makes such a pass; `refresh` forces one. With no saved partition
        it runs `detect`, with `method`, `resolution`, `seed` and `trials` from `options`.
        """
        began, resources = time.perf_counter(), self._split(options)
        given = _take(options, "method", "resolution", "seed", "trials")
        _check(name, drift)
        record = partitions.newest_record(self._manifest(), name) if self.exists() else None
        if record:
            check_unchanged(record, given)
        chosen = replace(options_of(record), trials=1) if record else Options(**given)
        extra = {}
        if any(item is not None for item in _flat(inputs)):
            done = self._ingest(inputs, remove, batch_id, resources, options, chosen)
            extra["batch"] = done["batch"]
        elif remove or batch_id is not None:
            raise InputError("--remove and --batch-id describe a batch, but no file is given.")
        else:
            ingesting.read_options(options)

        def update(run: Partitioning) -> Partition:
            run.extra |= extra
            return (
                run.update(refresh, drift) if run.record else run.detect(chosen, Steering(), drift)
            )

        return self._save(name, resources, began, update)

    def partition(
        self, name: str = DEFAULT_NAME, version: int | None = None, **resources: Any
    ) -> Partition:
        """The newest saved partition, or that of an earlier version that is still kept."""
        with self._open() as snapshot:
            return load_partition(snapshot, name, version, self._only(resources))

    def export(
        self,
        out: str | os.PathLike[str] | BinaryIO | None,
        *,
        name: str = DEFAULT_NAME,
        version: int | None = None,
        raw: bool = False,
        **options: Any,
    ) -> dict[str, Any]:
        """Write a saved partition, and return its summary with the number of `rows` written.

        The ending picks the format: a table as in `Partition.export`, whose `options` apply, or
        GraphML or GEXF with all the arcs. With `out` None, nothing is written.
        """
        resources, rows = self._split(options), 0
        exporting.check_out(out)
        with self._open() as snapshot:
            part = load_partition(snapshot, name, version, resources)
            if version is None:
                exporting.note_if_behind(snapshot, part)
            if exporting.is_graph_file(out):
                rows = exporting.export_graph(snapshot, part, out, **options)
            elif out is not None:
                rows = part.export(out, raw=raw, **options)
        return {**part.summary(), "rows": rows}

    def score(
        self,
        truth: Any = None,
        partition: Any = None,
        *,
        level: int = -1,
        name: str = DEFAULT_NAME,
        **resources: Any,
    ) -> dict[str, Any]:
        """Modularity and LinkRank of a saved partition, or of `partition`, on the newest graph.

        With a `truth`, also NMI and the like, on the nodes that it covers. Each is a file, a dict,
        a data frame or a Partition. A node that the partition lacks stands alone.
        """
        with self._open() as snapshot:
            return scoring.score(snapshot, self._only(resources), truth, partition, level, name)

    def community_table(
        self,
        out: str | os.PathLike[str] | BinaryIO | None = None,
        *,
        level: int = -1,
        leaders: int = 3,
        raw: bool = False,
        name: str = DEFAULT_NAME,
        **resources: Any,
    ) -> pa.Table:
        """Each community's size, weights, conductance and leading nodes, largest first.

        `out` also gets the table, or as GraphML or GEXF the communities and the flows between them.
        """
        allowed = self._only(resources)
        with self._open() as snapshot:
            return tabulating.community_table(snapshot, allowed, out, name, level, leaders, raw)

    def report(
        self,
        out: str | os.PathLike[str],
        *,
        name: str = DEFAULT_NAME,
        title: str | None = None,
        **resources: Any,
    ) -> dict[str, Any]:
        """Write one HTML page that works offline. Return its headline figures and its `bytes`."""
        with self._open() as snapshot:
            return reporting.report(snapshot, self._only(resources), out, name, title)

    def history(
        self, name: str = DEFAULT_NAME, *, node: Any = None, community: int | None = None
    ) -> list[dict[str, Any]]:
        """Each save of a partition, oldest first, with its modularity and events.

        With `node`, that node's community by version. With `community`, its size and events.
        """
        if node is not None and community is not None:
            raise InputError("Follow either --node or --community, not both.")
        with self._open() as snapshot:
            if node is not None:
                return describing.node_history(snapshot, name, node)
            if community is not None:
                return describing.community_history(snapshot, name, community)
            return describing.history(snapshot, name)

    def batches(self) -> list[dict[str, Any]]:
        """The ledger: every batch that was ingested, oldest first."""
        with self._open() as snapshot:
            return list(journal.entries(self.backend, snapshot.manifest["ledger"]))

    def info(self, **resources: Any) -> dict[str, Any]:
        """The graph's figures, its partitions, and the memory in bytes that a run will need."""
        with self._open() as snapshot:
            return describing.info(snapshot, self._only(resources))

    def compact(self, keep: int | None = None, **resources: Any) -> dict[str, Any]:
        """Merge all segments into one and free what nobody needs. Return `info`.

        `keep` sets, from now on, how many versions of each partition the store retains.
        """
        if keep is not None and not (isinstance(keep, Integral) and keep > 0):
            raise InputError(f"--keep must be a whole number from 1, not {keep!r}.")
        allowed = self._only(resources)
        with self._open(writing=True) as snapshot:
            require(allowed.budget, Shape.of(snapshot.manifest).needs_to_compact(), "to compact")
            if keep is not None and keep != snapshot.manifest["keep"]:
                snapshot.commit(lambda manifest: partitions.retain(manifest, int(keep)))
        with explained(self.backend.location):
            ingesting.compact_store(self.backend, fully=True)
            snapshots.collect_garbage(self.backend)
        return self.info(**resources)

    def verify(self, **resources: Any) -> dict[str, Any]:
        """Read and check the whole store. If it is not `ok`, `damage` names each path and fault."""
        with explained(self.backend.location):
            return verifying.verify(self.backend, self._only(resources))

    @contextmanager
    def _open(self, writing: bool = False) -> Iterator[Snapshot]:
        with explained(self.backend.location), snapshots.open_snapshot(self.backend, writing) as s:
            yield s

    def _manifest(self) -> Manifest:
        with explained(self.backend.location):
            return snapshots.newest_manifest(self.backend)

    def _split(self, options: dict[str, Any]) -> Resources:
        """Take the resources out of `options`."""
        return self.resources.overridden(**_take(options, *_RESOURCES))

    def _only(self, options: Mapping[str, Any]) -> Resources:
        if unknown := options.keys() - _RESOURCES:
            raise InputError(f"There is no option {min(unknown)!r} here.")
        return self.resources.overridden(**options)

    def _ingest(
        self,
        inputs: tuple[Any, ...],
        remove: bool,
        batch_id: str | None,
        resources: Resources,
        reading: Mapping[str, Any],
        then: Options | None = None,
    ) -> dict[str, Any]:
        def afterwards(shape: Shape) -> int:
            if then is None:
                return 0
            shape = replace(shape, extra_per_node=then.extra_per_node(warm=True))
            return shape.needs(1, processes=resources.scheduler == "local")

        if then:
            resources.check_scheduler()
        with explained(self.backend.location):
            return ingesting.ingest(
                self.backend,
                _flat(inputs),
                ingesting.read_options(reading),
                resources,
                remove=remove,
                batch_id=batch_id,
                afterwards=afterwards,
            )

    def _save(
        self,
        name: str,
        resources: Resources,
        began: float,
        work: Callable[[Partitioning], Partition],
    ) -> Partition:
        while True:
            with suppress(ConflictError), self._open(writing=True) as snapshot:
                return work(Partitioning(snapshot, name, resources, began))


def _flat(inputs: tuple[Any, ...]) -> list[Any]:
    return list(inputs[0] if len(inputs) == 1 and isinstance(inputs[0], list) else inputs)


def _take(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """Remove these options, and return those of them that were set."""
    taken = {name: options.pop(name, None) for name in names}
    return {name: value for name, value in taken.items() if value is not None}


def _check(name: str, drift: float | None) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[^\x00-\x1f]{1,200}", name):
        raise InputError(f"--name must be 1 to 200 printable characters, not {name!r}.")
    if drift is not None and not (isinstance(drift, Real) and drift >= 0):
        raise InputError(
            f"--drift must be a share of the total weight such as 0.05, not {drift!r}."
        )
