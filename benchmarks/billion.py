"""Take a billion generated arcs from a file to labels, and write the table into large-graphs.md.

    python benchmarks/billion.py

It needs about 45 GB of disk under benchmarks/work, or under DIRCOMM_WORK.
"""

import shutil
import threading
from collections.abc import Iterator
from pathlib import Path

import pyarrow.parquet as pq
from kit import graphs
from kit.meters import DIRCOMM, Finished, megabytes, process
from kit.page import table
from kit.runner import main

import dircomm

ARCS_PER_NODE, DISK_PER_ARC = 40, 42
STEPS = {10**8: "1GB", 4 * 10**8: "2GB", 10**9: "4GB"}
"""The budgets are such that every size streams its arcs."""


def with_disk(*words: object) -> tuple[Finished, int]:
    """Also the least free space meanwhile, which counts the files that have no name."""
    free, done = [shutil.disk_usage(graphs.WORK).free], threading.Event()

    def watch() -> None:
        while not done.wait(0.2):
            free.append(shutil.disk_usage(graphs.WORK).free)

    threading.Thread(target=watch, daemon=True).start()
    finished = process(DIRCOMM, *words)
    done.set()
    return finished, min(free)


def stages(arcs: int, budget: str) -> Iterator[tuple[float, str]]:
    """The seconds and the table's cell for each command, and last for the score."""
    (folder := graphs.new_store("billion")).mkdir()
    if (free := shutil.disk_usage(folder).free) < DISK_PER_ARC * arcs:
        raise SystemExit(f"{arcs:,} arcs need more disk than the {megabytes(free)} that are free.")
    file, truth, store = folder / "arcs.parquet", folder / "truth.parquet", folder / "store"
    shape = "--nodes", arcs // ARCS_PER_NODE, "--mean-degree", ARCS_PER_NODE, "--mixing", 0.3
    process(DIRCOMM, "generate", "lfr", "-o", file, "--truth", truth, *shape)
    free = shutil.disk_usage(folder).free
    for words in [
        ("ingest", store, file),
        ("detect", store),
        ("export", store, "-o", folder / "labels.csv"),
    ]:
        done, least = with_disk(*words, "--memory", budget)
        cell = f"{done.seconds:.0f} s, {megabytes(done.peak)}, {(free - least) / 1e9:.1f} GB"
        print(f"{arcs:,} arcs, {words[0]}: {cell}", flush=True)
        yield done.seconds, cell
    for level in (-1, 0):
        yield 0.0, f"{likeness(store, truth, level):.3f}"
    shutil.rmtree(folder)


def likeness(store: Path, truth: Path, level: int) -> float:
    """NMI alone: `dircomm score` would also stream the graph for each step of PageRank."""
    part, planted = dircomm.Network(store).partition(), pq.read_table(truth)["community"]
    return dircomm.measures.nmi(planted.to_numpy()[part.nodes], part.levels[level])


def billion() -> str:
    rows, costs = [], []
    for arcs, budget in STEPS.items():
        seconds, cells = zip(*stages(arcs, budget), strict=True)
        costs.append(sum(seconds) / arcs)
        cost = f"{costs[-1] * 1e9:.0f} ns, **{costs[-1] / costs[0]:.2f}**"
        rows.append([f"{arcs:,}", budget, *cells, cost])
    heads = "Arcs", "`--memory`", "`ingest`", "`detect`", "`export`", "NMI", "NMI at level 0"
    return table([*heads, "Time per arc"], rows)


if __name__ == "__main__":
    main(__doc__, "large-graphs.md", {"billion": billion})
