"""Finding the files of an inbox that no run has dealt with."""

import logging
import os
import time
from collections.abc import Iterable
from typing import NamedTuple

from dircomm.flows.block import DircommStore
from dircomm.flows.inbox.file_outcomes import Outcome, waiting
from dircomm.flows.inbox.receipts import Receipts
from dircomm.flows.locations import open_location
from dircomm.flows.task_policy import store_task
from dircomm.readers import is_clutter
from dircomm.store.backends.base import File

log = logging.getLogger("dircomm")


class Survey(NamedTuple):
    ready: list[File]
    waiting: list[Outcome]
    held: dict[str, str]
    """For each name, the id of the batch that it held when a run last looked."""


@store_task
def survey(store: DircommStore, inbox: str, outputs: list[str], settle: float) -> Survey:
    """The new and changed files, in name order. Fresh ones are watched for a while."""
    network, place = store.network(), open_location(inbox, store.storage())
    listing = place.listing()
    ours = {os.path.realpath(path) for path in (*outputs, store.location)}

    def is_input(name: str) -> bool:
        return not is_clutter(name) and os.path.realpath(os.path.join(inbox, name)) not in ours

    if folder := next(filter(is_input, listing.folders), None):
        log.warning("Folders inside the inbox, such as %s, are not read.", folder)
    stored = {entry["id"] for entry in network.batches()} if network.exists() else set()
    receipts = Receipts(network, inbox).read().items()
    done = {(name, stamp) for name, (stamp, batch_id) in receipts if batch_id in stored}
    new = [f for f in listing.files if (f.name, f.stamp) not in done and is_input(f.name)]
    if fresh := {file.name for file in new if place.is_fresh(file)}:
        time.sleep(settle)
    found = Survey([], [], {name: batch_id for name, (_, batch_id) in receipts})
    for file in new:
        now = place.find(file.name) if file.name in fresh else file
        if now and now.size and now.stamp == file.stamp:
            found.ready.append(file)
        elif now:
            found.waiting.append(waiting(now))
    return found


@store_task
def keep_receipts(store: DircommStore, inbox: str, outcomes: Iterable[Outcome]) -> None:
    """Note the files that the ledger accounts for, so that later runs need not read them."""
    receipts = Receipts(store.network(), inbox)
    receipts.write(receipts.read() | {o.name: o.receipt for o in outcomes if o.receipt})
