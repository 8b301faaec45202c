"""Measure the quality and cost of updates, and write the tables into docs/growing.md.

DIRCOMM_DATA=path/to/data python benchmarks/updates.py [TABLE...]
"""

import shutil
from collections.abc import Iterator
from pathlib import Path
from statistics import mean, median

import numpy as np
import pyarrow as pa
from kit import graphs
from kit.meters import DIRCOMM, megabytes, process, timed
from kit.page import table
from kit.runner import main

import dircomm

Step = list[tuple[np.ndarray, bool]]
"""Batches of arcs, each with whether it is a removal."""


def as_table(arcs: np.ndarray) -> pa.Table:
    """With weights, so that a removal takes back one row and not the whole arc."""
    return pa.table({"source": arcs[:, 0], "target": arcs[:, 1], "weight": np.ones(len(arcs))})


def in_time_order(file: str) -> np.ndarray:
    rows = np.loadtxt(graphs.public(file), np.int64)
    if rows.shape[1] > 2:
        return rows[np.argsort(rows[:, 2], kind="stable"), :2]
    # arXiv numbers begin with the year, and lost their leading zeros from 2000 on.
    return rows[np.argsort(np.where(rows[:, 0] < 9_000_000, 10**7, 0) + rows[:, 0], kind="stable")]


def growing(arcs: np.ndarray, window: bool) -> Iterator[Step]:
    """Half of the arcs, then 100 batches. With `window`, each also removes the oldest arcs."""
    half = len(arcs) // 2
    yield [(arcs[:half], False)]
    oldest = np.array_split(arcs[:half], 100)
    for new, old in zip(np.array_split(arcs[half:], 100), oldest, strict=True):
        yield [(new, False), (old, True)] if window else [(new, False)]


def churn(before: dircomm.Partition, after: dircomm.Partition) -> float:
    return float((after.labels[: len(before)] != before.labels).mean())


def quality() -> str:
    rows = []
    for title, file, window in [
        ("sx-mathoverflow", "streams/sx-mathoverflow.txt.gz", False),
        ("cit-HepPh", "graphs/cit-HepPh.txt.gz", False),
        ("CollegeMsg", "streams/CollegeMsg.txt.gz", False),
        ("sx-mathoverflow, oldest arcs removed", "streams/sx-mathoverflow.txt.gz", True),
    ]:
        network, steps, before = dircomm.Network(graphs.new_store("stream")), [], None
        for number, step in enumerate(growing(in_time_order(file), window)):
            for arcs, remove in step:
                network.ingest(as_table(arcs), remove=remove, batch_id=f"{number}-{remove}")
            warm, fresh = network.update(), network.detect(name="fresh")
            if before:
                ratio, passed = warm.modularity / fresh.modularity, warm.summary()["refreshed"]
                steps.append((ratio, churn(before[0], warm), churn(before[1], fresh), passed))
            before = warm, fresh
        ratios, moved, fresh_moved, passes = zip(*steps, strict=True)
        shares = min(ratios), mean(ratios), mean(moved), mean(fresh_moved)
        rows.append([title, *(f"{share:.2%}" for share in shares), sum(passes)])
    heads = ["Stream", "Lowest Q ÷ fresh", "Mean Q ÷ fresh", "Change id", "In fresh runs", "Passes"]
    return table(heads, rows)


def held_out(arcs: int, batch: int, count: int) -> tuple[dircomm.Network, list[np.ndarray]]:
    """A network that lacks `count` batches of random arcs of the generated graph, and those."""
    ends = np.column_stack(graphs.generated_arcs(arcs)).astype(np.int32)
    chosen = np.random.default_rng(0).choice(arcs, batch * count, replace=False)
    batches, rest = np.split(ends[chosen], count), np.delete(ends, chosen, axis=0)
    network = dircomm.Network(graphs.new_store("updates"))
    network.run(pa.table({"source": rest[:, 0], "target": rest[:, 1]}), batch_id="first")
    return network, batches


def as_file(arcs: np.ndarray) -> str:
    np.savetxt(path := graphs.WORK / "batch.txt", arcs, "%d")
    return str(path)


def cost(arcs: int, batch: int, count: int) -> list[str]:
    """`count` reaches past the drift budget, so the mean holds a pass."""
    network, batches = held_out(arcs, batch, count + 3)
    detect = median(timed(network.detect)[0] for _ in range(3 if arcs < 10**8 else 1))
    network.update(as_file(batches[0]))  # compile, or load what is compiled
    times, passes = [], 0
    for rows in batches[1 : count + 1]:
        seconds, part = timed(network.update, as_file(rows))
        times.append(seconds)
        passes += part.summary()["refreshed"]
    store = network.backend.location
    runs = [process(DIRCOMM, "update", store, as_file(rows)) for rows in batches[count + 1 :]]
    return [
        f"{arcs:,}",
        f"{count} of {batch / arcs:.2%}",
        f"{detect:.2f} s",
        f"{median(times):.3f} s (**{detect / median(times):.0f}** ×)",
        f"{mean(times):.3f} s ({detect / mean(times):.0f} ×)",
        str(passes),
        f"{min(run.seconds for run in runs):.1f} s",
    ]


def speed(*setting: int) -> str:
    heads = ["Arcs", "Batches", "`detect`", "Median update", "Mean update", "Passes"]
    return table([*heads, "`dircomm update`"], [cost(*setting)])


def ageing() -> str:
    """The young store is a copy from after 10 batches, and the two are timed by turns."""
    network, batches = held_out(10**6, 100, 1030)
    young = graphs.new_store("young")
    for number, rows in enumerate(batches[:1000], 1):
        network.update(as_file(rows))
        if number == 10:
            shutil.copytree(network.backend.location, young)
    size = graphs.size_on_disk(Path(network.backend.location))
    pairs = [
        [timed(aged.update, as_file(rows))[0] for aged in (dircomm.Network(young), network)]
        for rows in batches[1000:]
    ]
    early, late = np.median(pairs, axis=0)
    dircomm.Network(fresh := graphs.new_store("fresh")).run(graphs.generated(10**6))
    least = graphs.size_on_disk(fresh)
    rows = [
        ["Median update", f"{early:.3f} s after 10", f"{late:.3f} s", f"**{late / early:.2f}**"],
        ["Store", f"{megabytes(least)} built afresh", megabytes(size), f"**{size / least:.2f}**"],
    ]
    return table(["", "To compare", "After 1,000 batches", "Ratio"], rows)


TABLES = {
    "quality": quality,
    "speed": lambda: speed(10**7, 10**4, 60),
    "large": lambda: speed(10**8, 10**4, 500),
    "ageing": ageing,
}

if __name__ == "__main__":
    main(__doc__, "growing.md", TABLES)
