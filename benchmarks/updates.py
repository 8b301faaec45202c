"""Measure the quality and cost of updates, and write the tables into docs/growing.md.

DIRCOMM_DATA=path/to/data python benchmarks/updates.py [TABLE...]
"""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean, median

import numpy as np
import pyarrow as pa
from kit import feeds, graphs
from kit.meters import DIRCOMM, alternate, in_ms, megabytes, process, timed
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


def scaling() -> str:
    """The two stores take turns, so noise falls on both alike."""
    rows = []
    for text in (False, True):
        networks = [feeds.detected_store(arcs, text) for arcs in (10**7, 10**8)]
        pairs = [(network, feeds.Feed(network)) for network in networks]
        times = [[timed(net.update, feed.file(100))[0] for net, feed in pairs] for _ in range(105)]
        small, large = np.median(times[5:], axis=0)
        kind = "text" if text else "integer"
        rows.append(
            [
                f"Median update of 100 arcs, {kind} ids",
                *map(in_ms, (small, large)),
                f"**{large / small:.2f}** ×",
            ]
        )
        small, large = (
            median(
                process(DIRCOMM, "update", net.backend.location, feed.file(1000)).peak
                for _ in range(3)
            )
            for net, feed in pairs
        )
        title = f"Peak memory of `dircomm update`, 1,000 arcs, {kind} ids"
        rows.append(
            [title, *map(megabytes, (small, large)), f"**{(large - small) / 1e6:+z.0f} MB**"]
        )
        for network in networks:
            shutil.rmtree(network.backend.location)
    return table(["", "500,000 nodes", "5 million nodes", "Growth"], rows)


def speed() -> str:
    """With a drift budget of 2% in place of 5%, so that 200 batches of 10,000 hold a pass."""
    network, rows = feeds.detected_store(10**8), []
    detect = median(timed(network.detect)[0] for _ in range(3))
    feed = feeds.Feed(network)
    for size in (1000, 10_000):
        network.update(feed.file(size), drift=0.02)
        runs = [
            timed(lambda path: network.update(path).summary(), feed.file(size)) for _ in range(200)
        ]
        times = [seconds for seconds, _ in runs]
        rows.append(
            [
                f"{size:,}",
                f"{in_ms(median(times))} (**{detect / median(times):.0f}** ×)",
                f"{in_ms(mean(times))} ({detect / mean(times):.0f} ×)",
                f"{max(times):.2f} s",
                sum(summary["refreshed"] for _, summary in runs),
            ]
        )
    shutil.rmtree(network.backend.location)
    heads = [
        "Arcs in a batch",
        f"Median, beside {detect:.1f} s for `detect`",
        "Mean",
        "Slowest",
        "Passes",
    ]
    return table(heads, rows)


def ageing() -> str:
    """The young store is a copy from after 10 batches, and the two are timed by turns."""
    network, young = feeds.detected_store(10**6), graphs.new_store("young")
    feed, place = feeds.Feed(network), Path(network.backend.location)
    for number in range(1, 1001):
        network.update(feed.file(100))
        if number == 10:
            shutil.copytree(place, young)
    sizes = [graphs.size_on_disk(store) for store in (young, place)]
    stores = dircomm.Network(young), network
    early, late = np.median(
        [[timed(net.update, feed.file(100))[0] for net in stores] for _ in range(30)], axis=0
    )
    rows = [
        ["Median update", in_ms(early), in_ms(late), f"{late / early:.2f}"],
        ["Store, with a tenth more arcs", *map(megabytes, sizes), f"{sizes[1] / sizes[0]:.2f}"],
    ]
    for command in ("info", "history", "batches"):
        calls = {"help": ["--help"], **{str(store): [command, store] for store in (young, place)}}
        runs = alternate(
            {name: partial(process, DIRCOMM, *words) for name, words in calls.items()}, 9
        )
        least, *others = (seconds for seconds, _ in runs.values())
        cells = (f"{in_ms(seconds)} (**{seconds / least:.1f}** × `--help`)" for seconds in others)
        rows.append([f"`dircomm {command}`", *cells, f"{others[1] / others[0]:.2f}"])
    return table(["", "After 10 batches", "After 1,000", "Ratio"], rows)


TABLES = {"quality": quality, "scaling": scaling, "speed": speed, "ageing": ageing}

if __name__ == "__main__":
    main(__doc__, "growing.md", TABLES)
