"""Kill real processes in the middle of their work on a store, and check what they leave.

    python benchmarks/kills.py --steps 100 --timed 50

For each job of store_writes.py, `--steps` kills come just before a chosen file operation, those
around each commit first, and `--timed` kills come at a random moment. Only a process that SIGKILL
stopped before it had finished counts. Each is forked from this one, whose kernels are loaded.
"""

import argparse
import json
import logging
import os
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
from store_writes import Rehearsal, UnsafeError, copy_store, rehearsals

from dircomm import Network

FILE_EVENTS = {"os.link", "os.mkdir", "os.remove", "os.rename", "os.rmdir", "fcntl.flock"}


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
        if event == "os.link" and "manifests" in str(arguments[1]):
            note("commit")
        elif event in FILE_EVENTS or (event == "open" and str(store) in str(arguments[0])):
            note(event)

    sys.addaudithook(hook)


class Trials:
    """Runs one job again and again, each time on a new copy of the store that it starts from."""

    def __init__(self, rehearsal: Rehearsal, store: Path) -> None:
        self.rehearsal, self.job, self.store = rehearsal, rehearsal.job, store
        self.net = Network(store)
        self.outcomes: Counter[str] = Counter()

    def reset(self) -> None:
        copy_store(self.rehearsal.start, self.store)

    def observe(self) -> tuple[list[str], float]:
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
        try:
            self.outcomes[self.rehearsal.state_of(self.net)] += 1
            self.rehearsal.finish(self.net)
        except UnsafeError as fault:
            sys.exit(f"{self.job.name}, killed {moment}: {fault}")
        return True


def kill_often(trials: Trials, steps: int, timed: int, random: np.random.Generator) -> None:
    events, seconds = trials.observe()
    links = [k for k, event in enumerate(events) if event == "commit"]
    commits = [k + after for k in reversed(links) for after in (0, 1)]
    for step in list(dict.fromkeys(commits + random.permutation(len(events)).tolist()))[:steps]:
        trials.kill_at_step(step)
    while timed:
        timed -= trials.kill_after(random.uniform(0, seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--steps", type=int, default=100, help="kills at file operations, per job")
    parser.add_argument("--timed", type=int, default=50, help="kills at random moments, per job")
    parser.add_argument("--rows", type=int, default=20_000, help="rows in the first batch")
    parser.add_argument("--jobs", nargs="+", help="only the jobs of these names")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    logging.getLogger("dircomm").setLevel(logging.ERROR)
    random, outcomes = np.random.default_rng(options.seed), {}
    with tempfile.TemporaryDirectory() as name:
        for rehearsal in rehearsals(Path(name), options.rows, random):
            if not options.jobs or rehearsal.job.name in options.jobs:
                trials = Trials(rehearsal, Path(name, "killed.zarr"))
                kill_often(trials, options.steps, options.timed, random)
                outcomes[rehearsal.job.name] = trials.outcomes
    print(json.dumps({"kills": sum(map(Counter.total, outcomes.values())), "left": outcomes}))


if __name__ == "__main__":
    main()
