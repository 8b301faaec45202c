"""Measure Dask's processes beside its threads, and write the tables into docs/large-graphs.md.

python benchmarks/clusters.py [TABLE...]
"""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
import psutil
from distributed import Client
from kit import feeds, graphs
from kit.meters import DIRCOMM, alternate, megabytes, process, timed
from kit.page import table
from kit.runner import main

import dircomm
from dircomm.engine.distributed.cluster_engine import FAN_IN, Step
from dircomm.engine.distributed.connect import connect
from dircomm.kernels.union_find import absorb
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.tuning import MAX_SHARDS, ROUNDS

MEASURED_ARCS, CORES, BANDWIDTH = 10**8, 2, 1.25e9
WAKES_PER_MOVE = 40 * 5 / 36
"""The bytes of the nodes that a move may wake, over those of the move itself."""


def written() -> int:
    """By this process and its children, to files. Sockets do not count."""
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return sum(member.io_counters().write_chars for member in family)


def sent() -> int:
    return psutil.net_io_counters(pernic=True)["lo"].bytes_sent


def traffic(network: dircomm.Network, **options: object) -> tuple[int, int]:
    """The bytes between processes and to files, less those of the saved partition."""
    before = sent(), written(), graphs.size_on_disk(network.backend.path)
    network.detect(name=f"traffic-{before[0]}", **options)
    saved = graphs.size_on_disk(network.backend.path) - before[2]
    return sent() - before[0], written() - before[1] - saved


def processes() -> str:
    rows = []
    for arcs, turns in ((10**7, 7), (10**8, 3)):
        network = feeds.detected_store(arcs)
        line = DIRCOMM, "detect", network.backend.location, "--workers", "2", "--scheduler"
        calls = {way: partial(process, *line, way, "--name", way) for way in ("threads", "local")}
        (threads, _), (local, _) = alternate(calls, turns).values()
        same = np.array_equal(*(network.partition(way).levels for way in calls))
        with connect("local", 2) as client:
            between, scratch = traffic(network, scheduler=client)
        times = f"{threads:.1f} s", f"{local:.1f} s", f"**{local / threads:.2f}**"
        labels = "identical" if same else "**different**"
        rows.append([f"{arcs:,}", *times, labels, megabytes(between), megabytes(scratch)])
    heads = "Arcs", "Two threads", "Two processes", "Ratio", "Labels"
    return table([*heads, "Sent between processes", "Written to scratch"], rows)


@contextmanager
def recorded() -> Iterator[list[Step]]:
    steps, log, handler = [], logging.getLogger("dircomm.cluster"), logging.Handler()
    handler.emit = lambda record: steps.append(record.step)
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    yield steps
    log.removeHandler(handler)
    log.setLevel(logging.NOTSET)


class Run(NamedTuple):
    """A measured run in which every level stayed with two workers."""

    steps: list[Step]
    serial: float
    """Seconds of the client between the steps."""
    scratch: int
    per_task: float
    round_trip: float
    per_forest: float
    """Seconds to merge two forests."""

    def seconds(self, arcs: float, machines: int, lanes: int = MAX_SHARDS) -> float:
        factor, threads = arcs / MEASURED_ARCS, CORES * machines
        total = factor * (
            self.serial + (2 * self.scratch + 8 * MEASURED_ARCS) / machines / BANDWIDTH
        )
        for step in self.steps:
            tasks, rounds, back, merging = threads, 1.0, step.reply_bytes, 0.0
            if step.name == "move_shards":
                tasks = min(threads, lanes)
                rounds = max(2 * arcs / (lanes * BLOCK_ENTRIES * ROUNDS), 1)
                back *= min(tasks / len(step.replies), 1 + WAKES_PER_MOVE)
            elif step.name.startswith("link"):
                merges = FAN_IN * math.ceil(math.log(tasks, FAN_IN))
                back, merging = back * merges / len(step.replies), merges * self.per_forest
            work = sum(reply.working for reply in step.replies) / tasks
            following = max(reply.following for reply in step.replies)
            moved = (1 + CORES) * step.shared_bytes + step.part_bytes + back
            total += factor * (work + following + merging + moved / BANDWIDTH)
            total += rounds * (self.round_trip + tasks * self.per_task)
        return total


def latencies(client: Client) -> tuple[float, float]:
    def batch(count: int) -> object:
        return client.gather([client.submit(int, pure=False) for _ in range(count)])

    found = alternate({count: partial(batch, count) for count in (1, 101)}, 9)
    return (found[101][0] - found[1][0]) / 100, found[1][0]


def measured_run(network: dircomm.Network) -> Run:
    facts, random = network.info(), np.random.default_rng(0)
    with connect("local", 2) as client:
        options = {"scheduler": client, "memory": facts["memory"]["least"]}
        with recorded() as steps:
            seconds, (_, scratch) = timed(traffic, network, **options)
        delays = latencies(client)
    forests = (random.random((2, facts["nodes"])) * np.arange(facts["nodes"])).astype(np.int32)
    serial = seconds - sum(step.seconds for step in steps)
    return Run(steps, serial, scratch, *delays, timed(absorb, *forests)[0])


def model() -> str:
    network = feeds.detected_store(MEASURED_ARCS)
    alone, run = timed(network.detect)[0], measured_run(network)
    rows = []
    for name in dict.fromkeys(step.name for step in run.steps):
        steps = [step for step in run.steps if step.name == name]
        work = sum(reply.working for step in steps for reply in step.replies)
        following = sum(max(reply.following for reply in step.replies) for step in steps)
        sizes = [sum(column) for column in zip(*(step[3:] for step in steps), strict=True)]
        seconds = f"{work:.1f} s", f"{following:.2f} s"
        rows.append([f"`{name}`", len(steps), *seconds, *map(megabytes, sizes)])
    heads = "Task", "Rounds", "Work to share", "Work for each thread", "To each", "To one", "Back"

    def minutes(*setting: float) -> str:
        return f"{run.seconds(*setting) / 60:.1f} min"

    modelled = [
        [
            f"{arcs:,}",
            f"{alone * arcs / MEASURED_ARCS / 60:.0f} min",
            *(minutes(arcs, machines) for machines in (8, 32, 128)),
            minutes(arcs, 128, 32),
        ]
        for arcs in (2 * 10**9, 20 * 10**9)
    ]
    sizes = (round(10 ** (power / 20), -5) for power in range(120, 220))
    pays = next((n for n in sizes if run.seconds(n, 8) < alone * n / MEASURED_ARCS), None)
    verdict = f"from about **{pays / 1e6:,.0f} million arcs**" if pays else "**at no size**"
    columns = "Arcs", "1 machine", "8", "32", "128", "128, with only 32 lanes"
    return (
        f"{table(heads, rows)}\n\n"
        f"The client worked alone for {run.serial:.1f} s. A round trip took "
        f"{run.round_trip * 1e3:.0f} ms and {run.per_task * 1e3:.1f} ms a task, and "
        f"{megabytes(run.scratch)} went to scratch. **A model, not a measurement:**\n\n"
        f"{table(columns, modelled)}\n\nBy this model, eight machines beat one {verdict}."
    )


if __name__ == "__main__":
    main(__doc__, "large-graphs.md", {"processes": processes, "model": model})
