"""The command that keeps a store level with an inbox or a source."""

import os
import sys
from contextlib import ExitStack
from typing import Annotated, Any

from dircomm.cli.arguments import OUT, Json, Store
from dircomm.cli.terminal import conclude, say
from dircomm.errors import InputError
from dircomm.options import by_command
from dircomm.options.declaration import Option
from dircomm.options.serving import Serving
from dircomm.urls import hide_password

USUAL_PORT = 4200


def serve(
    store: Store,
    *,
    inbox: Annotated[
        str | None, Option("DIR", "Where files arrive: a folder or an s3:// prefix.")
    ] = None,
    from_: Annotated[
        str | None,
        Option("SOURCE", "In place of --inbox: a source to sync with.", flags=("--from",)),
    ] = None,
    every: Annotated[str | None, Option("TIME", "An interval such as 30s, 5m or 1h.")] = None,
    cron: Annotated[str | None, Option("EXPR", "A schedule such as '0 * * * *'.")] = None,
    timezone: Annotated[str, Option("ZONE", "Of --cron, such as Europe/Oslo [UTC].")] = "UTC",
    out: Annotated[
        str | None, Option("OUT", "A file or a database [STORE/exports/default.csv].", flags=OUT)
    ] = None,
    serving: Serving,
    port: Annotated[int | None, Option("N", "Of its own server [4200, or any free].")] = None,
    home: Annotated[
        str | None, Option("DIR", "Keep its own server's database here [a temporary folder].")
    ] = None,
    options: by_command.SyncSource,
    as_json: Json = False,
) -> None:
    """Ingest new files or sync with a source, and export, on a schedule under Prefect.

    With PREFECT_API_URL set, it serves its deployment there. Without, it starts its own Prefect
    server on this machine and prints the address of the UI. Stop it with Ctrl-C.
    """
    from dircomm.flows.serve.prefect_server import free_port, own_server
    from dircomm.store.backends.registry import SAVED_BLOCK

    is_saved = store.startswith(SAVED_BLOCK)
    if inbox is not None and from_ is not None:
        raise InputError("--inbox and --from are two ways to feed a store. Give one of them.")
    if inbox is None and from_ is None and not is_saved:  # a block may hold the source
        raise InputError("Give --inbox, a folder where files arrive, or --from, a source to sync.")

    def check() -> None:
        from dircomm.flows.serve import deployment, served_flow

        deployment.schedule_of(every, cron, timezone)
        if not is_saved:  # a block can be read only once the server is up
            served_flow.checked(store, inbox, from_, out, serving, options)

    def starting() -> None:
        check()
        say("Starting a Prefect server on this machine.")

    def ready(facts: dict[str, Any]) -> None:
        when = f"every {every}" if every else f"at {cron} ({timezone})"
        source = hide_password(from_ or f"the source of {store}")
        doing = f"Syncing with {source}" if inbox is None else f"Taking files from {inbox}"
        lines = f"{doing} now and {when}. Ctrl-C stops.\nPrefect UI: {facts['ui']}"
        conclude(facts, lines, as_json)
        sys.stdout.flush()

    with ExitStack() as stack:
        if os.environ.get("PREFECT_API_URL"):
            check()
        else:
            port = (free_port(USUAL_PORT) or 0) if port is None else port
            stack.enter_context(own_server(home, port, ui=True, meanwhile=starting))
        from dircomm.flows.serve import deployment, served_flow

        deployment.check_server()
        served = served_flow.checked(store, inbox, from_, out, serving, options)
        deployment.serve_flow(served, deployment.schedule_of(every, cron, timezone), ready)
    say("Stopped.")
