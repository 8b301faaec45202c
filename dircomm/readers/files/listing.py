"""Which files a path or a URL stands for."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from dircomm.errors import InputError
from dircomm.readers.files.paths import FileInput, explaining_damage, is_clutter
from dircomm.urls import hide_password

if TYPE_CHECKING:
    from dircomm.readers.files.on_s3 import S3Path

log = logging.getLogger("dircomm")
STANDARD_INPUT = "-"
Entry: TypeAlias = "Path | S3Path"


def file_inputs(given: str | os.PathLike[str], with_subfolders: bool = False) -> list[FileInput]:
    """One file, or those of a folder or a prefix."""
    if (text := os.fspath(given)) == STANDARD_INPUT:
        return [FileInput(None)]
    with explaining_damage(hide_password(text)):
        entry = _entry(text)
        if not entry.is_dir():
            return [_as_input(entry, ())]
        if _is_store(entry):
            raise InputError(
                f"{entry} is a dircomm store, not a batch of arcs. Open it with dircomm.Network, "
                "or run `dircomm detect` on it."
            )
        if not (files := list(_files_in(entry, with_subfolders, ()))):
            log.warning(f"{entry} holds no files.")
        return files


def _entry(text: str) -> Entry:
    if text.startswith("s3://"):
        from dircomm.readers.files.on_s3 import S3Path

        return S3Path.at(text)
    path = Path(text.removeprefix("file://")).expanduser()
    if text and path.exists():
        return path
    if "://" in text.removeprefix("file://"):
        raise InputError(
            f"{hide_password(text)} is a URL, and files are read only from those that begin with "
            "s3://. Download it first."
        )
    raise InputError(f"{text or 'The file'} does not exist. Check the name and the folder.")


def _as_input(entry: Entry, within: tuple[str, ...]) -> FileInput:
    return FileInput(entry, within) if isinstance(entry, Path) else entry.as_input(within)


def _is_store(folder: Entry) -> bool:
    return {"zarr.json", "manifests"} <= {entry.name for entry in folder.iterdir()}


def _files_in(folder: Entry, with_subfolders: bool, within: tuple[str, ...]) -> Iterator[FileInput]:
    """The folder's own files in name order, then those of its partitions, such as `day=3`."""
    named: dict[str, Entry] = {entry.name: entry for entry in folder.iterdir()}
    if "_delta_log" in named:  # it also keeps the files of the rows that it has dropped
        raise InputError(f"{folder} is a Delta table, and no folder of files. Name it by itself.")
    entries = [named[name] for name in sorted(named) if not is_clutter(name)]
    files = [_as_input(entry, within) for entry in entries if not entry.is_dir()]
    unread = []
    for inner in (entry for entry in entries if entry.is_dir()):
        if "=" in inner.name[1:] or (with_subfolders and not _is_store(inner)):
            files += _files_in(inner, with_subfolders, (*within, inner.name))
        else:
            unread.append(inner.name)
    if unread and not with_subfolders:
        advice = (
            f"Folders inside it, such as {unread[0]}, are read only if you name them, or by "
            "`dircomm sync`."
        )
        if not files:
            raise InputError(f"{folder} holds no files. {advice}")
        log.warning(f"Reading the files in {folder}. {advice}")
    yield from files
