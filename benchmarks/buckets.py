"""Measure the requests and downloads of jobs on S3, and write the table into docs/large-graphs.md.

The server is moto's, on loopback.

python benchmarks/buckets.py
"""

import runpy
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from kit import feeds, graphs
from kit.meters import megabytes, timed
from kit.page import table
from kit.runner import main

import dircomm
from dircomm.engine.memory_plan import Shape
from dircomm.store.transactions.commit_chain import newest_manifest

S3_KIT = Path(__file__).resolve().parents[1] / "tests/s3_kit.py"
DELAY = 0.03
ROUNDS = 7


class Traffic(NamedTuple):
    requests: int
    downloaded: int
    seconds: float


def traffic(server: Any, job: Callable[[], object], delay: float = 0) -> Traffic:
    server.served(delay)
    seconds = timed(job)[0]
    served = server.served()
    return Traffic(len(served), sum(request["bytes"] for request in served), seconds)


def whole_jobs(server: Any, local: dircomm.Network) -> Iterator[list[str]]:
    folder = Path(local.backend.location)
    remote, size = server.copy_of(folder), graphs.size_on_disk(folder)
    least = Shape.of(newest_manifest(local.backend)).needs(1)

    def row(name: str, job: Callable[[], object]) -> list[str]:
        found = traffic(server, job)
        share = f"{megabytes(found.downloaded)}, **{found.downloaded / size:.2f}** of the store"
        return [name, f"{found.requests:,}", share, ""]

    yield row("`verify`", remote.verify)
    yield row("`export`", partial(remote.export, graphs.WORK / "out.csv"))
    yield row("`score`", remote.score)
    yield row("`report`", partial(remote.report, graphs.WORK / "out.html"))
    yield row("`detect`, with the least budget", partial(remote.detect, memory=least))
    remote.ingest(pa.table({"source": [0], "target": [1]}))
    yield row("`compact`", remote.compact)


def update_row(name: str, runs: list[Traffic], delayed: list[Traffic]) -> list[str]:
    counts, sizes = ([run[k] for run in runs + delayed] for k in (0, 1))
    seconds = [median(run.seconds for run in some) for some in (delayed, runs) if some]
    return [
        name,
        f"{median(counts):,.0f} ({max(counts):,})",
        f"{median(sizes) / 1e6:.1f} MB ({max(sizes) / 1e6:.1f})",
        f"{seconds[0] - seconds[1]:.2f} s" if delayed else "",
    ]


def single_arcs(server: Any, local: dircomm.Network, remark: str) -> Iterator[list[str]]:
    """Runs with and without the delay take turns."""
    part, random = local.partition(), np.random.default_rng(0)
    nodes, labels = part.nodes, part.labels
    targets = {
        "within a community": lambda k: random.choice(nodes[labels == labels[k]]),
        "between two": lambda k: random.choice(nodes[labels != labels[k]]),
        "to a new node": lambda k: nodes.max() + 1 + k,
    }
    for kind, target in targets.items():
        remote, runs = server.copy_of(local.backend.location), []
        for number, k in enumerate(random.choice(len(nodes), 2 * ROUNDS, replace=False)):
            arc = pa.table({"source": [nodes[k]], "target": [target(k)]})
            runs.append(traffic(server, partial(remote.update, arc), DELAY * (number % 2)))
        remote.backend.remove("")
        yield update_row(f"`update`, one arc {kind}{remark}", runs[::2], runs[1::2])


def s3() -> str:
    large, small = feeds.detected_store(10**7), feeds.detected_store(10**5)
    with runpy.run_path(str(S3_KIT))["running_server"]() as server:
        rows = list(whole_jobs(server, large))
        remote, feed = server.copy_of(large.backend.location), feeds.Feed(large)
        runs = [traffic(server, partial(remote.update, feed.file(100))) for _ in range(ROUNDS)]
        rows.append(update_row("`update`, 100 arcs", runs, []))
        rows += single_arcs(server, large, "")
        rows += single_arcs(server, small, ", on 100,000 arcs")
    return table(["On 10,000,000 arcs", "Requests", "Downloaded", "30 ms a request adds"], rows)


if __name__ == "__main__":
    main(__doc__, "large-graphs.md", {"s3": s3})
