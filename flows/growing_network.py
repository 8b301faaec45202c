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
from dircomm import flows, host  # Prefect loads on first use, once the server has been chosen
from dircomm.generators import LFR
from dircomm.outputs.summaries import (
    describe_batch,
    describe_correction,
    describe_event,
    describe_partition,
    short_time,
)
from dircomm.printable import printable

EVENTS_SHOWN = 5
FIRST_DAY, WINDOW, MISTAKE = np.datetime64("2026-01-05"), "6w", "wrong-export"


def growing_network(
    store: str, batches: list[str], reading: dict[str, Any], mistake: str | None = None
) -> None:
    """Ingest each batch, and warm-start from the communities of the one before.

    The batch that is a `mistake` is then taken back.
    """
    for batch in batches:
        summary = flows.update(store, batch, **reading)
        show(Path(batch).name, describe_batch(summary["batch"]), summary)
        if batch == mistake:
            result = flows.undo(store, batch)
            did = describe_correction(result).splitlines()[0]
            show("That file was a mistake", did, result["partitions"]["default"])


def show(title: str, did: str, summary: dict[str, Any]) -> None:
    lines = [did, *describe_partition(summary).splitlines()]
    lines += [f"- community {describe_event(e)}" for e in summary["events"][:EVENTS_SHOWN]]
    when = short_time(summary["data_time"])
    print(f"\n{printable(title)} (as of {when})", *map(printable, lines), sep="\n  ", flush=True)


def generate(folder: Path) -> list[str]:
    """Write seven weeks in the life of a network with planted communities."""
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
    quiet = (ends == 0).any(axis=1)
    joining = (rng.random(graph.nodes) < 0.02)[arcs].any(axis=1) & ~founding & ~quiet
    inward = arcs[(ends[:, 0] == ends[:, 1]) & np.isin(ends[:, 0], (4, 5))]
    weeks = {
        "start": np.concatenate([arcs[~founding & ~joining], ties(4, 5, 1200)]),
        "newcomers-join": arcs[joining],
        "two-groups-form": arcs[founding & ~quiet],
        "two-groups-draw-together": ties(7, 8, 1500),
        "a-group-falls-out": np.tile(inward, (2, 1)),
        MISTAKE: ties(1, 2, 4000),
        # The first week leaves the window, and with it the group that has not been heard from.
        "a-group-goes-quiet": arcs[~founding & ~joining & ~quiet],
    }
    folder.mkdir(parents=True)
    paths = [str(folder / f"week-{k}-{story}.csv") for k, story in enumerate(weeks, 1)]
    for week, (path, rows) in enumerate(zip(paths, weeks.values(), strict=True)):
        days = (FIRST_DAY + 7 * week + rng.integers(7, size=len(rows))).astype(str)
        dated = np.column_stack([rows.astype(str), days])
        np.savetxt(path, dated, "%s", ",", header="source,target,day", comments="")
    return paths


def run(
    store: Path | str,
    batches: list[str],
    reading: dict[str, Any],
    own: bool,
    mistake: str | None = None,
) -> None:
    # Results and errors are printed here; the full log goes to the server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with ExitStack() as stack:
        if own:
            print("Starting a temporary Prefect server, which takes about 20 s.", flush=True)
            stack.enter_context(flows.own_server())
        from prefect import flow

        flow(growing_network)(str(store), batches, reading, mistake)


def demo(folder: Path) -> None:
    store, batches, report = folder / "network.zarr", folder / "batches", folder / "report.html"
    for earlier in (store, batches):
        shutil.rmtree(earlier, ignore_errors=True)
    print("The first run also compiles the kernels, which can take a minute.", flush=True)
    print(f"The graph holds the rows of a sliding window of {WINDOW}.", flush=True)
    files = generate(batches)
    mistake = next(file for file in files if MISTAKE in Path(file).name)
    run(store, files, {"time": "day", "window": WINDOW}, own=True, mistake=mistake)
    network = dircomm.Network(store)
    network.export(folder / "communities.csv")
    network.report(report)
    print(f"\nEach node's community is in {folder / 'communities.csv'}. Open {report} to explore.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("store", nargs="?", help="a folder, an s3:// URL or block:NAME")
    parser.add_argument("batches", nargs="*", help="files of arcs, oldest first")
    for column in ("source", "target", "weight", "time"):
        parser.add_argument(f"--{column}", metavar="C", help=f"the {column} column")
    parser.add_argument("--window", metavar="SPAN", help="keep only recent rows, such as 90d")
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
    host.print_any_text()
    try:
        main()
    except dircomm.DircommError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(error.exit_status)
