"""Services that cannot outlive the process that started them, even if that one is killed."""

import os
import runpy
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

import psutil

_STOP_SECONDS = 15


@contextmanager
def child_service(
    module: str, *arguments: str, log: IO[bytes] | None = None
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run `python -m module arguments` until the block ends.

    It gets a session of its own, so that on Ctrl-C its clients can finish before it stops.
    """
    command = [sys.executable, "-P", "-m", "dircomm.flows.services", module, *arguments]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            _stop(process)


tethered = child_service  # its released name


def _stop(process: "subprocess.Popen[bytes]") -> None:
    family = []
    if process.poll() is None:
        with suppress(psutil.Error):
            family = psutil.Process(process.pid).children(recursive=True)
    process.terminate()
    try:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_STOP_SECONDS)
    finally:  # a second Ctrl-C cuts the wait short
        process.kill()
        for child in family:
            with suppress(psutil.Error):
                child.kill()


def _follow_parent(pipe: int) -> None:
    os.read(pipe, 1)  # nothing is ever written: this returns when the parent's end closes
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_follow_parent, args=[os.dup(0)], daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
