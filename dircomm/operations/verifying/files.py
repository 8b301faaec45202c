"""Checking bytes: every chunk, checksum, metadata file and journal page that a manifest names."""

import json
import zlib

import numpy as np

from dircomm.arrays import Array
from dircomm.kernels.pages import PAGE, page_checksums
from dircomm.operations.verifying.findings import BreachError, Findings, expect
from dircomm.progress import Advance
from dircomm.store.backend import Backend, Bytes
from dircomm.store.groups import array_metadata, group_metadata
from dircomm.store.manifest import ArrayRef, GroupRef, groups, journals
from dircomm.store.snapshot import MARKER, Snapshot


def check_files(snapshot: Snapshot, found: Findings, advance: Advance) -> None:
    manifest, files = snapshot.manifest, _Files(snapshot.backend, found)
    files.check_metadata("zarr.json", MARKER)
    if manifest["commit"]:  # creating a store writes this last
        files.check_metadata("data/zarr.json", group_metadata())
    for group in {group["path"]: group for group in groups(manifest)}.values():
        files.check_group(group)
        advance(len(group["arrays"]))
    for page in (page for journal in journals(manifest) for page in journal["pages"]):
        with found.about(page["path"], spoils=page["path"]):
            expect(zlib.crc32(files.read(page["path"])) == page["checksum"], "fails its checksum")


def _side_metadata(group: GroupRef, side: str) -> bytes:
    indptr = group["arrays"].get(f"{side}/indptr")
    if not indptr or f"{side}/rows" in group["arrays"]:
        return group_metadata()
    shape = [indptr["length"] - 1] * 2
    return group_metadata(
        {"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": shape}
    )


class _Files:
    def __init__(self, backend: Backend, found: Findings) -> None:
        self.backend, self.found = backend, found

    def read(self, key: str) -> Bytes:
        self.found.files += 1
        try:
            return self.backend.read(key)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            raise BreachError("is missing") from None
        except PermissionError:
            raise
        except OSError as error:  # such as a bad sector
            raise BreachError(f"cannot be read: {error.strerror}") from None

    def check_metadata(self, key: str, expected: bytes) -> None:
        """dircomm itself reads no metadata, so damage here spoils a group only for other tools."""
        with self.found.about(key):
            try:
                document = json.loads(bytes(self.read(key)))
            except ValueError:
                raise BreachError("is not JSON") from None
            expect(document == json.loads(expected), "disagrees with the manifest")

    def check_group(self, group: GroupRef) -> None:
        path, checksums = group["path"], None
        self.check_metadata(f"{path}/zarr.json", group_metadata())
        for side in sorted({name.partition("/")[0] for name in group["arrays"] if "/" in name}):
            self.check_metadata(f"{path}/{side}/zarr.json", _side_metadata(group, side))
        with self.found.about(f"{path}/checksums/c.0", spoils=path):
            data = bytes(self.read(f"{path}/checksums/c.0"))
            expect(zlib.crc32(data) == group["checksum"], "fails its checksum")
            checksums = np.frombuffer(data, np.uint32)
            metadata = array_metadata("uint32", len(checksums), len(checksums))
            self.check_metadata(f"{path}/checksums/zarr.json", metadata)
        for name, array in group["arrays"].items():
            self._check_array(path, name, array, checksums)

    def _check_array(self, path: str, name: str, array: ArrayRef, checksums: Array | None) -> None:
        metadata = array_metadata(array["dtype"], array["length"], array["chunk"])
        self.check_metadata(f"{path}/{name}/zarr.json", metadata)
        size = array["chunk"] * np.dtype(array["dtype"]).itemsize
        actual = np.empty(size // PAGE, np.uint32)
        for k in range(-(-array["length"] // array["chunk"])):
            key = f"{path}/{name}/c.{k}"
            with self.found.about(key, spoils=path):
                chunk = np.frombuffer(self.read(key), np.uint8)
                expect(len(chunk) == size, f"has {len(chunk):,} bytes, not {size:,}")
                if checksums is not None:
                    page_checksums(chunk.view(np.uint32).copy(), actual)
                    expected = checksums[array["first_page"] + k * len(actual) :][: len(actual)]
                    expect(np.array_equal(actual, expected), "fails its checksum")
