"""The flow that keeps a store level with an inbox."""

from pathlib import Path
from typing import Any, Unpack

from prefect.states import Completed, Failed

from dircomm.errors import InputError
from dircomm.flows import artifacts, events, tasks
from dircomm.flows.block import DircommStore, Store, absolute, as_block
from dircomm.flows.inbox import (
    KNOWN,
    SET_ASIDE,
    TAKEN,
    WAITING,
    Outcome,
    keep_receipts,
    survey,
    take,
)
from dircomm.flows.locations import File, is_url
from dircomm.flows.publishing import default_out, is_behind, publish
from dircomm.flows.task_policy import store_flow
from dircomm.operations.exporting import check_out
from dircomm.options import verbs
from dircomm.outputs.summaries import counted
from dircomm.outputs.terminal import printable

_REASONS_IN_STATE = 3


@store_flow
def sync_inbox(
    store: Store,
    inbox: str | Path,
    out: str | Path | None = None,
    *,
    settle: float = 2.0,
    reuse_names: bool = False,
    strict: bool = False,
    drop: float = events.DEFAULT_DROP,
    **options: Unpack[verbs.Sync],
) -> Any:
    """Ingest each new file of an inbox once, update the communities, and publish them.

    Args:
        store: A folder, an s3:// URL, a DircommStore or block:NAME.
        inbox: A folder or an s3:// prefix. No file in it is ever changed, moved or deleted.
        out: The export. By default exports/default.csv inside the store.
        settle: The seconds for which a fresh file must stay unchanged.
        reuse_names: Take a file again, as a new batch, whenever its contents change.
        strict: Fail the run, once all else is done, if a file was set aside.
        drop: The fall in modularity beyond which an event is emitted.
        options: Options for reading and for the method, such as weight, resolution or memory.

    Returns:
        The names of the files `taken` and `waiting`, the reasons for those `set_aside`, the summary
        of the `update` if there was one, `out`, and whether that was `published` anew.
    """
    block, inbox = as_block(store).overridden(options), absolute(inbox)
    out = check_request(block, out, settle)
    found = survey(block, inbox, out, settle)
    outcomes = [*_take_all(block, inbox, found.ready, reuse_names), *found.waiting]
    if shown := [outcome for outcome in outcomes if outcome["outcome"] != KNOWN]:
        artifacts.show_files(block.location, inbox, shown)
    set_aside = {o["file"]: o["detail"] for o in outcomes if o["outcome"] == SET_ASIDE}
    for file, reason in set_aside.items():
        events.announce_set_aside(block.location, block.name, file, reason)
    # The store says what is left to do, so this also finishes the work of a run that crashed.
    update = tasks.update(block, drop=drop) if is_behind(block) else None
    result = {
        "taken": [o["file"] for o in outcomes if o["outcome"] == TAKEN],
        "waiting": [o["file"] for o in outcomes if o["outcome"] == WAITING],
        "set_aside": set_aside,
        "update": update,
        "out": out,
        "published": publish(block, out),
    }
    message = _describe(result)
    if set_aside and strict:
        return Failed(message=message, data=InputError(message))
    return Completed(name="SetAside" if set_aside else "Completed", message=message, data=result)


def check_request(store: DircommStore, out: str | Path | None, settle: float) -> str:
    """Refuse faulty options now, so that no file gets the blame. Return where the export goes."""
    if not 0 <= settle <= 3600:
        raise InputError(f"--settle must be from 0 to 3600 seconds, not {settle!r}.")
    if out is not None and not is_url(str(out)):
        check_out(absolute(out))
    return default_out(store) if out is None else absolute(out)


def _take_all(
    store: DircommStore, inbox: str, files: list[File], reuse_names: bool
) -> list[Outcome]:
    outcomes: list[Outcome] = []
    bar = artifacts.ProgressBar(f"{counted(len(files), 'file')} in {inbox}")
    for file in files:
        outcomes.append(take(store, inbox, file, reuse_names))
        bar.show(len(outcomes) / len(files))
    if files:
        keep_receipts(store, inbox, outcomes)
    return outcomes


def _describe(result: dict[str, Any]) -> str:
    parts = [f"Took {counted(len(result['taken']), 'file')}."]
    if result["waiting"]:
        parts.append(f"Left {len(result['waiting']):,} for later.")
    if reasons := list(result["set_aside"].values()):
        parts += [f"Set aside {len(reasons):,}:", *reasons[:_REASONS_IN_STATE]]
    return printable(" ".join(parts))
