"""What this process has installed, as far as the processes of a cluster must agree on it.

A scheduler imports this module to answer, so it loads nothing that Dask has not loaded already.
"""

import hashlib
import sys
from collections.abc import Iterator
from importlib import metadata, resources
from importlib.resources.abc import Traversable
from importlib.util import find_spec

import dask
import distributed

from dircomm.version import __version__


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py") and entry.name[:-3].isidentifier():
            yield entry.name.encode()
            yield entry.read_bytes().replace(b"\r\n", b"\n")  # as Git may leave it on Windows
        elif entry.name.isidentifier() and entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry)


def _dircomm() -> str:
    """Commits between two releases share a version, yet may find other labels."""
    digest = hashlib.sha256(b"\0".join(_sources(resources.files("dircomm"))))
    return f"{__version__} (source {digest.hexdigest()[:8]})"


def _numpy() -> str | None:
    try:
        return metadata.version("numpy").split(".")[0]
    except metadata.PackageNotFoundError:
        return None


# Taken once: a process keeps the code that it has loaded, even when its files are upgraded.
INSTALLED: dict[str, str | None] = {
    # Functions travel as bytecode, and Dask's messages and tasks change with any release.
    "Python": f"{sys.version_info[0]}.{sys.version_info[1]}",
    **{module.__name__: module.__version__ for module in (dask, distributed)},
    "dircomm": _dircomm(),
    "numpy": _numpy(),  # its pickles do not cross a major version
    # Sums are exact and ties are hashed, so any release of these will do.
    **{name: "" if find_spec(name) else None for name in ("numba", "pyarrow", "scipy", "zarr")},
}
"""What must match of each package's version, or None where the package is missing."""
