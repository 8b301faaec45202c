"""Compact a store, find its communities afresh, and export them. Community ids carry over.

    python flows/nightly_rebuild.py net.zarr communities.csv

That runs it once. deploy/prefect.yaml runs it every night.
"""

import argparse
from typing import Any

from prefect import flow

from dircomm.flows import compact, detect, export, update
from dircomm.flows.block import as_block

OPTIONS = ("method", "resolution", "seed", "trials", "max_size", "min_size")


@flow
def nightly_rebuild(
    store: str, out: str, keep: int | None = None, scheduler: str | None = None
) -> dict[str, Any]:
    compact(store, keep=keep)
    # A rebuild must not quietly return to the default options.
    block = as_block(store)
    saved = block.network().info()["partitions"].get(block.name, {})
    options = {key: saved[key] for key in OPTIONS if key in saved}
    if saved.get("auto_resolution"):
        options["resolution"] = "auto"
    if saved.get("pinned"):  # `detect` would drop the pins
        summary = update(store, refresh=True, scheduler=scheduler)
    else:
        summary = detect(store, scheduler=scheduler, **options)
    export(store, out)
    return summary


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("store")
    parser.add_argument("out")
    parser.add_argument("--keep", type=int, help="how many versions of each partition to keep")
    nightly_rebuild(**vars(parser.parse_args()))
