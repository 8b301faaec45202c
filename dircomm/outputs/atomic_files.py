"""Files that appear whole or not at all."""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from dircomm import host
from dircomm.errors import InputError, InUseError, UnavailableError

PathLike = str | os.PathLike[str]

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# What Windows, or a share that it serves, says of a file that is open. A lack of rights is found
# earlier, by `check_writable` or on creating the draft.
_IN_USE = (errno.EACCES, errno.EBUSY)
_PAUSES = (0.05, 0.2, 0.75)  # a virus scanner or an indexer soon lets go
_MAX_LINKS = 40


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a binary file that replaces `path` once the block has ended without an error.

    The bytes go to a hidden file in the same folder, which is synced and then renamed. A file
    that is replaced keeps its permissions, and a symbolic link keeps pointing at the new contents.
    Pipes, devices and names such as /dev/stdout cannot be replaced, so they are written directly.
    """
    check_writable(path)
    writing = _write_through if is_stream(path) else _write_beside
    with reporting_full_disk(path), writing(Path(path)) as file:
        yield file


def check_writable(path: PathLike) -> None:
    """Raise `InputError` if no file can be written at `path`. Nothing is created."""
    target = Path(os.path.realpath(path))
    with _reporting_bad_path(path):
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise InputError(f"{path} is a folder. Give the name of a file to write.")
        if is_stream(path):
            return
        if not target.parent.is_dir():
            raise InputError(
                f"Cannot write {path}: there is no folder {target.parent}. "
                "Create it, or choose another path."
            )
        protected = target.exists() and not os.access(target, os.W_OK)
        if protected or not os.access(target.parent, os.W_OK):
            raise InputError(f"Cannot write {path}: permission denied. Choose another path.")


def check_not_in_use(path: PathLike) -> None:
    """Raise `InUseError` if it shows already that another program will not give up `path`."""
    if not is_stream(path):
        _once_free(path, lambda: host.probe_replacing(Path(path)))


def is_stream(path: PathLike) -> bool:
    """Whether `path` names a pipe, a device or an open descriptor rather than an ordinary file."""
    special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return special or _descriptor(Path(path)) is not None


@contextmanager
def reporting_full_disk(name: object) -> Iterator[None]:
    """Turn a full disk into `UnavailableError`. Other errors, a closed pipe among them, pass."""
    try:
        yield
    except OSError as error:
        if error.errno not in _DISK_FULL:
            raise
        raise UnavailableError(
            f"Cannot write {name}: {os.strerror(error.errno).lower()}. "
            "Free some space, or write to another disk."
        ) from error


@contextmanager
def _reporting_bad_path(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in _DISK_FULL:
            raise
        reason = str(error.strerror).lower()
        raise InputError(f"Cannot write {path}: {reason}. Choose another path.") from error


def _once_free(path: PathLike, action: Callable[[], object]) -> None:
    with _reporting_bad_path(path):
        for pause in (*_PAUSES, None):
            try:
                action()
                return
            except OSError as error:
                if error.errno not in _IN_USE:
                    raise
                if pause is None:
                    raise InUseError(
                        f"Cannot replace {path}: another program, such as Excel, seems to have it "
                        "open. Close it there, or choose another path. The file is as it was."
                    ) from error
                time.sleep(pause)


def _descriptor(path: Path) -> int | None:
    """The open descriptor that `path` leads to, as /dev/stdout leads to 1."""
    descriptors = os.path.realpath("/dev/fd")
    for _ in range(_MAX_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == descriptors:
            return int(path.name)
        if not os.path.islink(path):
            break
        path = path.parent / path.readlink()
    return None


@contextmanager
def _write_through(path: Path) -> Iterator[BinaryIO]:
    # Opening a descriptor by its name would empty a file that the shell is appending to.
    descriptor = _descriptor(path)
    with _reporting_bad_path(path):
        own = os.open(path, os.O_WRONLY) if descriptor is None else os.dup(descriptor)
    with open(own, "wb") as file:
        yield file


@contextmanager
def _write_beside(path: Path) -> Iterator[BinaryIO]:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    with _reporting_bad_path(path):
        file = draft.open("xb")
    try:
        with file:
            with suppress(OSError):  # a new file, or a disk that keeps no permissions
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        _once_free(path, lambda: draft.replace(target))
    finally:
        with suppress(InUseError):  # the error that is on its way says more
            _once_free(draft, lambda: draft.unlink(missing_ok=True))
