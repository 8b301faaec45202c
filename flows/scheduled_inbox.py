"""Take new files from an inbox every hour, and keep an export of the communities current.

    python flows/scheduled_inbox.py net.zarr incoming communities.csv

It serves its schedule on the server at PREFECT_API_URL. Add your own steps to `hourly`.
"""

import argparse
from typing import Any

from prefect import flow

from dircomm.flows import sync_inbox
from dircomm.flows.block import SAVED, absolute
from dircomm.outputs.summaries import describe_event


@flow(log_prints=True)
def hourly(store: str, inbox: str, out: str) -> dict[str, Any]:
    result = sync_inbox(store=store, inbox=inbox, out=out)
    if result["update"]:
        for event in result["update"]["events"][:10]:
            print(f"Community {describe_event(event)}.")
    return result


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "store", type=lambda text: text if text.startswith(SAVED) else absolute(text)
    )
    for name in ("inbox", "out"):
        parser.add_argument(name, type=absolute)
    hourly.serve("inbox", cron="0 * * * *", parameters=vars(parser.parse_args()), limit=1)
