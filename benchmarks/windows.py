"""Measure the quality and cost of sliding windows, and write the tables into docs/time.md.

DIRCOMM_DATA=path/to/data python benchmarks/windows.py [TABLE...]
"""

import shutil
from datetime import datetime
from pathlib import Path
from statistics import mean

import numpy as np
import pyarrow as pa
from kit import graphs
from kit.meters import in_ms, timed
from kit.page import table
from kit.runner import main

import dircomm
from dircomm.store.graph.live_nodes import LiveNodes
from dircomm.store.transactions.snapshot import open_snapshot

DAY = 86400


def arcs_of(network: dircomm.Network) -> np.ndarray:
    """Source, target and weight, in the order in which np.unique gives rows."""
    with open_snapshot(network.backend) as snapshot:
        live = LiveNodes(snapshot)
        ids = live.ids().to_numpy()
        arcs = np.vstack([np.column_stack([ids[s], ids[t], w]) for s, t, w in live.arcs()])
    return np.unique(arcs, axis=0)


def churn(before: dircomm.Partition, after: dircomm.Partition) -> float:
    _, these, those = np.intersect1d(before.nodes, after.nodes, return_indices=True)
    return float((before.labels[these] != after.labels[those]).mean())


def replay(file: str, window: int, step: int) -> list[object]:
    """The file goes in by `--step`. A second store takes those steps one by one, to be seen."""
    whole, stepwise = (dircomm.Network(graphs.new_store(name)) for name in ("whole", "stepwise"))
    whole.update(graphs.public(file), time=3, window=f"{window}d", step=f"{step}d")
    rows, steps, before, clock = np.loadtxt(graphs.public(file), np.int64), [], None, 0
    for entry in whole.history():
        last, clock = clock, datetime.fromisoformat(entry["data_time"]).timestamp()
        new = rows[(rows[:, 2] > last) & (rows[:, 2] <= clock)]
        part = stepwise.update(
            pa.table(list(new.T), ["source", "target", "t"]), time="t", window=f"{window}d"
        )
        inside = rows[(rows[:, 2] > clock - window * DAY) & (rows[:, 2] <= clock), :2]
        expected = np.column_stack(np.unique(inside, axis=0, return_counts=True))
        is_same = whole.partition(version=entry["version"]).communities() == part.communities()
        is_window = np.array_equal(arcs_of(stepwise), expected) and len(part) == len(
            np.unique(inside)
        )
        if not (is_same and is_window):
            raise SystemExit(f"{file}: version {entry['version']} is not the rows in the window.")
        fresh = stepwise.detect(name="fresh")
        if before:
            steps.append((part.modularity / fresh.modularity, *map(churn, before, (part, fresh))))
        before = part, fresh
    ratios, moved, fresh_moved = zip(*steps, strict=True)
    shares = min(ratios), mean(ratios), mean(moved), mean(fresh_moved)
    return [f"{window}d, {step}d", len(steps) + 1, *(f"{share:.2%}" for share in shares)]


def quality() -> str:
    settings = {"sx-mathoverflow": (365, 30), "CollegeMsg": (30, 7)}
    rows = [[name, *replay(f"streams/{name}.txt.gz", *spans)] for name, spans in settings.items()]
    heads = ["Stream", "Window, step", "Steps", "Lowest Q ÷ fresh", "Mean Q ÷ fresh", "Change id"]
    return table([*heads, "In fresh runs"], rows)


def steady(step: int, rows: int, life: int) -> pa.Table:
    """Each step brings 50 new nodes, a community that is active for `life` steps."""
    random = np.random.default_rng(step)
    sources, anywhere = 50 * step + random.integers(50 * life, size=(2, rows))
    near = sources // 50 * 50 + random.integers(50, size=rows)
    targets = np.where(random.random(rows) < 0.3, anywhere, near)
    return pa.table({"source": sources, "target": targets, "t": np.full(rows, step)})


def cost() -> str:
    """Beside a plain store that has the same rows when the timing begins."""
    window, size = 500, 5000
    history = pa.concat_tables([steady(step, size, window) for step in range(window)])
    sliding, plain = (dircomm.Network(graphs.new_store(name)) for name in ("sliding", "plain"))
    sliding.run(history, time="t", window=window)
    plain.run(history.drop_columns("t"))
    times = []
    for step in range(window, window + 40):
        rows = steady(step, size, window)
        as_many = steady(step, 2 * size, window).drop_columns("t")
        times.append([timed(sliding.update, rows)[0], timed(plain.update, as_many)[0]])
    step, update = np.median(times, axis=0)
    heads = [
        "Rows in the window",
        "Enter, and leave",
        "Median step",
        f"Plain update of {2 * size:,}",
        "Ratio",
    ]
    return table(
        heads,
        [
            [
                f"{len(history):,}",
                f"{size:,}",
                in_ms(step),
                in_ms(update),
                f"**{step / update:.2f}**",
            ]
        ],
    )


def endless() -> str:
    """Sizes swing with compaction, so each is the mean of 50 steps. The two stores take turns."""
    window, size = 100, 2000
    network, young, sizes = (
        dircomm.Network(graphs.new_store("endless")),
        graphs.new_store("young"),
        [],
    )
    for step in range(1000):
        network.update(steady(step, size, window), time="t", window=window)
        sizes.append(graphs.size_on_disk(Path(network.backend.location)))
        if step == 199:
            shutil.copytree(network.backend.location, young)
    stores = {200: dircomm.Network(young), 1000: network}
    times = [
        [timed(net.update, steady(first + k, size, window))[0] for first, net in stores.items()]
        for k in range(50)
    ]
    early, late = mean(sizes[150:200]), mean(sizes[950:])
    rows = [["Store", f"{early / 1e6:.1f} MB", f"{late / 1e6:.1f} MB", f"**{late / early:.2f}**"]]
    for title, average in (("Median step", np.median), ("Mean step", np.mean)):
        early, late = average(times, axis=0)
        rows.append([title, in_ms(early), in_ms(late), f"**{late / early:.2f}**"])
    return table(["", "After 200 steps", "After 1,000", "Ratio"], rows)


if __name__ == "__main__":
    main(__doc__, "time.md", {"quality": quality, "cost": cost, "endless": endless})
