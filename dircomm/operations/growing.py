"""The verbs that add a batch, find communities, or do both."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from dircomm.engine.plan import Shape
from dircomm.engine.resources import Resources
from dircomm.errors import InputError
from dircomm.methods.options import Options
from dircomm.operations import ingesting
from dircomm.operations.partitioning import Partitioning, check_unchanged, options_of
from dircomm.operations.user_labels import UserLabels
from dircomm.options.choosing import DEFAULT_NAME, Choosing
from dircomm.options.declaring import only
from dircomm.options.reading import Reading, ReadOptions
from dircomm.partition import Partition
from dircomm.store.backend import Backend
from dircomm.store.manifest import Entry
from dircomm.store.partitions import newest_record
from dircomm.store.snapshot import ConflictError, exists, newest_manifest, open_snapshot

Given = Mapping[str, Any]


def ingest(
    backend: Backend, resources: Resources, inputs: Any, given: Given, then: Options | None = None
) -> Entry:
    def afterwards(shape: Shape) -> int:
        if then is None:
            return 0
        shape = replace(shape, extra_per_node=then.extra_per_node(warm=True))
        return shape.needs(1, processes=resources.scheduler == "local")

    if then:
        resources.check_scheduler()
    reading, remove, batch_id = (
        ReadOptions(**only(Reading, given)),
        given.get("remove", False),
        given.get("batch_id"),
    )
    return ingesting.ingest(
        backend,
        _flat(inputs),
        reading,
        resources,
        remove=remove,
        batch_id=batch_id,
        afterwards=afterwards,
    )


def detect(backend: Backend, resources: Resources, given: Given) -> Partition:
    return run(backend, resources, None, given)


def run(backend: Backend, resources: Resources, inputs: Any, given: Given) -> Partition:
    began, options = time.perf_counter(), Options(**only(Choosing, given))
    labels = UserLabels.read(options, given.get("initial"), given.get("fixed"))
    extra = (
        {}
        if inputs is None
        else {"batch": ingest(backend, resources, inputs, given, options)["batch"]}
    )
    return _save(
        backend,
        resources,
        given,
        began,
        extra,
        lambda run: run.detect(options, labels, given.get("drift")),
    )


def update(backend: Backend, resources: Resources, inputs: Any, given: Given) -> Partition:
    began, name, drift = time.perf_counter(), given.get("name", DEFAULT_NAME), given.get("drift")
    record = newest_record(newest_manifest(backend), name) if exists(backend) else None
    if record:
        check_unchanged(record, only(Choosing, given))
    options = replace(options_of(record), trials=1) if record else Options(**only(Choosing, given))
    extra = {}
    if any(item is not None for item in _flat(inputs)):
        extra["batch"] = ingest(backend, resources, inputs, given, options)["batch"]
    elif given.get("remove") or "batch_id" in given:
        raise InputError("--remove and --batch-id describe a batch, but no file is given.")

    def work(run: Partitioning) -> Partition:
        if run.record:
            return run.update(given.get("refresh", False), drift)
        return run.detect(options, UserLabels(), drift)

    return _save(backend, resources, given, began, extra, work)


def _save(
    backend: Backend,
    resources: Resources,
    given: Given,
    began: float,
    extra: Entry,
    work: Callable[[Partitioning], Partition],
) -> Partition:
    while True:
        with suppress(ConflictError), open_snapshot(backend, writing=True) as snapshot:
            run = Partitioning(snapshot, given.get("name", DEFAULT_NAME), resources, began)
            run.extra |= extra
            return work(run)


def _flat(inputs: tuple[Any, ...]) -> list[Any]:
    return list(inputs[0] if len(inputs) == 1 and isinstance(inputs[0], list) else inputs)
