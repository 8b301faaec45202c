"""Read a dircomm store from a folder with zarr, NumPy and SciPy alone, following SPEC.md.

    python storage/read_store.py STORE

It loads everything into memory and takes no lease, so use it on a store that is at rest.
"""

import gzip
import json
import sys
import zlib
from pathlib import Path

import numpy as np
import zarr
from scipy import sparse

PAGE = 1024
KEYS = np.array([(k**3 * 2654435761) % 2**32 | 1 for k in range(1, 257)], np.uint64)


def page_checksums(data: bytes) -> np.ndarray:
    words = np.frombuffer(data + bytes(-len(data) % PAGE), "<u4").reshape(-1, PAGE // 4)
    totals = words.astype(np.uint64) @ KEYS
    return (totals ^ (totals >> np.uint64(32))).astype(np.uint32)


def check(holds: bool, path: object) -> None:
    if not holds:
        raise ValueError(f"{path} fails its checksum")


class Store:
    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        newest = max((self.path / "manifests").glob("[0-9]" * 10 + ".json"))
        data = newest.read_bytes()
        self.manifest = json.loads(data)
        if self.manifest["format"] != 1:
            raise ValueError(f"{newest} has format {self.manifest['format']}, not 1")
        check(zlib.crc32(data.partition(b",")[2]) == self.manifest["checksum"], newest)

    def array(self, group: dict, name: str) -> np.ndarray:
        """Zarr reads a lost chunk as zeros, so the checksums are no luxury."""
        folder = self.path / group["path"]
        checksums = zarr.open_array(folder / "checksums", mode="r")[:]
        check(zlib.crc32(checksums.tobytes()) == group["checksum"], folder / "checksums")
        values, listed = zarr.open_array(folder / name, mode="r")[:], group["arrays"][name]
        actual = page_checksums(values.tobytes())
        expected = checksums[listed["first_page"] :][: len(actual)]
        check(len(values) == listed["length"] and np.array_equal(actual, expected), folder / name)
        return values

    def ids(self) -> list[str]:
        """Each node's id as text, by node number."""
        ids = []
        for run in self.manifest["ids"]:
            group = run["group"]
            if "integers" in group["arrays"]:
                ids += map(str, self.array(group, "integers").tolist())
            else:
                text, offsets = self.array(group, "text").tobytes(), self.array(group, "offsets")
                ids += (text[offsets[k] : offsets[k + 1]].decode() for k in range(run["count"]))
        return ids

    def graph(self, side: str = "out") -> sparse.csr_array:
        """The weights, with a row for each source. The side `in` gives the transpose."""
        shape = (self.manifest["nodes"],) * 2
        matrix = sparse.csr_array(shape)
        for segment in self.manifest["segments"]:
            group = segment["group"]
            lengths = np.diff(self.array(group, f"{side}/indptr"))
            listed = f"{side}/rows" in group["arrays"]
            rows = self.array(group, f"{side}/rows") if listed else np.arange(len(lengths))
            places = np.repeat(rows, lengths), self.array(group, f"{side}/indices")
            weights = self.array(group, f"{side}/data").astype(np.float64)
            named = sparse.csr_array((np.ones(len(weights)), places), shape)
            matrix = matrix - matrix.multiply(named) + sparse.csr_array((weights, places), shape)
        matrix.eliminate_zeros()
        return matrix

    def record(self, name: str = "default", version: int | None = None) -> dict:
        kept = self.manifest["partitions"][name]["kept"]
        return kept[-1] if version is None else {r["version"]: r for r in kept}[version]

    def column(self, record: dict, name: str) -> np.ndarray:
        if "base" not in record:
            return self.array(record["group"], name)
        base = self.array(record["base"], name)
        column = np.pad(base, (0, record["nodes"] - len(base)), constant_values=-1)
        patch = self.array(record["group"], "patch").reshape(len(record["columns"]), -1)
        column[self.array(record["group"], "patched")] = patch[record["columns"].index(name)]
        return column

    def communities(self, name: str = "default", version: int | None = None) -> np.ndarray:
        """The community id of each node that this version of the partition has."""
        record = self.record(name, version)
        labels = self.column(record, f"level_{record['facts']['levels'] - 1}")
        return self.array(record["group"], "ids")[labels]

    def entries(self, journal: dict) -> list[dict]:
        """The ledger, or a partition's history, oldest first."""
        entries = []
        for page in journal["pages"]:
            data = (self.path / page["path"]).read_bytes()
            check(zlib.crc32(data) == page["checksum"], page["path"])
            entries += json.loads(gzip.decompress(data))
        return entries + journal["tail"]


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    store = Store(sys.argv[1])
    graph = store.graph()
    print(f"{len(store.ids())} nodes, {graph.nnz} arcs, total weight {graph.sum():g}")
    for name in store.manifest["partitions"]:
        print(f"partition {name}: {len(set(store.communities(name)))} communities")
