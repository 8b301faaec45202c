"""Finding the new files of an inbox, and taking each of them once."""

import logging
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from dircomm.errors import InputError
from dircomm.flows.block import DircommStore
from dircomm.flows.locations import File, open_location
from dircomm.flows.receipts import Receipts
from dircomm.flows.task_policy import store_task
from dircomm.network import Network
from dircomm.options.reading import ReadOptions
from dircomm.outputs.summaries import describe_batch
from dircomm.readers import BAD_ROWS_SUFFIX, is_clutter, open_batch

TAKEN, KNOWN, WAITING, SET_ASIDE = "taken", "known", "waiting", "set aside"
Outcome = dict[str, Any]
log = logging.getLogger("dircomm")


class Survey(NamedTuple):
    ready: list[File]
    waiting: list[Outcome]


def _outcome(file: File, outcome: str, detail: str, batch_id: str | None = None) -> Outcome:
    receipt = [file.stamp, batch_id] if batch_id else None
    return {"file": file.name, "outcome": outcome, "detail": detail, "receipt": receipt}


def _waiting(file: File) -> Outcome:
    detail = "It is still being written." if file.size else "It is empty so far."
    log.info("Left %s for a later run. %s", file.name, detail)
    return _outcome(file, WAITING, detail)


def _ledger(network: Network) -> list[dict[str, Any]]:
    return network.batches() if network.exists() else []


@store_task
def survey(store: DircommStore, inbox: str, out: str, settle: float) -> Survey:
    """The files that no run has dealt with, in name order. Fresh ones are watched for a while."""
    network, place = store.network(), open_location(inbox, store.storage())
    listing = place.listing()
    ours = {os.path.realpath(path) for path in (out, store.location)}

    def is_input(name: str) -> bool:
        return not is_clutter(name) and os.path.realpath(os.path.join(inbox, name)) not in ours

    if folder := next(filter(is_input, listing.folders), None):
        log.warning("Folders inside the inbox, such as %s, are not read.", folder)
    stored = {entry["id"] for entry in _ledger(network)}
    receipts = Receipts(network, inbox).read().items()
    done = {(name, stamp) for name, (stamp, batch_id) in receipts if batch_id in stored}
    new = [f for f in listing.files if (f.name, f.stamp) not in done and is_input(f.name)]
    if any(file.fresh for file in new):
        time.sleep(settle)
    found = Survey([], [])
    for file in new:
        now = place.find(file.name) if file.fresh else file
        if now and now.size and now.stamp == file.stamp:
            found.ready.append(file)
        elif now:
            found.waiting.append(_waiting(now))
    return found


@store_task
def take(store: DircommStore, inbox: str, file: File, reuse_names: bool) -> Outcome:
    """Ingest one file as a batch, unless the ledger has it. A bad file is an outcome, no error."""
    path = None
    try:
        with open_location(inbox, store.storage()).fetched(file) as path:
            return _ingest(store, file, path, reuse_names) if path else _waiting(file)
    except InputError as error:
        reason = str(error).replace(str(path), file.name) if path else str(error)
        log.error("Set aside %s: %s", file.name, reason)
        return _outcome(file, SET_ASIDE, reason)


def _ingest(store: DircommStore, file: File, path: Path, reuse_names: bool) -> Outcome:
    network, reading = store.network(), dict(store.reading)
    # The id that `dircomm ingest` would give, so that a file taken by hand counts as taken.
    batch_id = open_batch(path, ReadOptions(**reading)).fingerprint()
    namesakes = [entry for entry in _ledger(network) if entry["name"] == file.name]
    if any(entry["id"] == batch_id for entry in namesakes):
        return _outcome(file, KNOWN, "", batch_id)
    if not reuse_names and (versions := [e["version"] for e in namesakes if e["rows"]]):
        raise InputError(
            f"{file.name} was ingested as version {versions[-1]}, with other contents or options, "
            "so its arcs could count twice. Put the new rows in a file with a new name, or use "
            "--reuse-names if every new content is a new batch."
        )
    if reading.get("skip_bad_rows"):  # by default they go to the working folder, which won't last
        reading.setdefault("bad_rows", path.with_name(path.name + BAD_ROWS_SUFFIX))
    batch = network.ingest(path, batch_id=batch_id, **reading)["batch"]
    detail = describe_batch(batch)
    log.info("%s: %s", file.name, detail)
    return _outcome(file, KNOWN if batch["skipped"] else TAKEN, detail, batch_id)


@store_task
def keep_receipts(store: DircommStore, inbox: str, outcomes: Iterable[Outcome]) -> None:
    """Note the files that are in the store, so that later runs need not read them."""
    receipts = Receipts(store.network(), inbox)
    receipts.write(receipts.read() | {o["file"]: o["receipt"] for o in outcomes if o["receipt"]})
