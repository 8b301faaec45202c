"""Follow the communities of a network through a series of batches.

    python flows/growing_network.py                         a generated network, in ./demo
    python flows/growing_network.py net.zarr jan.csv feb.csv

Your own files run on the server at PREFECT_API_URL if that is set. The demo always starts its own.
"""

import argparse
import os
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

import dircomm
from dircomm import flows  # Prefect loads on first use, once the server has been chosen
from dircomm.generators import LFR
from dircomm.outputs.summaries import describe_batch, describe_event, describe_partition
from dircomm.outputs.terminal import printable

EVENTS_SHOWN = 5


def growing_network(store: str, batches: list[str], reading: dict[str, Any]) -> None:
    """Ingest each batch, and warm-start from the communities of the one before."""
    for batch in batches:
        stored = flows.ingest(store, batch, **reading)
        summary = flows.update(store)
        lines = [describe_batch(stored["batch"]), *describe_partition(summary).splitlines()]
        lines += [f"- community {describe_event(e)}" for e in summary["events"][:EVENTS_SHOWN]]
        print(f"\n{printable(Path(batch).name)}", *lines, sep="\n  ", flush=True)


def generate(folder: Path) -> list[str]:
    """Write five weeks in the life of a network with planted communities."""
    graph = LFR(nodes=3000, mixing=0.15, min_community=120, max_community=300, max_degree=60)
    arcs = np.concatenate([np.column_stack(piece) for piece in graph.arcs()])
    truth, rng = graph.truth(), np.random.default_rng(0)
    ends = truth[arcs]

    def ties(one: int, other: int, count: int) -> np.ndarray:
        pairs = np.column_stack(
            [rng.choice(np.flatnonzero(truth == side), count) for side in (one, other)]
        )
        return rng.permuted(pairs, axis=1)

    founding = (ends >= graph.community_count - 2).any(axis=1)
    joining = (rng.random(graph.nodes) < 0.02)[arcs].any(axis=1) & ~founding
    inward = arcs[(ends[:, 0] == ends[:, 1]) & np.isin(ends[:, 0], (4, 5))]
    weeks = {
        "start": np.concatenate([arcs[~founding & ~joining], ties(4, 5, 1200)]),
        "newcomers-join": arcs[joining],
        "two-groups-form": arcs[founding],
        "two-groups-draw-together": ties(7, 8, 1500),
        "a-group-falls-out": np.tile(inward, (2, 1)),
    }
    folder.mkdir(parents=True)
    paths = [str(folder / f"week-{k}-{story}.csv") for k, story in enumerate(weeks, 1)]
    for path, rows in zip(paths, weeks.values(), strict=True):
        np.savetxt(path, rows, "%d", ",", header="source,target", comments="")
    return paths


def run(store: Path | str, batches: list[str], reading: dict[str, Any], own: bool) -> None:
    # Results and errors are printed here; the full log goes to the server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with ExitStack() as stack:
        if own:
            print("Starting a temporary Prefect server, which takes about 20 s.", flush=True)
            stack.enter_context(flows.own_server())
        from prefect import flow

        flow(growing_network)(str(store), batches, reading)


def demo(folder: Path) -> None:
    store, batches, report = folder / "network.zarr", folder / "batches", folder / "report.html"
    for earlier in (store, batches):
        shutil.rmtree(earlier, ignore_errors=True)
    print("The first run also compiles the kernels, which can take a minute.", flush=True)
    run(store, generate(batches), {}, own=True)
    network = dircomm.Network(store)
    network.export(folder / "communities.csv")
    network.report(report)
    print(f"\nEach node's community is in {folder / 'communities.csv'}. Open {report} to explore.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("store", nargs="?", help="a folder, or an s3:// URL")
    parser.add_argument("batches", nargs="*", help="files of arcs, oldest first")
    for column in ("source", "target", "weight"):
        parser.add_argument(f"--{column}", metavar="C", help=f"the {column} column")
    parser.add_argument("--no-weight", action="store_true", help="count each row as 1")
    parser.add_argument("--undirected", action="store_true", help="read each row as two arcs")
    reading = vars(parser.parse_args())
    store, batches = reading.pop("store"), reading.pop("batches")
    if store is None:
        demo(Path("demo"))
    elif batches:
        run(store, batches, reading, own=not os.environ.get("PREFECT_API_URL"))
    else:
        parser.error("give the batch files after the store")


if __name__ == "__main__":
    try:
        main()
    except dircomm.DircommError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(error.exit_status)
