"""Refusing options that would fail every run of an inbox, so that no file gets the blame."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from dircomm.engine.memory_plan import Shape, require
from dircomm.errors import InputError, InUseError
from dircomm.flows.block import DircommStore, destination
from dircomm.flows.inbox.publish_outputs import default_out
from dircomm.flows.locations import is_url
from dircomm.operations.partitioning.job import options_for_update
from dircomm.options.reading import ReadOptions
from dircomm.options.serving import Serving
from dircomm.os_errors import explained
from dircomm.outputs.database.table_name import NODES, table_at
from dircomm.outputs.destinations import check_out, check_outside
from dircomm.outputs.report import page
from dircomm.readers import open_batch
from dircomm.store.graph import ledger
from dircomm.store.graph.remembered_readings import readings_of
from dircomm.store.ingest import time_window
from dircomm.store.manifest import Manifest
from dircomm.store.manifest.entries import BatchEntry
from dircomm.store.transactions.snapshot import open_snapshot
from dircomm.times import Span


class Request(NamedTuple):
    out: str
    report: str | None
    on_change: str
    skips_duplicates: bool


def checked_request(store: DircommStore, out: str | Path | None, **own: Unpack[Serving]) -> Request:
    on_change = own.get("on_change") or ("append" if own.get("reuse_names") else "set-aside")
    if own.get("reuse_names") and on_change != "append":
        raise InputError(f"--reuse-names means --on-change=append, not {on_change}. Give one.")
    export, report = checked_outputs(store, out, own.get("into"), own.get("report"))
    with explained(store.location):
        _check_against_store(store)
    return Request(export or default_out(store), report, on_change, own.get("duplicates") == "skip")


def checked_outputs(
    store: DircommStore, out: Any, into: str | None, report: Any, source: Any = None
) -> tuple[str | None, str | None]:
    """Where the export and the report go. No server is asked: one that is down stops no ingest."""
    out, report = store.out_or(out), destination(report)
    if not isinstance(out, str | None):
        raise InputError("-o must be a path or a URL here, since the flow keeps it current.")
    table_at(out, into, NODES)
    check_outside(out, source)
    check_outside(report, source)
    if out and not is_url(out) and out != default_out(store):  # whose folder is made when needed
        with suppress(InUseError):  # that passes, and is no reason to leave the arcs unread
            check_out(out, [source], into=into)
    if report and not is_url(report):
        page.check_destination(report)
    return out, report


def _check_against_store(store: DircommStore) -> None:
    network, manifest, batches = store.network(), Manifest(), []
    if network.exists():
        with open_snapshot(network.backend) as snapshot:
            manifest, batches = snapshot.manifest, ledger.standing(snapshot) if store.window else []
    options = options_for_update(manifest.newest_record(store.name), store.defaults())
    # A batch of no files meets just those checks of the readers that need no row.
    list(open_batch([], ReadOptions(**store.reading), readings_of(manifest)).read())
    if span := Span.parse(store.window):
        _check_window(store, span, manifest, batches)
    needed = Shape.of(manifest, options.extra_per_node(warm=True)).needs(1)
    require(network.resources.budget, needed, f"for {manifest.nodes:,} nodes")


def _check_window(
    store: DircommStore, span: Span, manifest: Manifest, standing: list[BatchEntry]
) -> None:
    kind = None
    if not manifest.timeline and store.reading.get("time") is not None:
        kind = "date" if span.unit else "number"  # only the first file can tell otherwise
    time_window.next_timeline(manifest.timeline, kind, None, store.window, lambda: standing)
