"""Turning the operating system's errors into dircomm's."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from dircomm import host
from dircomm.errors import InputError, InUseError, UnavailableError

_USERS = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.ENAMETOOLONG)
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def explained(place: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if host.is_sharing_violation(error):
            raise InUseError(
                f"{error.filename or place} is open in another program, such as Excel. Close it "
                "there and run this again. The store is whole."
            ) from error
        fault = f"{error.filename or place}: {error.strerror or error}."
        if error.errno in _USERS:
            raise InputError(f"{fault} Check the path and its permissions.") from error
        remedy = "The disk is full: free some space" if error.errno in _FULL else "Check the disk"
        raise UnavailableError(
            f"{fault} {remedy} and run this again. The store is whole."
        ) from error
    except MemoryError as error:
        raise UnavailableError(
            "The machine ran out of memory. Give a smaller --memory, so that more is streamed."
        ) from error
