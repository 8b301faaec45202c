"""The first release, to measure against. It comes from the repository's history."""

import compileall
import io
import subprocess
import tarfile
from pathlib import Path

from kit import graphs

FIRST = "c2d0afe"
CHECKOUT = Path(__file__).resolve().parents[2]


def both() -> list[Path]:
    """The folders in which `python -m dircomm` is this code, and the first release.

    Each has its bytecode, as after an installation.
    """
    folder = graphs.WORK / FIRST
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", FIRST], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    for tree in (CHECKOUT, folder):
        compileall.compile_dir(tree / "dircomm", quiet=1)
    return [CHECKOUT, folder]
