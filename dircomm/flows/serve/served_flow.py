"""Which flow `serve` deploys, and its parameters. What would fail every run is refused now."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any, NamedTuple, cast

from prefect import Flow

from dircomm.errors import InputError
from dircomm.flows.artifacts import slug
from dircomm.flows.block import SAVED, DircommStore, absolute, as_block, located
from dircomm.flows.inbox.check_options import checked_outputs, checked_request
from dircomm.flows.inbox.flow import sync_inbox
from dircomm.flows.inbox.publish_outputs import default_out, manifest_of
from dircomm.flows.locations import open_location
from dircomm.flows.source_flow import sync_source
from dircomm.flows.withheld import has_password
from dircomm.operations.ingestion.sync_options import sync_options
from dircomm.operations.partitioning.job import options_for_update
from dircomm.options import by_command
from dircomm.options.declaration import check, flag_of, members, only
from dircomm.options.reading import Following, ReadOptions
from dircomm.options.serving import Serving
from dircomm.os_errors import explained
from dircomm.outputs.database.table_name import is_database
from dircomm.outputs.destinations import check_out
from dircomm.readers.sources.database.address import address_of
from dircomm.readers.sources.registry import follow_source
from dircomm.urls import hide_password, storage_options

_BLOCK_FIELDS = {"arcs": "source_url", "out": "out_url"}
"""Where the block keeps each parameter that can have a password."""


class ServedFlow(NamedTuple):
    flow: Flow[..., Any]
    name: str
    parameters: dict[str, Any]
    secrets: DircommStore | None = None
    """A block that the parameters name, and that is still to be saved."""

    @property
    def block_name(self) -> str:
        return f"serve-{self.name}"


def checked(
    store: str,
    inbox: str | None,
    source: str | None,
    out: str | None,
    own: Serving,
    options: by_command.SyncSource,
) -> ServedFlow:
    """With no `inbox`, it follows the `source`, or else the block's."""
    check(members(Serving), own)
    check(members(by_command.SyncSource), options)
    saved = as_block(store)
    block = saved.overridden(only(by_command.Sync, options))
    flow: Flow[..., Any]
    if inbox is None:
        flow, given = sync_source, _for_source(block, source, out, own, options)
    else:
        flow, given = sync_inbox, _for_inbox(block, absolute(inbox), out, own, options)
    if is_database(export := block.out_or(out)):
        check_out(export, into=own.get("into"))
    store = store if store.startswith(SAVED) else block.location
    place = hide_password(given.get("inbox") or given.get("arcs") or "")
    name = slug(store, place, options.get("name") or "")
    parameters = {**own, "store": store, "out": located(out), **given}
    return _without_passwords(ServedFlow(flow, name, parameters), saved)


def _for_inbox(
    block: DircommStore, inbox: str, out: str | None, own: Serving, options: Mapping[str, Any]
) -> dict[str, Any]:
    for_files = only(by_command.Sync, options)
    _refuse(options.keys() - for_files.keys(), "--from", "--inbox")
    request = checked_request(block, out, **own)
    open_location(inbox, block.storage()).listing()
    return {"inbox": inbox, "report": request.report, "options": for_files}


def _for_source(
    block: DircommStore,
    source: str | None,
    out: str | None,
    own: Serving,
    options: Mapping[str, Any],
) -> dict[str, Any]:
    _refuse(own.keys() - {"into", "report", "keep"}, "--inbox", "--from")
    if source is None and not block.source_url:
        raise InputError("The block has no source_url, so give --inbox or --from.")
    arcs, manifest = absolute(block.source_or(source)), manifest_of(block)
    export, report = checked_outputs(block, out, own.get("into"), own.get("report"), arcs)
    options_for_update(manifest.newest_record(block.name), block.defaults())
    reading = sync_options(arcs, cast(Following, block.defaults() | dict(options)), manifest.sync)
    _check_source(block, arcs, ReadOptions(**only(Following, reading)))
    given = {"arcs": source and arcs, "report": report, "options": dict(options)}
    return given if export else given | {"out": default_out(block)}


def _check_source(block: DircommStore, arcs: str, options: ReadOptions) -> None:
    with ExitStack() as held, explained(hide_password(arcs)):
        held.callback(storage_options.reset, storage_options.set(block.storage()))
        follow_source(arcs, options, None, held)
    if address := address_of(arcs):  # without a cursor, its table has not been looked for yet
        from dircomm.readers.sources.database.relation import all_rows, open_snapshot

        with open_snapshot(address) as snapshot:
            all_rows(snapshot, address, options)


def _refuse(names: Iterable[str], their_mode: str, this_mode: str) -> None:
    if name := min(names, default=None):
        raise InputError(f"{flag_of(name)} is for {their_mode}, not for {this_mode}. Leave it out.")


def _without_passwords(served: ServedFlow, block: DircommStore) -> ServedFlow:
    """Anyone can read a deployment's parameters, so URLs with passwords go into a new block."""
    secret = [name for name in _BLOCK_FIELDS if has_password(served.parameters.get(name))]
    if not secret:
        return served
    fields = {name: getattr(block, name) for name in DircommStore.model_fields}
    fields |= {_BLOCK_FIELDS[name]: served.parameters[name] for name in secret}
    parameters = served.parameters | dict.fromkeys(secret) | {"store": SAVED + served.block_name}
    return served._replace(parameters=parameters, secrets=DircommStore(**fields))
