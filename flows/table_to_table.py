"""Keep a table of communities level with a table of arcs, and alert when a large one splits.

    python flows/table_to_table.py net.zarr sqlite:///shop.db sqlite:///app.db --table payments

That runs it once. To run it on a schedule, save the block that `main` makes under a name, and call
`table_to_table.serve(interval=300, parameters={"store": "block:NAME"})`.
"""

import argparse
from typing import Any

from prefect import flow, get_run_logger
from prefect.blocks.core import Block
from prefect.events import emit_event

from dircomm.flows import DircommStore, export, sync
from dircomm.outputs.summaries import describe_event


@flow
def table_to_table(
    store: str | DircommStore,
    cursor: str | None = None,
    into: str = "communities",
    large: int = 100,
    notify: str | None = None,
) -> list[dict[str, Any]]:
    """The block holds both URLs, so that no password is a parameter. Return the large splits."""
    events = sync(store, cursor=cursor).get("events", [])
    splits = [
        event
        for event in events
        if event["kind"] == "split" and event["size"] + event["other_size"] >= large
    ]
    if splits:  # before the export, which can fail: the next run would not see these splits
        alert(splits, notify)
    export(store, into=into)
    return splits


def alert(splits: list[dict[str, Any]], notify: str | None) -> None:
    """Warn in the log, emit an event for automations, and tell a notification block if named."""
    text = " ".join(f"Community {describe_event(split)}." for split in splits)
    get_run_logger().warning(text)
    resource = {"prefect.resource.id": "table-to-table"}
    emit_event("table-to-table.large-split", resource, payload={"splits": splits})
    if notify:
        Block.load(notify).notify(text, subject="A large community has split")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("store", help="a folder or an s3:// URL")
    parser.add_argument("source", help="the URL of the database with the arcs")
    parser.add_argument("out", help="the URL of the database for the communities")
    parser.add_argument("--table", required=True, help="the table of arcs")
    parser.add_argument("--cursor", help="a column that only rises")
    parser.add_argument("--into", default="communities", help="the table to write")
    parser.add_argument("--large", type=int, default=100, help="the fewest nodes worth an alert")
    parser.add_argument("--notify", help="a notification block, such as slack-webhook/alerts")
    given = parser.parse_args()
    block = DircommStore(
        location=given.store,
        source_url=given.source,
        out_url=given.out,
        reading={"table": given.table},
    )
    table_to_table(block, given.cursor, given.into, given.large, given.notify)


if __name__ == "__main__":
    main()
