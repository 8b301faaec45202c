"""Everything that differs between Linux, macOS and Windows."""

import errno
import io
import math
import mmap
import os
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from ctypes import CDLL, c_int64
from functools import cache
from pathlib import Path
from typing import Any

if sys.platform != "win32":
    import fcntl

S3_ENDPOINT_VARIABLES = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
CAN_REMOVE_MAPPED = sys.platform != "win32"
CAN_FORK = sys.platform == "linux"
CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)
]
"""Ctrl-C, a request from another process, and Windows' Ctrl-Break."""
UTF8_STREAMS = {"PYTHONIOENCODING": "utf-8:backslashreplace"}
_START_WRITING = 2  # SYNC_FILE_RANGE_WRITE
_NEW_PROCESS_GROUP, _NO_WINDOW = 0x200, 0x8000000  # CreateProcess's flags
_SHARING_VIOLATION, _LOCK_VIOLATION = 32, 33


def _limits(*names: str) -> Iterator[list[str]]:
    """The words of each control-group file of these names, from this process's group upwards."""
    for file in _limit_files(CGROUPS, OWN_CGROUPS, names):
        with suppress(OSError):
            yield file.read_text().split()


@cache
def _limit_files(root: Path, own_groups: Path, names: tuple[str, ...]) -> list[Path]:
    folders = {root}
    with suppress(OSError):
        for line in own_groups.read_text().splitlines():
            _, controller, place = line.split(":", 2)
            own = Path(controller, place.lstrip("/"))
            folders.update(root / folder for folder in (own, *own.parents))
    return [folder / name for folder in folders for name in names if os.path.exists(folder / name)]


def memory_limit() -> int:
    """Bytes of memory that this process may use: the machine's, or its container's."""
    import psutil

    found = _limits("memory.max", "memory.limit_in_bytes", "memory/memory.limit_in_bytes")
    limits = [int(words[0]) for words in found if words and words[0].isdigit()]
    return min([int(psutil.virtual_memory().total), *limits])


def core_count() -> int:
    """Cores that this process may use: the machine's, or its container's."""
    allowed = getattr(os, "sched_getaffinity", None)
    counts = [len(allowed(0)) if allowed else os.cpu_count() or 1]
    old = (_limits(f"cpu/cpu.cfs_{name}_us") for name in ("quota", "period"))
    for words in (*_limits("cpu.max"), *(a + b for a, b in zip(*old, strict=False))):
        if len(words) == 2 and words[0].isdigit():
            counts.append(math.ceil(int(words[0]) / int(words[1])))
    return max(1, min(counts))


def read_spans(path: str, starts: list[int], stops: list[int]) -> bytes:
    """Ranges of a file, end to end. For a few, this is ten times as fast as mapping it."""
    descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    try:
        spans = zip(starts, stops, strict=True)
        return b"".join([_read_at(descriptor, stop - start, start) for start, stop in spans])
    finally:
        os.close(descriptor)


def _seek_and_read(descriptor: int, count: int, start: int) -> bytes:
    os.lseek(descriptor, start, os.SEEK_SET)
    return os.read(descriptor, count)


_read_at = getattr(os, "pread", _seek_and_read)


def sync(path: Path) -> None:
    """Force a file, or a folder's list of names, onto the disk."""
    if sys.platform == "win32" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        _sync_open(descriptor)
    finally:
        os.close(descriptor)


def _sync_open(descriptor: int) -> None:
    """On macOS, `fsync` stops at the drive's cache."""
    if sys.platform != "win32" and (full := getattr(fcntl, "F_FULLFSYNC", None)):
        with suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, full)
            return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shares cannot sync folders
            raise


def sync_all(paths: list[Path]) -> None:
    """Sync many paths. Linux can write them all at once before it is asked to confirm each."""
    if sys.platform == "linux":
        for path in paths:
            descriptor = os.open(path, os.O_RDONLY)
            with suppress(AttributeError):
                _libc().sync_file_range(descriptor, c_int64(0), c_int64(0), _START_WRITING)
            os.close(descriptor)
    for path in paths:
        sync(path)


@cache
def _libc() -> CDLL:
    return CDLL(None)


def publish(draft: Path, path: Path) -> bool:
    """Give `draft` the name `path` in one step, unless that name is taken."""
    try:
        os.link(draft, path)
    except FileExistsError:
        return False
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL):
            raise
        return _publish_without_links(draft, path)
    return True


def _publish_without_links(draft: Path, path: Path) -> bool:
    """For file systems such as exFAT: writers take turns under a lock on the folder."""
    if sys.platform == "win32":
        try:
            os.rename(draft, path)  # never replaces on Windows, so it needs no lock
        except FileExistsError:
            return False
        return True
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        if path.exists():
            return False
        os.rename(draft, path)
        return True
    finally:
        os.close(folder)


def hold(path: Path) -> int:
    """Create a file that is held until the returned descriptor closes or the process dies."""
    while True:
        descriptor = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
        if sys.platform != "win32":
            with suppress(OSError):  # without locks, `remove_unless_held` leaves the file alone
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        if path.exists():
            return descriptor
        os.close(descriptor)  # a cleaner came between creating and locking


def remove_unless_held(path: Path) -> bool:
    """Remove a file made by `hold` if its holder is gone. Return whether the file is gone."""
    try:
        if sys.platform == "win32":
            path.unlink()  # fails while the file is open
        else:
            with path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    return False  # another cleaner took the file, and `hold` has made it again
                path.unlink()
    except FileNotFoundError:
        return True
    except OSError:
        return False
    return True


def is_sharing_violation(error: OSError) -> bool:
    """Whether Windows refused because another program has the file open."""
    return getattr(error, "winerror", None) in (_SHARING_VIOLATION, _LOCK_VIOLATION)


def probe_replacing(path: Path) -> None:
    """Raise PermissionError if a program has the file open, and will not let it be replaced."""
    if sys.platform == "win32":  # elsewhere it would only wake those who watch the file
        with suppress(FileNotFoundError):
            os.close(os.open(path, os.O_RDWR))


def print_any_text() -> None:
    """Have this process and its children write UTF-8 to files and pipes, as exports do.

    Windows would use a code page there, which lacks most scripts. A terminal keeps its encoding,
    and is given escapes for what that lacks.
    """
    os.environ.update(UTF8_STREAMS)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def apart_from_terminal(prints_there: bool) -> dict[str, Any]:
    """Options of `Popen` for a process that the terminal's Ctrl-C must not reach."""
    if sys.platform == "win32":  # Ctrl-Break crosses groups, so only another console is deaf to it
        return {"creationflags": _NEW_PROCESS_GROUP | (0 if prints_there else _NO_WINDOW)}
    return {"start_new_session": True}


def ask_self_to_stop() -> None:
    """From any thread, have this process run its handler of SIGTERM."""
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGTERM)  # `os.kill` would end it on the spot
    else:
        os.kill(os.getpid(), signal.SIGTERM)  # this also wakes the main thread from a wait


@contextmanager
def children_ignoring_ctrl_c() -> Iterator[None]:
    """Threads started in the block, and their processes, leave Ctrl-C to this thread."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its start would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def variables(given: Mapping[str, str | None]) -> Iterator[None]:
    """Set these in the environment for the block. None takes one out."""

    def assign(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in given}
    assign(given)
    try:
        yield
    finally:
        assign(before)


def return_freed_memory(elements: int) -> None:
    """Have glibc hand freed memory back, after work on vectors long enough to be worth the time."""
    if sys.platform == "linux" and elements > 1 << 20:
        with suppress(OSError, AttributeError):
            _libc().malloc_trim(0)


def private_memory(size: int) -> mmap.mmap:
    """Zeroed memory that the system hands over page by page, as it is touched."""
    if sys.platform == "win32":
        return mmap.mmap(-1, size)
    return mmap.mmap(-1, size, mmap.MAP_PRIVATE)
