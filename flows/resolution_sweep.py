"""Find communities at several resolutions, and save each result under a name of its own.

    python flows/resolution_sweep.py net.zarr 0.5 1 2 4

Export one with `dircomm export net.zarr --name resolution-2`. To spread the runs over a cluster,
give the flow a `prefect_dask.DaskTaskRunner`.
"""

import argparse
from typing import Any

from prefect import flow
from prefect.artifacts import create_table_artifact
from prefect.task_runners import ThreadPoolTaskRunner

from dircomm.flows import detect

SHOWN = ("name", "resolution", "communities", "modularity")


# One run at a time, as each takes the whole memory budget and every core.
@flow(task_runner=ThreadPoolTaskRunner(max_workers=1))
def resolution_sweep(store: str, resolutions: list[float]) -> list[dict[str, Any]]:
    runs = [detect.submit(store, resolution=r, name=f"resolution-{r:g}") for r in resolutions]
    rows = [{key: run.result()[key] for key in SHOWN} for run in runs]
    create_table_artifact(rows, key="resolution-sweep")
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("store")
    parser.add_argument("resolutions", nargs="+", type=float)
    for row in resolution_sweep(**vars(parser.parse_args())):
        print(f"{row['name']}: {row['communities']:,} communities, Q {row['modularity']:.4f}")
