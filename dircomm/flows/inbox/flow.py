"""The flow that keeps a store level with an inbox."""

from typing import Any, Unpack

from prefect.states import Completed, Failed

from dircomm.errors import InputError, InUseError
from dircomm.flows import artifacts, events, tasks
from dircomm.flows.block import DircommStore, absolute, as_block
from dircomm.flows.inbox.check_options import Request, checked_request
from dircomm.flows.inbox.file_outcomes import (
    KNOWN,
    SET_ASIDE,
    SKIPPED,
    TAKEN,
    WAITING,
    Outcome,
    show_files,
)
from dircomm.flows.inbox.ingest_file import take
from dircomm.flows.inbox.new_files import keep_receipts, survey
from dircomm.flows.inbox.publish_outputs import is_behind, publish_all
from dircomm.flows.parameters import Inbox, Out, Store
from dircomm.flows.task_policy import store_flow
from dircomm.options import batches, by_command, output, serving
from dircomm.plurals import counted
from dircomm.printable import printable
from dircomm.urls import hide_password

_REASONS_IN_STATE = 3


@store_flow
def sync_inbox(
    store: Store,
    inbox: Inbox,
    out: Out = None,
    *,
    into: output.Into = None,
    settle: serving.Settle = 2.0,
    on_change: serving.OnChange = None,
    reuse_names: serving.ReuseNames = False,
    duplicates: serving.Duplicates = "warn",
    strict: serving.Strict = False,
    report: serving.Report = None,
    keep: batches.Keep = None,
    drop: serving.Drop = events.DEFAULT_DROP,
    **options: Unpack[by_command.Sync],
) -> Any:
    """Ingest each new file of an inbox once, update the communities, and publish them.

    With no `out`, the export is exports/default.csv inside the store.

    Returns
    -------
    dict
        The names of the files `taken` and `waiting`, the reasons for those `skipped` and
        `set_aside`, the summary of the `update` if there was one, `out`, whether that was
        `published` anew, and by path the reasons for outputs that stay `unpublished`.

    Examples
    --------
    >>> from pathlib import Path
    >>> Path("incoming").mkdir()
    >>> _ = Path("incoming/march.csv").write_text("source,target\\nd,e\\n")
    >>> flows.sync_inbox("votes.zarr", "incoming", settle=0)["taken"]
    ['march.csv']
    """
    block, inbox = as_block(store).overridden(options), absolute(inbox)
    request = checked_request(
        block,
        out,
        into=into,
        report=report,
        on_change=on_change,
        reuse_names=reuse_names,
        duplicates=duplicates,
    )
    outcomes = _take_all(block, inbox, request, settle)
    if shown := [outcome for outcome in outcomes if outcome.outcome != KNOWN]:
        show_files(block.location, inbox, shown)

    def details(outcome: str) -> dict[str, str]:
        return {one.name: one.detail for one in outcomes if one.outcome == outcome}

    for file, reason in (set_aside := details(SET_ASIDE)).items():
        events.announce_set_aside(block.location, block.name, file, reason)
    # The store says what is left to do, so this also finishes the work of a run that crashed.
    update = tasks.update(block, drop=drop) if is_behind(block) else None
    outputs = publish_all(block, request.out, into, request.report, keep)
    shown_out = hide_password(request.out)
    unpublished = {path: one.obstacle for path, one in outputs.items() if one.obstacle}
    result = {
        "taken": list(details(TAKEN)),
        "waiting": list(details(WAITING)),
        "skipped": details(SKIPPED),
        "set_aside": set_aside,
        "update": update,
        "out": shown_out,
        "published": outputs[shown_out].anew,
        "unpublished": unpublished,
    }
    message = _describe(result)
    if strict and (set_aside or unpublished):
        return Failed(message=message, data=(InputError if set_aside else InUseError)(message))
    name = "SetAside" if set_aside else "Unpublished" if unpublished else "Completed"
    return Completed(name=name, message=message, data=result)


def _take_all(store: DircommStore, inbox: str, request: Request, settle: float) -> list[Outcome]:
    outputs = request.out, request.report, store.reading.get("bad_rows")
    found = survey(store, inbox, [absolute(path) for path in outputs if path], settle)
    outcomes: list[Outcome] = []
    bar = artifacts.ProgressBar(f"{counted(len(found.ready), 'file')} in {inbox}")
    for file in found.ready:
        outcomes.append(take(store, inbox, file, request, found.held.get(file.name)))
        bar.show(len(outcomes) / len(found.ready))
    if outcomes:
        keep_receipts(store, inbox, outcomes)
    return outcomes + found.waiting


def _describe(result: dict[str, Any]) -> str:
    parts = [f"Took {counted(len(result['taken']), 'file')}."]
    if result["skipped"]:
        parts.append(f"Skipped {len(result['skipped']):,}.")
    if result["waiting"]:
        parts.append(f"Left {len(result['waiting']):,} for later.")
    if reasons := list(result["set_aside"].values()):
        parts += [f"Set aside {len(reasons):,}:", *reasons[:_REASONS_IN_STATE]]
    return printable(" ".join([*parts, *result["unpublished"].values()]))
