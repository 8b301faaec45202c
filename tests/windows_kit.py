"""What Windows does to a file that another program has open."""

import errno
import math
import os
from contextlib import contextmanager

import pytest

from dircomm.outputs import atomic_files

_WRITING = os.O_RDWR | os.O_WRONLY


@contextmanager
def open_in_excel(path, refusals=math.inf):
    """The file can be read, but not written, replaced or removed."""

    def refusing(name, concerns, winerror):
        original = getattr(os, name)

        def call(*values, **keywords):
            nonlocal refusals
            if refusals and str(concerns(*values)) == str(path):
                refusals -= 1
                error = PermissionError(errno.EACCES, "Access is denied", str(path))
                error.winerror = winerror
                raise error
            return original(*values, **keywords)

        patch.setattr(os, name, call)

    with pytest.MonkeyPatch.context() as patch:
        refusing("replace", lambda source, target: target, 5)
        refusing("unlink", lambda file: file, 32)
        refusing("open", lambda file, flags, *mode: flags & _WRITING and file, None)
        patch.setattr(atomic_files, "_PAUSES", [0] * len(atomic_files._PAUSES))
        yield
