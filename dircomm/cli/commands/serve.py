"""The command that keeps a store level with an inbox."""

import os
import sys
from contextlib import ExitStack
from typing import Annotated, Any

from dircomm.cli.arguments import OUT, Json, Store
from dircomm.cli.terminal import conclude, say
from dircomm.options import by_command
from dircomm.options.declaration import Option
from dircomm.options.serving import Serving

USUAL_PORT = 4200


def serve(
    store: Store,
    *,
    inbox: Annotated[str, Option("DIR", "Where files arrive: a folder or an s3:// prefix.")],
    every: Annotated[str | None, Option("TIME", "An interval such as 30s, 5m or 1h.")] = None,
    cron: Annotated[str | None, Option("EXPR", "A schedule such as '0 * * * *'.")] = None,
    timezone: Annotated[str, Option("ZONE", "Of --cron, such as Europe/Oslo [UTC].")] = "UTC",
    out: Annotated[
        str | None, Option("OUT", "The export [STORE/exports/default.csv].", flags=OUT)
    ] = None,
    serving: Serving,
    port: Annotated[int | None, Option("N", "Of its own server [4200, or any free].")] = None,
    home: Annotated[
        str | None, Option("DIR", "Keep its own server's database here [a temporary folder].")
    ] = None,
    options: by_command.Sync,
    as_json: Json = False,
) -> None:
    """Ingest new files, update and export on a schedule, under Prefect.

    With PREFECT_API_URL set, it serves its deployment there. Without, it starts its own Prefect
    server on this machine and prints the address of the UI. Stop it with Ctrl-C.
    """
    from dircomm.flows.serve.prefect_server import free_port, own_server

    def check() -> None:
        from dircomm.flows.block import SAVED
        from dircomm.flows.serve import deployment

        deployment.schedule_of(every, cron, timezone)
        if not store.startswith(SAVED):  # a block can be read only once the server is up
            deployment.checked(store, inbox, out, serving, options)

    def starting() -> None:
        check()
        say("Starting a Prefect server on this machine.")

    def ready(facts: dict[str, Any]) -> None:
        when = f"every {every}" if every else f"at {cron} ({timezone})"
        lines = (
            f"Taking files from {inbox} now and {when}. Ctrl-C stops.\nPrefect UI: {facts['ui']}"
        )
        conclude(facts, lines, as_json)
        sys.stdout.flush()

    with ExitStack() as stack:
        if os.environ.get("PREFECT_API_URL"):
            check()
        else:
            port = (free_port(USUAL_PORT) or 0) if port is None else port
            stack.enter_context(own_server(home, port, ui=True, meanwhile=starting))
        from dircomm.flows.serve import deployment

        deployment.check_server()
        parameters = deployment.checked(store, inbox, out, serving, options)
        deployment.serve_inbox(parameters, deployment.schedule_of(every, cron, timezone), ready)
    say("Stopped.")
