"""Measuring time and resident memory, of calls and of whole processes."""

import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import psutil

DIRCOMM = Path(sys.executable).with_name("dircomm")


def timed(call: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = call(*arguments, **options)
    return time.perf_counter() - began, result


def alternate(calls: Mapping[str, Callable[[], Any]], rounds: int) -> dict[str, tuple[float, list]]:
    """Each call's median seconds and its results. They take turns, so noise falls on all alike."""
    runs: dict[str, list] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            runs[name].append(timed(call))
    return {name: (median(t for t, _ in r), [x for _, x in r]) for name, r in runs.items()}


def high_water(pid: int) -> int:
    """The kernel's own record of a process's peak where there is one, or else its present size."""
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return psutil.Process(pid).memory_info().rss


class Finished(NamedTuple):
    seconds: float
    peak: int
    """The sum of the peaks of the process and all its descendants, in bytes."""
    output: str


def process(*words: object, **options: Any) -> Finished:
    peaks, done = {}, threading.Event()

    def watch(root: psutil.Process) -> None:
        family, polls = [root], 0
        while not done.wait(0.02):
            with suppress(psutil.Error):
                polls += 1
                if polls % 25 == 0:
                    family = [root, *root.children(recursive=True)]
                for member in family:
                    peaks[member.pid] = max(peaks.get(member.pid, 0), high_water(member.pid))

    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        began = time.perf_counter()
        child = subprocess.Popen(list(map(str, words)), stdout=out, stderr=err, **options)
        watcher = threading.Thread(target=watch, args=[psutil.Process(child.pid)])
        watcher.start()
        child.wait()
        seconds = time.perf_counter() - began
        done.set()
        watcher.join()
        out.seek(0)
        err.seek(0)
        if child.returncode:
            raise SystemExit(f"{' '.join(map(str, words))} failed:\n{err.read()}")
        return Finished(seconds, sum(peaks.values()), out.read())


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"


def in_ms(seconds: float) -> str:
    return f"{seconds * 1000:,.0f} ms"
