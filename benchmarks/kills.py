"""Kill real processes in the middle of their work on a store, and check what they leave.

    python benchmarks/kills.py --steps 100 --timed 50

For each job, `--steps` kills come just before a chosen file operation, those around each commit
first, and `--timed` kills come at a random moment. Only a process that SIGKILL stopped before it
had finished counts. Each is forked from this one, whose kernels are already loaded.
"""

import argparse
import json
import logging
import os
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dircomm import Network
from dircomm.store.ids import StoredIds
from dircomm.store.manifest import named_paths
from dircomm.store.segments import Segments
from dircomm.store.snapshot import open_snapshot

Work = Callable[[Network], object]
FILE_EVENTS = {"os.link", "os.mkdir", "os.remove", "os.rename", "os.rmdir", "fcntl.flock"}


@dataclass
class Job:
    name: str
    work: Work
    halfway: Work | None = None
    """What is committed between the old state and the new, if the job commits twice."""


def write_batch(path: Path, rows: int, nodes: int, random: np.random.Generator) -> Path:
    sources = random.integers(nodes, size=rows)
    near = sources // 50 * 50 + random.integers(50, size=rows)
    targets = np.where(random.random(rows) < 0.8, near, random.integers(nodes, size=rows))
    lines = map("{},{},{:.2f}\n".format, sources, targets, random.uniform(0.1, 3, rows))
    path.write_text("source,target,weight\n" + "".join(lines))
    return path


def make_jobs(folder: Path, rows: int, random: np.random.Generator) -> list[Job]:
    """Each starts where the one before ends. The later ingest is large enough to compact."""
    first, later, small = (
        write_batch(folder / f"{k}.csv", count, rows // 10 + 50 * k, random)
        for k, count in enumerate([rows, rows // 2, rows // 100])
    )
    return [
        Job("first ingest", lambda net: net.ingest(first)),
        Job("later ingest", lambda net: net.ingest(later)),
        Job("detect", lambda net: net.detect()),
        Job("update", lambda net: net.update(small), lambda net: net.ingest(small)),
        Job("compaction", lambda net: net.compact(keep=1)),
    ]


def contents(net: Network) -> tuple | None:
    """All that a user can see of the graph and the newest partition, but for times."""
    if not net.exists() or not net.batches():
        return None
    with open_snapshot(net.backend) as snapshot:
        arcs = [np.concatenate(c).tobytes() for c in zip(*Segments(snapshot).arcs(), strict=True)]
        ids, saved = StoredIds(snapshot).read().to_pylist(), snapshot.manifest["partitions"]
    graph = arcs, ids, [batch["id"] for batch in net.batches()]
    if not saved:
        return graph
    part = net.partition()
    levels = [level.tobytes() for level in part.levels]
    # A detect that is run twice is rightly in the history twice. An update must be there once.
    updates = [step["events"] for step in net.history() if step["action"] != "detect"]
    return graph, levels, part.modularity, updates


def leftovers(net: Network) -> set[str]:
    with open_snapshot(net.backend) as snapshot:
        needed = named_paths(snapshot.manifest)
    root = Path(net.backend.location)
    paths = {path.relative_to(root).as_posix() for path in root.glob("*/*")}
    return paths - needed - {"data/zarr.json", max(p for p in paths if p.startswith("manifests/"))}


def fork(work: Callable[[], object]) -> int:
    if pid := os.fork():
        return pid
    try:
        work()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def was_killed(pid: int) -> bool:
    status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    if status not in (0, -signal.SIGKILL):
        sys.exit(f"A job failed by itself, with status {status}.")
    return status != 0


def on_file_operations(store: Path, note: Callable[[str], object]) -> None:
    def hook(event: str, arguments: tuple) -> None:
        if event in FILE_EVENTS or (event == "open" and str(store) in str(arguments[0])):
            note(event)

    sys.addaudithook(hook)


class Trials:
    """Runs one job again and again, each time on a new copy of the store `start`."""

    def __init__(self, job: Job, start: Path, store: Path) -> None:
        self.job, self.start, self.store, self.net = job, start, store, Network(store)
        self.reset()
        self.states = {"old": contents(self.net)}
        if job.halfway:
            job.halfway(self.net)
            self.states["halfway"] = contents(self.net)
            self.reset()
        job.work(self.net)
        self.states["new"] = contents(self.net)
        self.outcomes: Counter[str] = Counter()

    def reset(self) -> None:
        shutil.rmtree(self.store, ignore_errors=True)
        if self.start.exists():
            shutil.copytree(self.start, self.store)

    def rehearse(self) -> tuple[list[str], float]:
        """The file operations of an undisturbed run, and how long it takes."""
        notes = self.store.with_name("operations.json")

        def run() -> None:
            events: list[str] = []
            on_file_operations(self.store, events.append)
            self.job.work(self.net)
            notes.write_text(json.dumps(events))

        self.reset()
        began = time.perf_counter()
        was_killed(fork(run))
        return json.loads(notes.read_text()), time.perf_counter() - began

    def kill_at_step(self, step: int) -> bool:
        def run() -> None:
            steps = iter(range(sys.maxsize))
            on_file_operations(
                self.store, lambda _: next(steps) == step and os.kill(os.getpid(), signal.SIGKILL)
            )
            self.job.work(self.net)

        self.reset()
        return self.judge(fork(run), f"before file operation {step}")

    def kill_after(self, seconds: float) -> bool:
        self.reset()
        waiting, started = os.pipe()
        pid = fork(lambda: (os.write(started, b"."), self.job.work(self.net)))
        os.read(waiting, 1)
        time.sleep(seconds)
        os.kill(pid, signal.SIGKILL)
        os.close(waiting)
        os.close(started)
        return self.judge(pid, f"after {seconds:.4f} s")

    def judge(self, pid: int, moment: str) -> bool:
        if not was_killed(pid):
            return False

        def require(holds: object, fault: str) -> None:
            if not holds:
                sys.exit(f"{self.job.name}, killed {moment}: {fault}")

        net = self.net
        if net.exists():
            report = net.verify()
            require(report["ok"], f"verify found {report['damage']}")
        found = contents(net)
        states = [name for name, state in self.states.items() if state == found]
        require(states, "the store is neither the old one nor the new")
        self.outcomes[" or ".join(states)] += 1
        self.job.work(net)
        require(contents(net) == self.states["new"], "running it again gave another result")
        net.compact()
        require(not leftovers(net), f"compaction left {leftovers(net)}")
        return True


def kill_often(trials: Trials, steps: int, timed: int, random: np.random.Generator) -> None:
    events, seconds = trials.rehearse()
    commits = [
        k + after for k, event in enumerate(events) if event == "os.link" for after in (0, 1)
    ]
    for step in list(dict.fromkeys(commits + random.permutation(len(events)).tolist()))[:steps]:
        trials.kill_at_step(step)
    while timed:
        timed -= trials.kill_after(random.uniform(0, seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--steps", type=int, default=100, help="kills at file operations, per job")
    parser.add_argument("--timed", type=int, default=50, help="kills at random moments, per job")
    parser.add_argument("--rows", type=int, default=20_000, help="rows in the first batch")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    logging.getLogger("dircomm").setLevel(logging.ERROR)
    random, outcomes = np.random.default_rng(options.seed), {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        start = folder / "start.zarr"
        for job in make_jobs(folder, options.rows, random):
            trials = Trials(job, start, folder / "killed.zarr")
            kill_often(trials, options.steps, options.timed, random)
            outcomes[job.name] = trials.outcomes
            job.work(Network(start))
    print(json.dumps({"kills": sum(map(Counter.total, outcomes.values())), "left": outcomes}))


if __name__ == "__main__":
    main()
