"""The files of a folder that are meant as input."""

import logging
import re
from pathlib import Path

from dircomm.errors import InputError
from dircomm.readers import bad_rows

log = logging.getLogger("dircomm")

_CLUTTER = re.compile(
    r"\..*|~.*|.*~|#.*#|.*\.(tmp|temp|part|partial|crdownload|download|filepart|swp|bak|lock|crc)"
    r"|_SUCCESS|_(common_)?metadata|_temporary|_(started|committed)_.*|__MACOSX|thumbs\.db"
    rf"|desktop\.ini|(readme|licen[cs]e)(\..*)?|.*{re.escape(bad_rows.SUFFIX)}",
    re.IGNORECASE,
)


def is_clutter(name: str) -> bool:
    """Whether a file is hidden, temporary, still being written, or a note about the others."""
    return bool(_CLUTTER.fullmatch(name))


def files_in(folder: Path) -> list[Path]:
    """The folder's own files in name order."""
    if (folder / "zarr.json").is_file() and (folder / "manifests").is_dir():
        raise InputError(
            f"{folder} is a dircomm store, not a batch of arcs. Open it with dircomm.Network, "
            "or run `dircomm detect` on it."
        )
    entries = sorted((e for e in folder.iterdir() if not is_clutter(e.name)), key=lambda e: e.name)
    files = [entry for entry in entries if not entry.is_dir()]
    if inner := next((entry for entry in entries if entry.is_dir()), None):
        advice = f"Folders inside it, such as {inner.name}, are read only if you name them."
        if not files:
            raise InputError(f"{folder} holds no files. {advice}")
        log.warning(f"Reading the files in {folder}. {advice}")
    elif not files:
        log.warning(f"{folder} holds no files.")
    return files
